"""Keeps the poses as they were reported, for when the final optimisation cannot be had."""

import math
from array import array
from dataclasses import replace

import numpy as np

from scalix_core.camera import Camera
from scalix_core.messages import TrackResult
from scalix_core.results import Cloud, KeyframeTable, RunResult, SessionResult, Sightings, Trajectory

WARNING = "The final optimisation did not end, so the poses are as first reported, and there are no points."


class ReportedPoses:
    def __init__(self) -> None:
        self._maps: dict[int | None, array[float]] = {}  # 17 numbers a frame: the time and the pose

    def add(self, result: TrackResult) -> None:
        if result.world_T_camera is not None:
            self._maps.setdefault(result.map_id, array("d")).extend(
                [result.timestamp, *result.world_T_camera.flat]
            )

    def result(self, camera: Camera) -> RunResult:
        if len(self._maps) > 1:
            self._maps.pop(None, None)  # poses from before the backend's first answer lie in no map
        tables = {map_id: np.array(values).reshape(-1, 17) for map_id, values in self._maps.items()}
        maps = [
            Trajectory(t[:, 0], t[:, 1:].reshape(-1, 4, 4), map_id, math.inf) for map_id, t in tables.items()
        ]
        none, no_poses, no_rows = np.empty(0), np.empty((0, 4, 4)), np.empty(0, np.int32)
        largest, *others = sorted(maps, key=len, reverse=True) or [Trajectory(none, no_poses, None, math.inf)]
        session = SessionResult(
            replace(largest, other_maps=tuple(others)),
            KeyframeTable(none, np.empty(0, np.int64), no_poses, none, none),
            Cloud(np.empty((0, 3), np.float32), np.empty((0, 3), np.uint8)),
            Sightings(no_rows, no_rows, np.empty((0, 2), np.float32)),
            loops=np.empty((0, 2)),
            seconds={},
        )
        return RunResult(session, camera, {}, (WARNING,))
