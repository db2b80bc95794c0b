"""Optimising a copy of the pose-scale graph, and judging its loops by what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.residuals.terms import STATE, Edges, ScalePriors, States
from scalix_backend.scale import fusion, measuring
from scalix_backend.scale.history import History
from scalix_backend.scene.measurements import Measurements
from scalix_backend.scene.tables import ODOMETRY, Attachment, ClosureStatus, KeyframeRecord, Nodes
from scalix_backend.solver.optimiser import Estimate, Problem, gauss_newton
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.config import BackendConfig
from scalix_core.kernels import robust_sigma
from scalix_core.references import Earth

ITERATIONS = 12
SETTLED = 0.5  # χ²
CONTRADICTION = 150.0  # χ² that a closure may add to the graph, beyond the allowance for its edges
EDGE_ALLOWANCE = 15.0  # χ² for each edge
SUSPECTS = 4  # closures tried in turn as the cause of a contradiction
FEWEST_FOR_GAIN = 10  # keyframes with depth
LARGEST_GAIN = 25.0  # high, so that a robot whose scale has diverged has no say in a shared map


@dataclass(frozen=True)
class Snapshot:
    nodes: Nodes
    edges: Edges
    edge_closures: Array
    closures: tuple[ClosureStatus, ...]
    support: Array  # for each closure, how many mapped keyframes were recognised under it
    measurements: dict[tuple[int, str], Measurements]
    histories: Sequence[History]  # of the runs whose references are to be read again

    def attachment_of(self, record: KeyframeRecord) -> Attachment | None:
        return record.attachment(self.closures)

    @classmethod
    def of(cls, atlas: Atlas, histories: Sequence[History] = ()) -> "Snapshot":
        nodes, edges = rows.join([atlas.nodes]), rows.join([atlas.edges])
        return cls(
            nodes=nodes,
            edges=edges,
            edge_closures=np.array(atlas.edge_closures, np.int64),
            closures=tuple(atlas.closures),
            support=atlas.revisits.support(),
            measurements=dict(atlas.measurements),
            histories=histories,
        )


@dataclass(frozen=True)
class Solution:
    nodes: Nodes
    verdicts: dict[int, ClosureStatus]  # of the closures that were tried or fell
    cost: float
    edges: int  # in force
    measurements: list[Measurements]
    earth: dict[tuple[int, int], Earth]  # by session and map


def solve(snapshot: Snapshot, config: BackendConfig, previous: Solution | None) -> Solution:
    """Optimise with the accepted closures, then try each pending one.

    If the cost jumps, some closure is false. Of those whose removal explains the jump, the one with the least
    support falls. So a false loop that nothing contradicted at first falls to a true one seen for longer.
    References come in only after that, so that a wrong one cannot cost a map its loops.
    """
    graph = _Graph(snapshot, config)
    accepted = {
        closure for closure, status in enumerate(snapshot.closures) if status is ClosureStatus.ACCEPTED
    }
    verdicts: dict[int, ClosureStatus] = {}
    estimate = graph.solve(accepted, graph.start)

    def judge(
        closures: set[int], trial: Estimate, cost: float, edges: int
    ) -> tuple[set[int], Estimate] | None:
        def fits(candidate: Estimate) -> bool:
            added = max(len(candidate.problem.edges.ratio) - edges, 0)
            return candidate.cost < cost + CONTRADICTION + EDGE_ALLOWANCE * added

        if fits(trial):
            return closures, trial
        for group in graph.suspects(closures, trial, closures - accepted):
            without = (
                estimate if closures - group == accepted else graph.solve(closures - group, estimate.states)
            )
            if fits(without):
                verdicts.update(dict.fromkeys(group, ClosureStatus.REJECTED))
                return closures - group, without
        return None

    if previous is not None:
        accepted, estimate = judge(accepted, estimate, previous.cost, previous.edges) or (accepted, estimate)
    for closure in (
        closure for closure, status in enumerate(snapshot.closures) if status is ClosureStatus.PENDING
    ):
        trial = graph.solve(accepted | {closure}, estimate.states)
        judged = judge(accepted | {closure}, trial, estimate.cost, len(estimate.problem.edges.ratio))
        accepted, estimate = judged or (accepted, estimate)
        verdicts[closure] = ClosureStatus.ACCEPTED if closure in accepted else ClosureStatus.REJECTED
    nodes = replace(
        snapshot.nodes, world_T_camera=estimate.states.world_T_camera, scale=estimate.states.scale
    )
    if config.check_variances:
        nodes = replace(nodes, scale_gain=_scale_gain(nodes))
    measurements = dict(snapshot.measurements)
    earth: dict[tuple[int, int], Earth] = {}
    for history in snapshot.histories:
        measured = measuring.measure(history, nodes, snapshot.attachment_of)
        measurements |= {(said.session, said.kind): said for said in measured.measurements}
        earth |= {(history.session, map_id): place for map_id, place in measured.earth.items()}
    fused = fusion.fuse(nodes, estimate.problem, list(measurements.values()))
    return Solution(
        nodes=fused.nodes,
        verdicts=verdicts,
        cost=estimate.cost,
        edges=len(estimate.problem.edges.ratio),
        measurements=fused.measurements,
        earth=earth,
    )


def problem_of(nodes: Nodes, edges: Edges, config: BackendConfig) -> Problem:
    """The first node of each map holds its frame."""
    free = np.ones((len(nodes.scale), STATE), bool)
    free[nodes.map_id, :6] = False
    free[:, 6] = config.optimise_scale
    with_depth = np.flatnonzero(np.isfinite(nodes.scale_sigma))
    free[np.setdiff1d(nodes.map_id, nodes.map_id[with_depth]), 6] = False
    priors = ScalePriors(
        with_depth, (nodes.scale_sigma * nodes.scale_gain)[with_depth], bias=nodes.bias[with_depth]
    )
    return Problem(free, edges, priors, config.scaling_edges or bool((nodes.bias != 1).any()))


class _Graph:
    def __init__(self, snapshot: Snapshot, config: BackendConfig) -> None:
        self._snapshot = snapshot
        self._problem = problem_of(snapshot.nodes, snapshot.edges, config)
        self.start = States(snapshot.nodes.world_T_camera, snapshot.nodes.scale, np.empty((0, 3)))

    def solve(self, closures: set[int], start: States) -> Estimate:
        problem = replace(self._problem, edges=rows.take(self._snapshot.edges, self._used(closures)))
        return gauss_newton(problem.at(start), ITERATIONS, SETTLED)

    def suspects(self, closures: set[int], trial: Estimate, newcomers: set[int]) -> list[set[int]]:
        """The closures under most strain, the least supported first, and of equals the newest.

        They are also tried in groups, since one false place may have given rise to several.
        """
        owners = self._snapshot.edge_closures[self._used(closures)]
        claimed = owners != ODOMETRY
        strain = np.bincount(owners[claimed], trial.terms[0].costs[claimed], len(self._snapshot.closures))
        support = self._snapshot.support
        strained = {int(closure) for closure in np.argsort(-strain)[:SUSPECTS]} & closures
        old = sorted(strained - newcomers)
        groups = [{closure} for closure in strained | newcomers]
        groups += [set(group) for size in (2, 3) for group in combinations(old, size)]
        return sorted(groups, key=lambda group: (support[list(group)].sum(), len(group), -max(group)))

    def _used(self, closures: set[int]) -> Array:
        return np.isin(self._snapshot.edge_closures, [ODOMETRY, *closures])


def _scale_gain(nodes: Nodes) -> Array:
    """How much wider each session's scale errors are than the network said.

    Never below 1: a bias common to the run is absorbed by the map, and so cannot be seen here.
    """
    gain, scale = nodes.scale_gain.copy(), nodes.scale / nodes.bias
    for session in np.unique(nodes.session):
        mine = nodes.session == session
        judged = mine & np.isfinite(nodes.scale_sigma)
        if judged.sum() >= FEWEST_FOR_GAIN:
            gain[mine] = np.clip(
                robust_sigma(np.log(scale[judged]) / nodes.scale_sigma[judged]), 1, LARGEST_GAIN
            )
    return gain
