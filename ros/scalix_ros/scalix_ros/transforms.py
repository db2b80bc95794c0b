"""The transforms that others publish: enough of tf2 to find the sensors' mounts and the robot's odometry."""

from collections import deque

import numpy as np

from scalix_ros.geometry import Array, between, inverse

HISTORY = 10.0  # seconds, as in tf2
STALE = 0.1  # seconds beyond its newest or oldest, for which a moving transform still holds


class Transforms:
    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._static: dict[str, Array] = {}
        self._moving: dict[str, deque[tuple[float, Array]]] = {}

    def add(self, parent: str, child: str, parent_T_child: Array, seconds: float | None) -> None:
        """Without a time, the transform is static."""
        if not np.isfinite(parent_T_child).all():
            return
        parent, child = parent.lstrip("/"), child.lstrip("/")
        self._parents[child] = parent
        if seconds is None:
            self._static[child] = parent_T_child
            return
        self._static.pop(child, None)
        history = self._moving.setdefault(child, deque())
        if history and seconds < history[-1][0] - HISTORY / 10:  # a bag began again
            history.clear()
        if not history or seconds > history[-1][0]:
            history.append((seconds, parent_T_child))
        while history[0][0] < seconds - HISTORY:
            history.popleft()

    def find(self, target: str, source: str, seconds: float) -> Array | None:
        """`target_T_source` at that time, or None if the tree does not tell."""
        above_target = self._ancestors(target, seconds)
        for ancestor, ancestor_T_source in self._ancestors(source, seconds).items():
            if ancestor in above_target:
                return inverse(above_target[ancestor]) @ ancestor_T_source
        return None

    def _ancestors(self, frame: str, seconds: float) -> dict[str, Array]:
        frame = frame.lstrip("/")
        found = {frame: np.eye(4)}
        while (parent := self._parents.get(frame)) and parent not in found:
            if (step := self._at(frame, seconds)) is None:
                break
            found[parent], frame = step @ found[frame], parent
        return found

    def _at(self, child: str, seconds: float) -> Array | None:
        if child in self._static:
            return self._static[child]
        history = self._moving[child]
        later, after = history[-1]
        for earlier, before in reversed(history):
            if earlier <= seconds < later:
                return between(before, after, (seconds - earlier) / (later - earlier))
            if earlier <= seconds:
                break
            later, after = earlier, before
        return after if abs(seconds - later) <= STALE else None
