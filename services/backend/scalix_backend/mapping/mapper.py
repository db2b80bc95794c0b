"""Keeps the atlas in step with one robot's window: new nodes, their edges, and where the window lies."""

from dataclasses import replace

import numpy as np

from scalix_backend.graph import uncertainty
from scalix_backend.graph.shared import Shared
from scalix_backend.loops import recognition
from scalix_backend.loops.closing import LoopCandidate, LoopFinder
from scalix_backend.residuals.terms import Edges
from scalix_backend.scene.tables import ODOMETRY, SHARED_BIAS, Attachment, Nodes
from scalix_backend.window import marginalization
from scalix_backend.window.member import Member
from scalix_backend.window.window import Window
from scalix_core import geometry, rows
from scalix_core.arrays import Array

FIRM = 25  # shared landmarks with which a revived keyframe places the window
# Scene depths and radians from a mapped keyframe within which a new one adds nothing.
REDUNDANT_REVISIT = (0.1, 0.2)
REDUNDANT_AT_REST = (0.01, 0.03)  # the same, from one that is still in the window
DRIFT_SHARE = 0.1  # of the loosest sigmas, for each keyframe that an edge spans


def attachment_at(member: Member) -> Attachment:
    assert member.node is not None
    return Attachment(member.node, member.world_T_camera, member.scale)


class Mapper:
    """Call with the site's lock held."""

    def __init__(self, site: Shared, window: Window, session: int, localize: bool) -> None:
        self._atlas, self._window, self._session = site.atlas, window, session
        self._config, self._localize = site.config, localize
        self._loops = LoopFinder(site.atlas, window, session, site.unlocked)
        self.parent: Attachment | None = None
        """The robot's latest node."""
        self.attachment: Attachment | None = None
        """The node that places the window in a map."""
        self.since_parent = self.since_attachment = 0  # keyframes
        self._linked_closure = ODOMETRY

    @property
    def closure(self) -> int:
        return self._loops.closure

    @property
    def bias(self) -> float:
        """True metres in one of the network's: as the run last knew it, or else as the place does."""
        nodes = self._atlas.nodes
        if self._localize:
            return float(nodes.bias[self.attachment.node]) if self.attachment else 1.0
        own = [self.parent.node] if self.parent else np.flatnonzero(nodes.session == self._session)
        return float(nodes.bias[own[-1]]) if len(own) else 1.0

    @property
    def metres_per_unit(self) -> float:
        """The network's metres, which are all that the window knows of."""
        if self.attachment is None:
            return 1.0
        return float(self._atlas.nodes.scale[self.attachment.node] / self.attachment.scale) / self.bias

    def look_around(self, newest: Member, hurried: bool) -> LoopCandidate | None:
        """Before the window is optimised."""
        assert newest.index is not None
        if self._loops.follow_verdicts(newest.index) or self._parted():
            for member in self._window.revived:
                self._window.drop(member)
            self.attachment = self.parent
        if not (self._config.loops or self._localize):
            return None
        candidate = self._loops.search(newest, self.attachment, hurried)
        if candidate and self._localize:
            for member in self._window.revived:
                self._window.drop(member)
            self._loops.revive(candidate.latest)
            self.attachment = candidate.latest.attachment
            return None
        return candidate

    def extend_map(self, newest: Member, candidate: LoopCandidate | None) -> None:
        """After the window is optimised."""
        window = self._window
        self.since_parent, self.since_attachment = self.since_parent + 1, self.since_attachment + 1
        revisited = self.best_revived(newest)
        if revisited:
            self.attachment, self.since_attachment = attachment_at(revisited), 0
        if self._localize:
            return
        if candidate or not self._redundant(newest, revisited):
            self._add_node(newest, revisited)
        self._write_states()
        for member in window.own:
            if self.parent and member.node == self.parent.node:
                self.parent = attachment_at(member)
                self.attachment = self.attachment if revisited else self.parent
        if candidate:
            self._loops.close(candidate, newest, attachment_at(newest))

    def best_revived(self, member: Member) -> Member | None:
        best = max(
            self._window.revived, key=lambda revived: self._window.sharing(revived, member), default=None
        )
        return best if best and self._window.sharing(best, member) >= FIRM else None

    def retire(self, member: Member) -> None:
        for reference, other, edge in self._window.marginalize(member):
            if reference.node is not None and other.node is not None and not self._localize:
                self._link(reference, other, edge)
        if member.index is not None and member.node is not None:
            self._atlas.update_features(member.node, member.features, member.focal)
            self._atlas.save_nodes([member.node])
            for other in self._window.members:
                for ends in ((member.node, other.node), (other.node, member.node)):
                    if other.node is not None and (row := self._atlas.edge_row(*ends)) is not None:
                        self._atlas.save_edge(row)

    def _parted(self) -> bool:
        """Whether another robot's undone merge has put the revived keyframes into another map."""
        map_id = self._atlas.nodes.map_id
        return self.parent is not None and any(
            map_id[m.node] != map_id[self.parent.node] for m in self._window.revived
        )

    def _redundant(self, newest: Member, revisited: Member | None) -> bool:
        """A view that the map has already is not kept, so the map grows with the ground covered."""
        if self.parent is None or (
            revisited and (self.closure == ODOMETRY or self.closure != self._linked_closure)
        ):
            return False
        depth = newest.features.scene_depth * newest.scale
        for member in self._window.members:
            if member.node is not None and self._window.sharing(member, newest) >= FIRM:
                shift, turn = recognition.distance(member.world_T_camera, newest.world_T_camera, depth)
                limits = REDUNDANT_REVISIT if member.index is None else REDUNDANT_AT_REST
                if shift < limits[0] and turn < limits[1]:
                    return True
        return False

    def _add_node(self, newest: Member, revisited: Member | None) -> None:
        atlas, parent, node, bias = self._atlas, self.parent, len(self._atlas), self.bias
        if self.attachment is None:  # a new map, in the window's frame
            world_S_window, map_id = geometry.similarity(np.eye(4), bias), node
        else:
            world_S_window, map_id = (
                self.attachment.world_S_frame(atlas.nodes),
                atlas.nodes.map_id[self.attachment.node],
            )
        world_T_camera, metres_per_unit = geometry.split_similarity(world_S_window @ newest.world_T_camera)
        sigma = np.inf if newest.scale_variance is None else newest.scale_variance**0.5
        shared = (
            SHARED_BIAS * sigma if newest.shared_variance is None else min(newest.shared_variance**0.5, sigma)
        )
        referenced = atlas.nodes.referenced_sigma[self.attachment.node] if self.attachment else np.inf
        gain = atlas.nodes.scale_gain[parent.node] if parent else 1.0
        scale, depth = newest.scale * metres_per_unit, newest.features.scene_depth
        row = rows.single(
            Nodes,
            session=self._session,
            timestamp=newest.timestamp,
            map_id=map_id,
            world_T_camera=world_T_camera,
            scale=scale,
            scale_sigma=sigma,
            shared_sigma=shared,
            scale_gain=gain,
            bias=bias,
            referenced_sigma=referenced,
            doubt=0.0,
            scene_depth=depth,
            covariance=uncertainty.at_origin(),
        )
        newest.node = atlas.add_node(row, newest.features, newest.focal)
        edges = [self._link_parent(parent, newest)] if parent else []
        if revisited:
            edges.append(self._link(revisited, newest, marginalization.make_edge(revisited, newest, (0, 0))))
            self._linked_closure = self.closure
        ways = [
            uncertainty.across_edge(atlas.nodes, e.reference[0], node, e.reference[0], e.root[0])
            for e in edges
        ]
        covariance = min(ways, key=np.trace, default=uncertainty.at_origin())
        atlas.nodes.covariance[node], pull = uncertainty.with_prior(
            covariance, uncertainty.prior_sigma(atlas.nodes, node)
        )
        self.parent, self.since_parent = attachment_at(newest), 0
        if not revisited:
            # Without a reference, a filter follows the network until the graph is next optimised.
            if self._config.optimise_scale and not np.isfinite(referenced):
                atlas.nodes.scale[node] = bias * (scale / bias) ** (1 - pull)
            self.attachment, self.since_attachment = self.parent, 0
        atlas.save_nodes([node])

    def _link_parent(self, parent: Attachment, newest: Member) -> Edges:
        assert newest.node is not None
        for member in self._window.own:
            if member.node == parent.node and self._window.sharing(member, newest) >= FIRM:
                return self._link(member, newest, marginalization.make_edge(member, newest, (0, 0)))
        mean = geometry.stretched(
            geometry.inverse(parent.frame_T_node) @ newest.world_T_camera, 1 / parent.scale
        )
        nodes, share = self._atlas.nodes, DRIFT_SHARE * self.since_parent**0.5
        ends, ratio = (parent.node, newest.node), newest.scale / parent.scale
        edge = marginalization.loose_edge(
            ends, mean, ratio, nodes.scale[parent.node], nodes.scene_depth[parent.node], share
        )
        self._atlas.put_edge(edge)
        return edge

    def _link(self, reference: Member, other: Member, edge: Edges) -> Edges:
        assert reference.node is not None and other.node is not None
        if self._atlas.edge_row(other.node, reference.node) is not None:
            reference, other, edge = other, reference, marginalization.make_edge(other, reference, (0, 0))
        ends: Array = np.array([[reference.node], [other.node]])
        edge = replace(edge, reference=ends[0], other=ends[1], frozen_scale=self._atlas.nodes.scale[ends[0]])
        self._atlas.put_edge(
            edge, self._loops.closure_for(*ends[:, 0]) if reference.index is None else ODOMETRY
        )
        return edge

    def _write_states(self) -> None:
        """The window's latest word on its own nodes, and on the edges between its members."""
        assert self.attachment is not None
        atlas, mapped = self._atlas, [member for member in self._window.members if member.node is not None]
        if own := [member for member in mapped if member.index is not None]:
            ids = np.array([member.node for member in own])
            world_S_window = self.attachment.world_S_frame(atlas.nodes)
            roots = ids[atlas.nodes.map_id[ids] == ids]
            origins = atlas.nodes.world_T_camera[roots]
            atlas.nodes.world_T_camera[ids] = [member.world_T_camera for member in own]
            atlas.nodes.scale[ids] = [member.scale for member in own]
            atlas.move(ids, world_S_window)
            atlas.nodes.world_T_camera[roots] = origins  # a map's first node defines its frame
        for reference in mapped:
            for other in own:
                assert reference.node is not None and other.node is not None
                if (row := atlas.edge_row(reference.node, other.node)) is not None:
                    atlas.edges.mean[row], atlas.edges.ratio[row] = marginalization.relative(reference, other)
                    atlas.edges.offset[row] = 0
                    atlas.edges.frozen_scale[row] = atlas.nodes.scale[reference.node]
