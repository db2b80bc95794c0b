"""One robot's returns to mapped places: revisits, loops, merges and relocalisation.

A place that lies where the map expects it is a revisit: its keyframe is revived into the window at once.
Any other must be seen consistently until the evidence is enough. It then merges two maps, or becomes a loop
that the graph has yet to accept.
"""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from scalix_backend.graph import joining
from scalix_backend.graph.atlas import Atlas
from scalix_backend.loops import recognition
from scalix_backend.loops.recognition import Unlocked
from scalix_backend.loops.verification import Detection, verify
from scalix_backend.scale import network
from scalix_backend.scene.features import View
from scalix_backend.scene.tables import ODOMETRY, Attachment, ClosureStatus
from scalix_backend.window import marginalization
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import Event

AGREE_SHIFT = 0.06  # scene depths, and
AGREE_TURN = 0.06  # radians, within which two placements of a keyframe are the same
LOOP_EVIDENCE = 60  # inliers, summed over consistent detections
MERGE_EVIDENCE = 150
MERGE_DETECTIONS = 2
YOUNG_MAP = 3  # nodes; a map this small has nothing to lose, so joining it is a relocalisation
MERGE_SCALE_SIGMAS = 4.0  # by which the scales of two maps may differ
MEMORY = 5  # keyframes without a detection after which a candidate or a closure ends
RECENT = 10  # latest nodes of the session, which look like the present without being a loop
HURRIED_GAP = 4  # keyframes between searches of the whole site, for a robot in a hurry that has a map
DETECTION_SHARE = 0.2  # of the loosest sigmas: what a pose from matches alone is worth


@dataclass
class LoopCandidate:
    """Detections that agree with each other, and not with the map."""

    latest: Detection
    index: int
    inliers: int = 0
    count: int = 0
    closure: int | None = None


class LoopFinder:
    """Call with the site's lock held. `search` gives it up while it matches."""

    def __init__(self, atlas: Atlas, window: Window, session: int, unlocked: Unlocked = nullcontext) -> None:
        self._atlas, self._window, self._session, self._unlocked = atlas, window, session, unlocked
        self._candidate: LoopCandidate | None = None
        self._closure: int | None = None
        self._closure_index, self._announced = 0, False
        self._searched = -HURRIED_GAP  # the keyframe that was last looked for everywhere

    @property
    def closure(self) -> int:
        """The closure that ties the revived keyframes to the robot's own."""
        return ODOMETRY if self._closure is None else self._closure

    def search(
        self, newest: Member, attachment: Attachment | None, hurried: bool = False
    ) -> LoopCandidate | None:
        """Revive what is expected. Returns a candidate that this keyframe has made convincing, if any."""
        assert newest.index is not None
        atlas, window = self._atlas, self._window
        if window.revived:
            self._closure_index = newest.index
        elif newest.index > self._closure_index + MEMORY:
            self._closure, self._announced = None, False
        revisits = self._revisit(newest, attachment) if attachment else 0
        if hurried and attachment and self._may_wait(newest.index):
            return None
        self._searched = newest.index
        nodes, excluded = atlas.nodes, np.zeros(len(atlas), bool)
        excluded[[member.node for member in window.members if member.node is not None]] = True
        foreign = np.ones(
            len(atlas), bool
        )  # the nodes that may be another camera's, and are worth a wide search
        if attachment is not None:
            map_id, world_T_camera = nodes.map_id[attachment.node], self._place(attachment, newest)
            in_map = nodes.map_id == map_id
            excluded[np.flatnonzero(in_map & (nodes.session == self._session))[-RECENT:]] = True
            foreign = ~in_map if revisits else ~in_map | (nodes.session != self._session)
            if revisits:  # what is near by is found; what is left is another map, or a loop far larger
                excluded |= in_map & (
                    recognition.distance(
                        nodes.world_T_camera, world_T_camera, nodes.scale * nodes.scene_depth
                    )[0]
                    < 2
                )
        for detection in recognition.recognise(
            atlas, newest, excluded, foreign, attachment is None, self._unlocked
        ):
            if attachment is None or not self._agree(detection.attachment, attachment, newest):
                return self._count(detection, newest, attachment)
            self.revive(detection)
        return None

    def link_stored(self, stored: Member, attachment: Attachment, excluded: Array) -> None:
        """Tie a keyframe of one file to those of another, with no window to revive them in."""
        for detection in recognition.recognise(self._atlas, stored, excluded, ~excluded)[:1]:
            if candidate := self._count(detection, stored, attachment):
                self.close(candidate, stored, attachment)

    def revive(self, detection: Detection) -> None:
        """Bring a mapped keyframe's observations back, and merge its landmarks with their duplicates."""
        attachment, window = detection.attachment, self._window
        if all(member.node != attachment.node for member in window.members):
            features = detection.features.revived()
            member = Member(
                features,
                detection.focal,
                attachment.frame_T_node,
                attachment.scale,
                node=attachment.node,
                tracked=features.landmarks.copy(),
            )
            window.members.append(member)
        window.merge_landmarks(detection.duplicates, detection.originals)

    def closure_for(self, older: int, newer: int) -> int:
        """The closure under which an edge from a revived keyframe goes into the graph."""
        if self._closure is None:
            self._closure = self._atlas.set_closure(None, ClosureStatus.ACCEPTED)
        if not self._announced and self._atlas.revisits.is_far(older, newer):
            self._announced = True
            self._atlas.announce(Event.LOOP, newer)
        return self._closure

    def close(self, candidate: LoopCandidate, newest: Member, own: Attachment) -> None:
        """Put a convincing candidate's latest detection into the graph, as an edge to the newest node."""
        assert newest.node is not None and newest.index is not None
        atlas, seen = self._atlas, candidate.latest
        old = View(seen.features, seen.focal, seen.attachment.frame_T_node, seen.attachment.scale)
        mean, ratio = marginalization.relative(old, newest)
        ends, scale = (seen.attachment.node, newest.node), atlas.nodes.scale[seen.attachment.node]
        edge = marginalization.loose_edge(
            ends, mean, ratio, scale, seen.features.scene_depth, DETECTION_SHARE
        )
        theirs, mine = atlas.nodes.map_id[list(ends)].tolist()
        if candidate.closure is None or not atlas.holds(candidate.closure):
            candidate.closure = atlas.set_closure(
                candidate.closure, ClosureStatus.PENDING if theirs == mine else ClosureStatus.ACCEPTED
            )
        atlas.put_edge(edge, candidate.closure)
        if theirs != mine:
            joining.merge(
                atlas,
                theirs,
                mine,
                seen.attachment.world_S_frame(atlas.nodes) @ np.linalg.inv(own.world_S_frame(atlas.nodes)),
            )

    def follow_verdicts(self, index: int) -> bool:
        """Take up a loop that the graph accepted. Returns True if the present closure fell."""
        atlas, candidate = self._atlas, self._candidate
        fell = self._closure is not None and not atlas.holds(self._closure)
        if fell:
            self._closure = None
        if candidate and candidate.closure is not None and atlas.holds(candidate.closure):
            self._closure, self._closure_index, self._announced, self._candidate = (
                candidate.closure,
                index,
                True,
                None,
            )
        return fell

    def _may_wait(self, index: int) -> bool:
        """Once a search has found something, each keyframe follows it up."""
        following_up = self._candidate is not None and index <= self._candidate.index + MEMORY
        return index < self._searched + HURRIED_GAP and not following_up

    def _revisit(self, newest: Member, attachment: Attachment) -> int:
        """Revive the nodes that are seen where the map expects them, and count them."""
        nodes, world_T_camera, expected, revisits = self._atlas.nodes, self._place(attachment, newest), [], 0
        own = [member.node for member in self._window.own if member.node is not None]
        for node in recognition.nearest(nodes, nodes.map_id[attachment.node], world_T_camera, own, 2):
            node_T_camera = geometry.inverse(nodes.world_T_camera[node]) @ world_T_camera
            guess = geometry.stretched(node_T_camera, 1 / nodes.scale[node])
            expected.append((node, self._atlas.features(node), guess, nodes.session[node] != self._session))
        for node, old, guess, foreign in expected:
            with self._unlocked():
                detection = verify(newest, node, *old, guess)
                if detection is None and foreign:
                    detection = verify(newest, node, *old, guess, wide=True)
            if detection and self._agree(detection.attachment, attachment, newest):
                self.revive(detection)
                revisits += 1
        return revisits

    def _count(
        self, detection: Detection, newest: Member, attachment: Attachment | None
    ) -> LoopCandidate | None:
        assert newest.index is not None
        candidate = self._candidate
        if not (
            candidate
            and newest.index <= candidate.index + MEMORY
            and self._agree(detection.attachment, candidate.latest.attachment, newest, 2)
        ):
            candidate = self._candidate = LoopCandidate(detection, newest.index)
        candidate.latest, candidate.index = detection, newest.index
        candidate.inliers += len(detection.originals)
        candidate.count += 1
        return candidate if self._convinces(candidate, attachment) else None

    def _convinces(self, candidate: LoopCandidate, attachment: Attachment | None) -> bool:
        nodes, seen = self._atlas.nodes, candidate.latest.attachment
        if attachment is None or nodes.map_id[attachment.node] == nodes.map_id[seen.node]:
            return candidate.inliers >= LOOP_EVIDENCE
        if candidate.closure is not None:  # it was a merge, and was undone
            return False
        maps = nodes.map_id[[attachment.node, seen.node]]
        if np.count_nonzero(nodes.map_id == maps[0]) <= YOUNG_MAP:
            return candidate.inliers >= LOOP_EVIDENCE
        ends = [attachment.node, seen.node]
        in_metres = np.log(nodes.scale[ends[0]] / attachment.scale * seen.scale / nodes.scale[ends[1]])
        # A reference may have resized one map and not the other, and the network's word still compares them.
        disagreement = min(abs(in_metres), abs(in_metres - np.log(nodes.bias[ends[0]] / nodes.bias[ends[1]])))
        judged = (network.with_depth(nodes, nodes.map_id == map_id) for map_id in maps)
        variance = sum(network.opinion(nodes, each).sigma ** 2 for each in judged)
        sigma = np.sqrt(variance + nodes.covariance[ends, 6, 6].sum())
        enough = candidate.inliers >= MERGE_EVIDENCE and candidate.count >= MERGE_DETECTIONS
        return bool(enough and disagreement < MERGE_SCALE_SIGMAS * sigma)

    def _place(self, attachment: Attachment, view: View) -> Array:
        return geometry.split_similarity(attachment.world_S_frame(self._atlas.nodes) @ view.world_T_camera)[0]

    def _agree(self, first: Attachment, second: Attachment, view: View, slack: float = 1.0) -> bool:
        nodes = self._atlas.nodes
        depth = view.features.scene_depth * view.scale * nodes.scale[first.node] / first.scale
        shift, turn = recognition.distance(self._place(first, view), self._place(second, view), depth)
        return bool(
            nodes.map_id[first.node] == nodes.map_id[second.node]
            and shift < slack * AGREE_SHIFT
            and turn < slack * AGREE_TURN
        )
