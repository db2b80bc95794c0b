"""What a run has drawn in one map so far."""

from dataclasses import dataclass, replace

import numpy as np

from scalix.view.window import Window
from scalix_core.arrays import Array
from scalix_core.geometry import transform
from scalix_core.results import Cloud

PIECE = 25  # keyframes drawn as one entity; only the newest piece is sent again as it grows


@dataclass(frozen=True)
class Stop:
    position: Array  # (1, 3)
    cloud: Cloud

    def moved(self, new_S_old: Array) -> "Stop":
        cloud = replace(self.cloud, points=transform(new_S_old, self.cloud.points).astype(np.float32))
        return Stop(transform(new_S_old, self.position), cloud)


class Trail:
    def __init__(self, window: Window, map_id: int) -> None:
        self._window, self._entity = window, f"maps/{map_id}/trail"
        self.stops: list[Stop] = []
        self._piece_start = self._line_start = 0
        self._pieces: set[str] = set()

    def add(self, stop: Stop) -> None:
        if len(self.stops) - self._piece_start == PIECE:
            self._piece_start, self._line_start = len(self.stops), len(self.stops) - 1
        self.stops.append(stop)
        entity, clouds = (
            f"{self._entity}/{self._piece_start}",
            [s.cloud for s in self.stops[self._piece_start :]],
        )
        points, colours = (
            np.concatenate([c.points for c in clouds]),
            np.concatenate([c.colours for c in clouds]),
        )
        self._pieces.add(entity)
        self._window.cloud(f"{entity}/points", Cloud(points, colours))
        self._window.path(
            f"{entity}/path", np.concatenate([s.position for s in self.stops[self._line_start :]])
        )

    def erase(self) -> None:
        for entity in self._pieces:
            self._window.cloud(f"{entity}/points", Cloud(np.empty((0, 3)), np.empty((0, 3), np.uint8)))
            self._window.path(f"{entity}/path", np.empty((0, 3)))

    def lift_pen(self) -> None:
        """The camera did not travel from the last stop to the next: it was lost, or the frame jumped."""
        self._piece_start = self._line_start = len(self.stops)
