"""Reads every row of a map file, so that damage shows at once and not in the middle of a run."""

from collections import deque
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from scalix_backend.scene.tables import ODOMETRY

if TYPE_CHECKING:
    from scalix_backend.graph.atlas import Atlas


def read_through(atlas: "Atlas") -> None:
    """The keyframes' revisits are noted on the way."""
    nodes, edges = atlas.nodes, atlas.edges
    ids, closures = [edges.reference, edges.other, nodes.map_id], set(atlas.edge_closures)
    for said in atlas.measurements.values():
        ids += [said.lengths.first, said.lengths.last, said.ups.node]
    for session in atlas.sessions:
        deque(chain(atlas.store.cues(session), atlas.store.samples(session)), 0)
        for index, record in enumerate(atlas.store.records(session)):
            if record.index != index:
                raise ValueError("some of its keyframes are missing")
            ids += [
                np.array([attachment.node]) for attachment in (record.own, record.revisited) if attachment
            ]
            closures.add(record.closure)
            atlas.revisits.note(record)
    references = {
        "keyframes": (set(np.concatenate(ids).tolist()), range(len(atlas))),
        "loops": (closures, range(ODOMETRY, len(atlas.closures))),
        "robots": (set(nodes.session.tolist()), atlas.sessions),
    }
    for name, (named, present) in references.items():
        if not named <= set(present):
            raise ValueError(f"some of its {name} are missing")
    for node in range(len(atlas)):
        atlas.features(node)
        atlas.store.relief(node)
