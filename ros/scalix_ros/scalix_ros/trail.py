"""The recent path and landmarks, kept in Scalix's own frames so that they follow their map."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scalix_ros.geometry import Array, inverse, pose

PATH_STEP = 0.05  # m between two poses of the path
MOST_POSES, MOST_KEYFRAMES = 1000, 100


@dataclass
class Mark:
    seconds: float
    map_id: int | None
    world_T_body: Array
    points: Array = field(default_factory=lambda: np.empty((0, 3)))  # (N, 3) in that body


class Trail:
    def __init__(self) -> None:
        self._poses: deque[Mark] = deque(maxlen=MOST_POSES)
        self._keyframes: deque[Mark] = deque(maxlen=MOST_KEYFRAMES)
        self._map_T_worlds: dict[int | None, Array] = {}

    def add(self, result: Any, base_T_camera: Array, map_T_world: Array) -> None:
        self._map_T_worlds[result.map_id] = map_T_world
        if (jump := result.correction) is not None and jump.old_map_id != result.map_id:
            self._move(jump.old_map_id, result.map_id, np.array(jump.new_S_old))
        world_T_camera = np.array(result.world_T_camera)
        here = Mark(result.timestamp, result.map_id, world_T_camera @ inverse(base_T_camera))
        step = (here.world_T_body - self._poses[-1].world_T_body)[:3, 3] if self._poses else np.inf
        if np.linalg.norm(step) >= PATH_STEP:
            self._poses.append(here)
        if result.points is not None:
            points = np.reshape(result.points, (-1, 3))
            self._keyframes.append(Mark(result.timestamp, result.map_id, world_T_camera, points))

    def path(self) -> list[tuple[float, Array]]:
        """Times, and `map_T_base`."""
        return [(mark.seconds, self._in_map(mark)) for mark in self._poses]

    def points(self) -> Array:
        placed = ((mark.points, self._in_map(mark)) for mark in self._keyframes)
        return np.vstack([np.empty((0, 3)), *(points @ at[:3, :3].T + at[:3, 3] for points, at in placed)])

    def _in_map(self, mark: Mark) -> Array:
        return self._map_T_worlds[mark.map_id] @ mark.world_T_body

    def _move(self, old: int | None, new: int | None, new_S_old: Array) -> None:
        """A merge moves a whole map. A loop bends it instead, and leaves the trail as it was seen."""
        scale = np.cbrt(np.linalg.det(new_S_old[:3, :3]))
        for mark in (*self._poses, *self._keyframes):
            if mark.map_id == old:
                moved = new_S_old @ mark.world_T_body
                mark.map_id, mark.world_T_body = new, pose(moved[:3, :3] / scale, moved[:3, 3])
                mark.points = scale * mark.points
