"""The final bundle adjustment: every edge of a session's maps turned back into its observations."""

import logging
from dataclasses import replace

import numpy as np

from scalix_backend.graph import optimisation
from scalix_backend.graph.atlas import NUMERICAL_FAULTS, Atlas
from scalix_backend.residuals.terms import States
from scalix_backend.scene.features import View
from scalix_backend.solver.bundle import Bundle
from scalix_backend.solver.optimiser import Estimate, Problem, levenberg_marquardt
from scalix_backend.solver.write_back import write_back
from scalix_backend.window import marginalization
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig

ITERATIONS = 15
TOLERANCE = 1e-4
EDGE_WEIGHT = 0.1  # edges stay, faintly, for keyframes that share too few landmarks to hold together
APART = 2500.0  # χ² of an observation beyond which it shows another landmark than its id says

log = logging.getLogger(__name__)


def adjust(atlas: Atlas, session: int, config: BackendConfig) -> None:
    for map_id in np.unique(atlas.nodes.map_id[atlas.nodes.session == session]):
        try:
            with atlas.changing():
                _adjust_map(atlas, np.flatnonzero(atlas.nodes.map_id == map_id), config)
        except (*NUMERICAL_FAULTS, RuntimeError) as error:  # the last is SuperLU's word for a singular matrix
            log.warning("The bundle adjustment of map %d failed, and it stays as it was: %s", map_id, error)
    atlas.revision += 1


def _adjust_map(atlas: Atlas, ids: Array, config: BackendConfig) -> None:
    nodes = replace(rows.take(atlas.nodes, ids), map_id=np.zeros(len(ids), np.int64))
    used = np.flatnonzero(atlas.edges_in_force() & np.isin(atlas.edges.other, ids))
    edges = rows.take(atlas.edges, used)
    reference, other = np.searchsorted(ids, [edges.reference, edges.other])
    edges = replace(edges, reference=reference, other=other, root=EDGE_WEIGHT * edges.root)
    views = [
        View(*atlas.features(node), nodes.world_T_camera[k], nodes.scale[k]) for k, node in enumerate(ids)
    ]
    problem = optimisation.problem_of(nodes, edges, config)
    states = States(nodes.world_T_camera, nodes.scale, np.empty((0, 3)))
    _part_false_duplicates(views, _start(problem, views, states))
    write_back(views, levenberg_marquardt(_start(problem, views, states), ITERATIONS, TOLERANCE))
    for node, view in zip(ids.tolist(), views, strict=True):
        atlas.nodes.world_T_camera[node], atlas.nodes.scale[node] = view.world_T_camera, view.scale
        view.features.landmarks[view.features.landmarks < 0] ^= -1
        atlas.update_features(node, view.features, view.focal)
    for row, r, c in zip(used.tolist(), reference, other, strict=True):
        # Otherwise the graph's next optimisation would undo this one.
        atlas.edges.mean[row], atlas.edges.ratio[row] = marginalization.relative(views[r], views[c])
        atlas.edges.offset[row], atlas.edges.frozen_scale[row] = 0, views[r].scale
        atlas.save_edge(row)
    atlas.save_nodes(ids)


def _start(problem: Problem, views: list[View], states: States) -> Estimate:
    return replace(problem, bundle=Bundle.of(views)).at(states)


def _part_false_duplicates(views: list[View], start: Estimate) -> None:
    """A loop that was undone has left one id on two landmarks. The second gets its complement for now."""
    assert start.normal and start.problem.bundle
    stray = np.append(start.normal.errors[:, 0] > APART, False)
    for view, observation in zip(views, start.problem.bundle.observation_of, strict=True):
        view.features.landmarks[stray[observation]] ^= -1
