"""One robot's returns to mapped places: revisits, loops, merges and relocalisation.

A place that lies where the map expects it is a revisit: its keyframe is revived into the window at once.
Any other must be seen consistently until the evidence is enough. It then merges two maps, or becomes a loop
that the graph has yet to accept.
"""

from dataclasses import dataclass

import numpy as np

from scalix_backend import marginalization, recognition, uncertainty
from scalix_backend.atlas import Atlas
from scalix_backend.features import View
from scalix_backend.recognition import Sighting
from scalix_backend.tables import ODOMETRY, Anchor, Standing
from scalix_backend.window import Member, Window
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import Event

AGREE_SHIFT = 0.06  # scene depths, and
AGREE_TURN = 0.06  # radians, within which two placements of a keyframe are the same
LOOP_EVIDENCE = 60  # inliers, summed over consistent sightings
MERGE_EVIDENCE = 150
MERGE_SIGHTINGS = 2
YOUNG_MAP = 3  # nodes; a map this small has nothing to lose, so joining it is a relocalisation
MERGE_SCALE_SIGMAS = 4.0  # by which the scales of two maps may differ
MEMORY = 5  # keyframes without a sighting after which a streak or a claim ends
RECENT = 10  # latest nodes of the session, which look like the present without being a loop
SIGHTING_SHARE = 0.2  # of the loosest sigmas: what a pose from matches alone is worth


@dataclass
class Streak:
    """Sightings that agree with each other, and not with the map."""

    latest: Sighting
    index: int
    inliers: int = 0
    count: int = 0
    claim: int | None = None


class LoopFinder:
    """Call with the site's lock held."""

    def __init__(self, atlas: Atlas, window: Window, session: int) -> None:
        self._atlas, self._window, self._session = atlas, window, session
        self._streak: Streak | None = None
        self._claim: int | None = None
        self._claim_index, self._announced = 0, False

    @property
    def claim(self) -> int:
        """The claim that ties the revived keyframes to the robot's own."""
        return ODOMETRY if self._claim is None else self._claim

    def search(self, newest: Member, anchor: Anchor | None) -> Streak | None:
        """Revive what is expected. Returns a streak that this keyframe has made convincing, if any."""
        assert newest.index is not None
        atlas, window, nodes = self._atlas, self._window, self._atlas.nodes
        if window.revived:
            self._claim_index = newest.index
        elif newest.index > self._claim_index + MEMORY:
            self._claim, self._announced = None, False
        excluded, revisits = np.zeros(len(atlas), bool), 0
        excluded[[member.node for member in window.members if member.node is not None]] = True
        if anchor is not None:
            map_id, world_T_camera = nodes.map_id[anchor.node], self._place(anchor, newest)
            own = [member.node for member in window.own if member.node is not None]
            for node in recognition.nearest(nodes, map_id, world_T_camera, own, 2):
                guess = geometry.stretched(
                    geometry.inverse(nodes.world_T_camera[node]) @ world_T_camera, 1 / nodes.scale[node]
                )
                sighting = recognition.verify(newest, node, *atlas.features(node), guess)
                if sighting and self._agree(sighting.anchor, anchor, newest):
                    self.revive(sighting)
                    revisits += 1
            in_map = nodes.map_id == map_id
            excluded[np.flatnonzero(in_map & (nodes.session == self._session))[-RECENT:]] = True
            if revisits:  # what is near by is found; what is left is another map, or a loop far larger
                excluded |= in_map & (
                    recognition.distance(
                        nodes.world_T_camera, world_T_camera, nodes.scale * nodes.scene_depth
                    )[0]
                    < 2
                )
        for sighting in self._recognise(newest, excluded):
            if anchor is None or not self._agree(sighting.anchor, anchor, newest):
                return self._count(sighting, newest, anchor)
            self.revive(sighting)
        return None

    def link_stored(self, stored: Member, anchor: Anchor, excluded: Array) -> None:
        """Tie a keyframe of one file to those of another, with no window to revive them in."""
        for sighting in self._recognise(stored, excluded)[:1]:
            if streak := self._count(sighting, stored, anchor):
                self.close(streak, stored, anchor)

    def revive(self, sighting: Sighting) -> None:
        """Bring a mapped keyframe's observations back, and merge its landmarks with their duplicates."""
        anchor, window = sighting.anchor, self._window
        if all(member.node != anchor.node for member in window.members):
            features = sighting.features.revived()
            member = Member(
                features,
                sighting.focal,
                anchor.frame_T_node,
                anchor.scale,
                node=anchor.node,
                tracked=features.landmarks.copy(),
            )
            window.members.append(member)
        window.merge_landmarks(sighting.duplicates, sighting.originals)

    def claim_for(self, older: int, newer: int) -> int:
        """The claim under which an edge from a revived keyframe goes into the graph."""
        if self._claim is None:
            self._claim = self._atlas.set_claim(None, Standing.ACCEPTED)
        if not self._announced and self._atlas.is_far(older, newer):
            self._announced = True
            self._atlas.announce(Event.LOOP, newer)
        return self._claim

    def close(self, streak: Streak, newest: Member, own: Anchor) -> None:
        """Put a convincing streak's latest sighting into the graph, as an edge to the newest node."""
        assert newest.node is not None and newest.index is not None
        atlas, seen = self._atlas, streak.latest
        old = View(seen.features, seen.focal, seen.anchor.frame_T_node, seen.anchor.scale)
        mean, ratio = marginalization.relative(old, newest)
        ends, scale = (seen.anchor.node, newest.node), atlas.nodes.scale[seen.anchor.node]
        edge = marginalization.loose_edge(ends, mean, ratio, scale, seen.features.scene_depth, SIGHTING_SHARE)
        theirs, mine = atlas.nodes.map_id[list(ends)].tolist()
        if streak.claim is None or not atlas.holds(streak.claim):
            streak.claim = atlas.set_claim(
                streak.claim, Standing.PENDING if theirs == mine else Standing.ACCEPTED
            )
        atlas.put_edge(edge, streak.claim)
        if theirs != mine:
            atlas.merge(
                theirs,
                mine,
                seen.anchor.world_S_frame(atlas.nodes) @ np.linalg.inv(own.world_S_frame(atlas.nodes)),
            )

    def follow_verdicts(self, index: int) -> bool:
        """Take up a loop that the graph accepted. Returns True if the present claim fell."""
        atlas, streak = self._atlas, self._streak
        fell = self._claim is not None and not atlas.holds(self._claim)
        if fell:
            self._claim = None
        if streak and streak.claim is not None and atlas.holds(streak.claim):
            self._claim, self._claim_index, self._announced, self._streak = streak.claim, index, True, None
        return fell

    def _recognise(self, view: View, excluded: Array) -> list[Sighting]:
        """The look-alikes that geometry confirms, the best first."""
        candidates = recognition.look_alikes(self._atlas, view.features, excluded)
        found = (recognition.verify(view, node, *self._atlas.features(node)) for node in candidates)
        return sorted(filter(None, found), key=lambda sighting: -len(sighting.originals))

    def _count(self, sighting: Sighting, newest: Member, anchor: Anchor | None) -> Streak | None:
        assert newest.index is not None
        streak = self._streak
        if not (
            streak
            and newest.index <= streak.index + MEMORY
            and self._agree(sighting.anchor, streak.latest.anchor, newest, 2)
        ):
            streak = self._streak = Streak(sighting, newest.index)
        streak.latest, streak.index = sighting, newest.index
        streak.inliers += len(sighting.originals)
        streak.count += 1
        return streak if self._convinces(streak, anchor) else None

    def _convinces(self, streak: Streak, anchor: Anchor | None) -> bool:
        nodes, seen = self._atlas.nodes, streak.latest.anchor
        if anchor is None or nodes.map_id[anchor.node] == nodes.map_id[seen.node]:
            return streak.inliers >= LOOP_EVIDENCE
        if streak.claim is not None:  # it was a merge, and was undone
            return False
        maps = nodes.map_id[[anchor.node, seen.node]]
        if np.count_nonzero(nodes.map_id == maps[0]) <= YOUNG_MAP:
            return streak.inliers >= LOOP_EVIDENCE
        disagreement = np.log(nodes.scale[anchor.node] / anchor.scale * seen.scale / nodes.scale[seen.node])
        variance = sum(uncertainty.scale_sigma(nodes, map_id)[0] ** 2 for map_id in maps)
        sigma = np.sqrt(variance + nodes.covariance[[anchor.node, seen.node], 6, 6].sum())
        enough = streak.inliers >= MERGE_EVIDENCE and streak.count >= MERGE_SIGHTINGS
        return bool(enough and abs(disagreement) < MERGE_SCALE_SIGMAS * sigma)

    def _place(self, anchor: Anchor, view: View) -> Array:
        return geometry.split_similarity(anchor.world_S_frame(self._atlas.nodes) @ view.world_T_camera)[0]

    def _agree(self, first: Anchor, second: Anchor, view: View, slack: float = 1.0) -> bool:
        nodes = self._atlas.nodes
        depth = view.features.scene_depth * view.scale * nodes.scale[first.node] / first.scale
        shift, turn = recognition.distance(self._place(first, view), self._place(second, view), depth)
        return bool(
            nodes.map_id[first.node] == nodes.map_id[second.node]
            and shift < slack * AGREE_SHIFT
            and turn < slack * AGREE_TURN
        )
