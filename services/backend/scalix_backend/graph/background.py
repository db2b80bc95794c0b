"""Runs the graph's optimisation beside tracking, and folds its result into the atlas."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import RLock

import numpy as np

from scalix_backend.graph import joining, optimisation
from scalix_backend.graph.atlas import NUMERICAL_FAULTS, Atlas
from scalix_backend.graph.reference_log import ReferenceLog
from scalix_backend.scene.tables import ClosureStatus
from scalix_core import geometry
from scalix_core.config import BackendConfig
from scalix_core.messages import Event

GROWTH = 0.1  # share by which the graph grows between optimisations, which keeps their cost per keyframe flat
FEWEST_NEW = 4  # nodes
SHORTEST_LAG = 3  # keyframes between starting an optimisation and folding it in, with recorded input
RESIZED = 0.02  # relative; a reference that changes a map by more is announced as its frame's jump
NODES_PER_LAG = 200  # and one more for each so many nodes

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    snapshot: optimisation.Snapshot
    revision: int
    due: int
    solution: Future[optimisation.Solution]


class Background:
    """Call its methods without the lock: they wait outside it, so that other robots go on."""

    def __init__(self, atlas: Atlas, lock: RLock, config: BackendConfig) -> None:
        self._atlas, self._lock, self._config = atlas, lock, config
        self._worker = ThreadPoolExecutor(1, "scalix-graph")
        self._job: Job | None = None
        self._latest: optimisation.Solution | None = None
        self._solved_nodes, self._solved_events, self._keyframes = len(atlas), 0, 0
        self.seconds = 0.0
        self.logs: dict[int, ReferenceLog] = {}
        """Of the sessions that are connected and mapping."""

    def step(self, live: bool) -> None:
        """Once for each keyframe."""
        with self._lock:
            self._keyframes += 1
            job = self._job
        if job and (job.solution.done() if live else self._keyframes >= job.due):
            self._fold(job)
        with self._lock:
            atlas = self._atlas
            grown = len(atlas) >= self._solved_nodes + max(FEWEST_NEW, GROWTH * self._solved_nodes)
            grown |= any(each.has_references and each.due for each in self.logs.values())
            if not self._job and (
                grown or atlas.event_count > self._solved_events or ClosureStatus.PENDING in atlas.closures
            ):
                self._start()

    def settle(self, session: int | None = None) -> None:
        """Wait for an optimisation of everything that is in the atlas now, this session's references too."""
        while len(self._atlas):
            with self._lock:
                running = self._job
                job = running or self._start(session)
            if self._fold(job) and not running:
                return

    def close(self) -> None:
        self._worker.shutdown()

    def _start(self, finishing: int | None = None) -> Job:
        atlas = self._atlas
        logs = [each for session, each in self.logs.items() if each.due or session == finishing]
        lag = (1 if any(each.awaited for each in logs) else SHORTEST_LAG) + len(atlas) // NODES_PER_LAG
        snapshot = optimisation.Snapshot.of(atlas, [each.read() for each in logs])
        solution = self._worker.submit(self._solve, snapshot)
        self._job = Job(
            snapshot=snapshot, revision=atlas.revision, due=self._keyframes + lag, solution=solution
        )
        self._solved_nodes, self._solved_events = len(atlas), atlas.event_count
        return self._job

    def _solve(self, snapshot: optimisation.Snapshot) -> optimisation.Solution:
        start = time.thread_time()
        solution = optimisation.solve(snapshot, self._config, self._latest)
        self.seconds += time.thread_time() - start
        return solution

    def _fold(self, job: Job) -> bool:
        """False if a merge or a bundle adjustment came after the job began, which voids its result."""
        wait([job.solution])
        with self._lock:
            valid = job.revision == self._atlas.revision
            if self._job is job:
                self._job = None
                if valid:
                    self._take(job)
            return valid

    def _take(self, job: Job) -> None:
        atlas = self._atlas
        try:
            solution = job.solution.result()
            with atlas.changing():
                quiet = atlas.event_count == self._solved_events
                self._move_nodes(solution)
                self._take_references(job.snapshot, solution)
                self._pass_verdicts(job.snapshot, solution)
                if quiet:  # these events are in the solution already
                    self._solved_events = atlas.event_count
                if solution.verdicts:
                    joining.split(atlas)
                atlas.save_nodes(range(len(atlas)))
            self._latest = solution
        except (*NUMERICAL_FAULTS, RuntimeError) as error:  # the last is SuperLU's word for a singular matrix
            log.warning("The graph could not be optimised and stays as it was: %s", error)
            with atlas.changing():
                for closure, status in enumerate(job.snapshot.closures):
                    if status is ClosureStatus.PENDING:
                        atlas.set_closure(closure, ClosureStatus.REJECTED)

    def _move_nodes(self, solution: optimisation.Solution) -> None:
        """Nodes made meanwhile move with the last solved node of their session, or else of their map."""
        nodes, states, count = self._atlas.nodes, solution.nodes, len(solution.nodes.scale)
        for session, map_id in sorted(set(zip(nodes.session[count:], nodes.map_id[count:], strict=True))):
            in_map = nodes.map_id == map_id
            mine = in_map & (nodes.session == session)
            if len(solved := np.flatnonzero((mine if mine[:count].any() else in_map)[:count])):
                new, old = (
                    geometry.similarity(x.world_T_camera[solved[-1]], x.scale[solved[-1]])
                    for x in (states, nodes)
                )
                later = count + np.flatnonzero(mine[count:])
                self._atlas.move(later, new @ np.linalg.inv(old))
                nodes.scale_gain[later] = states.scale_gain[solved[-1]]
                nodes.bias[later] *= states.bias[solved[-1]] / nodes.bias[solved[-1]]
                nodes.referenced_sigma[later] = states.referenced_sigma[solved[-1]]
        nodes.world_T_camera[:count], nodes.scale[:count] = states.world_T_camera, states.scale
        nodes.scale_gain[:count], nodes.bias[:count] = states.scale_gain, states.bias
        nodes.referenced_sigma[:count] = states.referenced_sigma

    def _take_references(self, snapshot: optimisation.Snapshot, solution: optimisation.Solution) -> None:
        atlas, before, after = self._atlas, snapshot.nodes, solution.nodes
        atlas.earth |= solution.earth
        atlas.ups.clear()
        read = {history.session for history in snapshot.histories}
        for said in solution.measurements:
            if said.session in read or said.reason != atlas.measurements[said.session, said.kind].reason:
                atlas.put_measurements(said)
        was, now = np.isfinite(before.referenced_sigma), np.isfinite(after.referenced_sigma)
        for map_id in np.unique(after.map_id[was | now]).tolist():
            in_map = after.map_id == map_id
            if abs(np.log(after.scale[in_map] / before.scale[in_map]).mean()) > RESIZED:
                atlas.announce(Event.LOOP, map_id)
            if (was != now)[in_map].any():
                atlas.carry_covariances(np.flatnonzero(atlas.nodes.map_id == map_id))

    def _pass_verdicts(self, snapshot: optimisation.Snapshot, solution: optimisation.Solution) -> None:
        atlas = self._atlas
        for closure, status in solution.verdicts.items():
            atlas.set_closure(closure, status)
            node = snapshot.edges.other[snapshot.edge_closures == closure][-1]
            if status is ClosureStatus.ACCEPTED:
                atlas.announce(Event.LOOP, node)
            elif snapshot.closures[closure] is ClosureStatus.ACCEPTED:
                atlas.announce(Event.UNDO, node)
