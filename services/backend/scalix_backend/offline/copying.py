"""Copies one site's rows into another, with ids moved past those in use."""

from dataclasses import replace

import numpy as np

from scalix_api.errors import MapError
from scalix_backend import admission
from scalix_backend.backend import FORGOTTEN
from scalix_backend.graph.atlas import Atlas
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import ODOMETRY, Attachment, ClosureStatus, KeyframeRecord
from scalix_core import rows
from scalix_core.arrays import Array

LEFT_OUT = -1  # in place of a node's new id


def append(atlas: Atlas, source: Atlas, without: int | None = None) -> None:
    """`without` is a session to leave out, with all that touches its nodes."""
    copy = _Copy(atlas, source, without)
    copy.names()
    copy.nodes()
    copy.edges()
    for session in source.sessions:
        copy.session(session)
    for said in source.measurements.values():
        if said.session != without:
            copy.measurements(said)
    atlas.store.commit()
    if atlas.store.failure:
        raise MapError(atlas.store.failure)


class _Copy:
    def __init__(self, atlas: Atlas, source: Atlas, without: int | None) -> None:
        self._atlas, self._source, self._without = atlas, source, without
        self._closure_shift, self._session_shift = len(atlas.closures), len(atlas.sessions)
        self._kept = np.flatnonzero(source.nodes.session != without)
        self._node = np.full(len(source), LEFT_OUT)
        self._node[self._kept] = len(atlas) + np.arange(len(self._kept))
        self._map = self._node.copy()  # a map that has lost its first node takes the id of its next
        old_maps, first = np.unique(source.nodes.map_id[self._kept], return_index=True)
        self._map[old_maps] = self._node[self._kept[first]]

    def names(self) -> None:
        for old, (robot, key) in self._source.sessions.items():
            name = (FORGOTTEN, f"forgotten {key}") if old == self._without else (robot, key)
            self._atlas.sessions[old + self._session_shift] = name
            self._atlas.store.put_session(old + self._session_shift, *name)

    def nodes(self) -> None:
        atlas, source, old = self._atlas, self._source, self._source.nodes
        nodes = replace(old, session=old.session + self._session_shift, map_id=self._map[old.map_id])
        for node in self._kept.tolist():
            features, focal = source.store.features(node)
            features.landmarks[:] += self._session_shift << admission.ID_BITS
            added = atlas.add_node(rows.take(nodes, slice(node, node + 1)), features, focal)
            if relief := source.store.relief(node):
                atlas.store.put_relief(added, relief)
            atlas.store.commit()

    def edges(self) -> None:
        """A closure that has lost all its edges falls."""
        source, old, owners = self._source, self._source.edges, np.array(self._source.edge_closures, np.int64)
        kept = self._are_kept(old.reference, old.other)
        bare = set(owners[~kept].tolist()) - set(owners[kept].tolist())
        for closure, status in enumerate(source.closures):
            self._atlas.set_closure(None, ClosureStatus.REJECTED if closure in bare else status)
        edges = replace(old, reference=self._node[old.reference], other=self._node[old.other])
        for row in np.flatnonzero(kept).tolist():
            self._atlas.put_edge(
                rows.take(edges, slice(row, row + 1)), self._closure(source.edge_closures[row])
            )

    def session(self, old: int) -> None:
        atlas, store, new = self._atlas, self._source.store, old + self._session_shift
        if old == self._without:
            return
        for record in map(self._record, store.records(old)):
            atlas.store.put_record(new, record)
            atlas.revisits.note(record)
        for position, cues in store.cues(old):
            atlas.store.put_cues(new, position, cues)
        for position, samples in store.samples(old):
            atlas.store.put_samples(new, position, samples)

    def measurements(self, said: Measurements) -> None:
        lengths = rows.take(said.lengths, self._are_kept(said.lengths.first, said.lengths.last))
        lengths = replace(lengths, first=self._node[lengths.first], last=self._node[lengths.last])
        ups = rows.take(said.ups, self._are_kept(said.ups.node))
        ups, session = replace(ups, node=self._node[ups.node]), said.session + self._session_shift
        self._atlas.put_measurements(replace(said, session=session, lengths=lengths, ups=ups))

    def _record(self, record: KeyframeRecord) -> KeyframeRecord:
        first_map = LEFT_OUT if record.first_map_id is None else int(self._map[record.first_map_id])
        return replace(
            record,
            own=self._attachment(record.own),
            revisited=self._attachment(record.revisited),
            closure=self._closure(record.closure),
            first_map_id=None if first_map == LEFT_OUT else first_map,
        )

    def _attachment(self, old: Attachment | None) -> Attachment | None:
        return (
            replace(old, node=int(self._node[old.node])) if old and self._node[old.node] != LEFT_OUT else None
        )

    def _closure(self, old: int) -> int:
        return old if old == ODOMETRY else old + self._closure_shift

    def _are_kept(self, *nodes: Array) -> Array:
        return (self._node[np.array(nodes)] != LEFT_OUT).all(axis=0)
