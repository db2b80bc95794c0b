"""Copies one site's rows into another, with ids moved past those in use."""

from dataclasses import replace

from scalix_api.errors import MapError
from scalix_backend import admission
from scalix_backend.graph.atlas import Atlas
from scalix_backend.scene.tables import ODOMETRY, Attachment
from scalix_core import rows


def append(atlas: Atlas, source: Atlas) -> None:
    node_shift, closure_shift, session_shift = len(atlas), len(atlas.closures), len(atlas.sessions)

    def closure(old: int) -> int:
        return old if old == ODOMETRY else old + closure_shift

    def attachment(old: Attachment | None) -> Attachment | None:
        return old and replace(old, node=old.node + node_shift)

    nodes = replace(
        source.nodes, session=source.nodes.session + session_shift, map_id=source.nodes.map_id + node_shift
    )
    for node in range(len(source)):
        features, focal = source.store.features(node)
        features.landmarks[:] += session_shift << admission.ID_BITS
        atlas.add_node(rows.take(nodes, slice(node, node + 1)), features, focal)
        if relief := source.store.relief(node):
            atlas.store.put_relief(node + node_shift, relief)
        atlas.store.commit()
    for status in source.closures:
        atlas.set_closure(None, status)
    edges = replace(
        source.edges, reference=source.edges.reference + node_shift, other=source.edges.other + node_shift
    )
    for row, owner in enumerate(source.edge_closures):
        atlas.put_edge(rows.take(edges, slice(row, row + 1)), closure(owner))
    for session, names in source.sessions.items():
        atlas.sessions[session + session_shift] = names
        atlas.store.put_session(session + session_shift, *names)
        for record in source.store.records(session):
            moved = replace(
                record,
                own=attachment(record.own),
                revisited=attachment(record.revisited),
                closure=closure(record.closure),
                first_map_id=None if record.first_map_id is None else record.first_map_id + node_shift,
            )
            atlas.store.put_record(session + session_shift, moved)
            atlas.note_revisit(moved)
        for position, cues in source.store.cues(session):
            atlas.store.put_cues(session + session_shift, position, cues)
        for position, samples in source.store.samples(session):
            atlas.store.put_samples(session + session_shift, position, samples)
    for said in source.measurements.values():
        lengths = replace(
            said.lengths, first=said.lengths.first + node_shift, last=said.lengths.last + node_shift
        )
        ups = replace(said.ups, node=said.ups.node + node_shift)
        atlas.put_measurements(replace(said, session=said.session + session_shift, lengths=lengths, ups=ups))
    atlas.store.commit()
    if atlas.store.failure:
        raise MapError(atlas.store.failure)
