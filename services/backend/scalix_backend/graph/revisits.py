"""Which closures are returns to a place, as against a view that never ended, and how much speaks for each."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from scalix_backend.scene.tables import ODOMETRY, ClosureStatus, KeyframeRecord, Nodes, holds
from scalix_core import geometry, parts
from scalix_core.arrays import Array

SHORTEST_LOOP = 15  # nodes; a run's return to a more recent one is not reported as a loop
LONGEST_SIGHT = 60  # nodes; one as recent as this may just have stayed in view


class Revisits:
    """It shares the atlas's tables, and is told of each node, edge and keyframe."""

    def __init__(
        self, nodes: Callable[[], Nodes], sessions: dict[int, tuple[str, str]], closures: list[ClosureStatus]
    ) -> None:
        self._nodes, self._sessions, self._closures = nodes, sessions, closures
        self._runs: dict[int, int] = {}  # by session
        self._nodes_of: dict[int, list[int]] = defaultdict(list)  # each run
        self._places: list[tuple[int, int]] = []  # each node's run, and its rank in that
        self._far_ends: dict[int, tuple[int, int]] = {}  # of each closure that counts as a loop
        self._recognised: dict[int, set[int]] = defaultdict(set)  # the nodes seen again under each closure

    def run_of(self, session: int) -> int:
        """A run that outlives its tracker is several sessions, and goes by the first."""
        if session not in self._runs:
            key = self._sessions.get(session, ("", ""))[1]
            before = (
                n for n, (_, other) in self._sessions.items() if n < session and parts.continues(key, other)
            )
            self._runs[session] = next((self._runs.get(n, n) for n in before), session)
        return self._runs[session]

    def add_node(self, node: int) -> None:
        siblings = self._nodes_of[run := self.run_of(int(self._nodes().session[node]))]
        self._places.append((run, len(siblings)))
        siblings.append(node)

    def add_edge(self, ends: tuple[int, int], closure: int) -> None:
        if closure != ODOMETRY and self._count(*ends, closure):
            self._far_ends.setdefault(closure, ends)

    def note(self, record: KeyframeRecord) -> None:
        """A keyframe that hangs on an old node speaks for its closure, though it adds no edge."""
        if record.own and record.revisited:
            self._count(record.revisited.node, record.own.node, record.closure)

    def support(self) -> Array:
        """For each closure, how many old nodes it rests on. Standing in one place adds none."""
        return np.array([len(self._recognised[closure]) for closure in range(len(self._closures))], np.int64)

    def is_far(self, older: int, newer: int) -> bool:
        """Whether seeing the older node from the newer is a return."""
        nodes, (its_run, first), (run, last) = self._nodes(), self._places[older], self._places[newer]
        if its_run != run or last - first > LONGEST_SIGHT:
            return True
        if last - first <= SHORTEST_LOOP:
            return False
        midway = self._nodes_of[run][(first + last) // 2]
        gaps = geometry.inverse(nodes.world_T_camera[newer]) @ nodes.world_T_camera[[older, midway]]
        shift = np.linalg.norm(gaps[:, :3, 3], axis=1) / (nodes.scale[newer] * nodes.scene_depth[newer])
        from_older, from_midway = shift + geometry.rotation_angle(gaps)
        return bool(from_older < from_midway)

    def loops(self) -> list[tuple[int, int]]:
        """The older and the newer node of each accepted loop or merge, which may span several closures."""
        found: list[tuple[int, int]] = []
        for closure, ends in sorted(self._far_ends.items()):
            if holds(closure, self._closures) and not (found and self._same_loop(found[-1], ends)):
                found.append(ends)
        return found

    def _same_loop(self, first: tuple[int, int], second: tuple[int, int]) -> bool:
        return not any(self.is_far(*sorted(pair)) for pair in zip(first, second, strict=True))

    def _count(self, older: int, newer: int, closure: int) -> bool:
        """Returns whether they are far. What ties the parts of a run together has support all the same."""
        far, session = self.is_far(older, newer), self._nodes().session
        if far or session[older] != session[newer]:
            self._recognised[closure].add(older)
        return far
