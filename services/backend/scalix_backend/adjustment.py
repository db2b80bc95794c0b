"""The final bundle adjustment: every edge of a session's maps turned back into its observations."""

from dataclasses import replace

import numpy as np

from scalix_backend import graph, marginalization
from scalix_backend.atlas import Atlas
from scalix_backend.bundle import Bundle
from scalix_backend.features import View
from scalix_backend.optimiser import levenberg_marquardt
from scalix_backend.terms import States
from scalix_backend.window import write_back
from scalix_core import rows
from scalix_core.config import BackendConfig

ITERATIONS = 15
TOLERANCE = 1e-4
EDGE_WEIGHT = 0.1  # edges stay, faintly, for keyframes that share too few landmarks to hold together


def adjust(atlas: Atlas, session: int, config: BackendConfig) -> None:
    for map_id in np.unique(atlas.nodes.map_id[atlas.nodes.session == session]):
        ids = np.flatnonzero(atlas.nodes.map_id == map_id)
        nodes = replace(rows.take(atlas.nodes, ids), map_id=np.zeros(len(ids), np.int64))
        used = np.flatnonzero(atlas.edges_in_force() & (atlas.nodes.map_id[atlas.edges.other] == map_id))
        edges = rows.take(atlas.edges, used)
        edges = replace(
            edges,
            reference=np.searchsorted(ids, edges.reference),
            other=np.searchsorted(ids, edges.other),
            root=EDGE_WEIGHT * edges.root,
        )
        views = [
            View(*atlas.store.features(node), nodes.world_T_camera[k], nodes.scale[k])
            for k, node in enumerate(ids)
        ]
        problem = replace(graph.problem_of(nodes, edges, config), bundle=Bundle.of(views))
        start = problem.at(States(nodes.world_T_camera, nodes.scale, np.empty((0, 3))))
        write_back(views, levenberg_marquardt(start, ITERATIONS, TOLERANCE))
        for node, view in zip(ids.tolist(), views, strict=True):
            atlas.nodes.world_T_camera[node], atlas.nodes.scale[node] = view.world_T_camera, view.scale
            atlas.update_features(node, view.features, view.focal)
        for row, reference, other in zip(used, edges.reference, edges.other, strict=True):
            # Otherwise the graph's next optimisation would undo this one.
            atlas.edges.mean[row], atlas.edges.ratio[row] = marginalization.relative(
                views[reference], views[other]
            )
            atlas.edges.offset[row], atlas.edges.frozen_scale[row] = 0, views[reference].scale
            atlas.save_edge(row)
        atlas.save_nodes(ids)
        atlas.store.commit()
