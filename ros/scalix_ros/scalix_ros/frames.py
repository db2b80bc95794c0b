"""Scalix's poses in the frames of REP 105: `odom` never jumps, and both it and `map` have z up."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from scalix_ros.geometry import Array, exp_rotation, inverse, moved_covariance, pose, upright

# The optical frame, x right and y down, of a camera that looks ahead from the body's origin.
AHEAD = pose([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
STEEP = math.radians(75)  # a first gaze this far from the horizontal takes its heading from the picture's top
LEVELLING = 0.002  # radians a frame, by which `odom` may turn towards gravity


@dataclass(frozen=True)
class Placed:
    map_T_base: Array
    covariance: Array  # (6, 6), along the map's axes
    map_T_world: Array  # from Scalix's own frame of the map that the camera is in


class Frames:
    """`map` is the level frame of `scalix map export`, moved down to the floor under the first camera."""

    def __init__(self, camera_height: float) -> None:
        self._camera_height = camera_height
        self.odom_T_base: Array | None = None  # by the camera alone
        self.map_T_odom: Array | None = None
        self.restart()

    def restart(self) -> None:
        """The next poses are of another run. `odom` goes on."""
        self._ups: dict[int | None, Array] = {}
        self._map_T_level: dict[int | None, Array] = {}
        self._guessed: set[int | None] = set()
        self._latest: int | None = None

    @property
    def adrift(self) -> bool:
        """The camera is in a new map, whose place in `map` is only a guess from where it was lost."""
        return self._latest in self._guessed

    def place(self, result: Any, base_T_camera: Array, robots_odom_T_base: Array | None = None) -> Placed:
        """For a `TrackResult` that has a pose. `map_T_odom` is then up to the caller, by `correct`."""
        key, world_T_camera = result.map_id, np.array(result.world_T_camera)
        world_T_base = world_T_camera @ inverse(base_T_camera)
        if result.previous_T_camera is None:  # poses without a map begin at the origin each time
            self._ups.pop(None, None)
            self._map_T_level.pop(None, None)
        if result.up is not None:
            self._ups[key] = np.array(result.up)
        level_T_world = pose(level_rotation(self._ups.setdefault(key, world_T_base[:3, 2])))
        self._advance(result.previous_T_camera, base_T_camera, level_T_world @ world_T_base)
        if key not in self._map_T_level:
            odom_T_base = self.odom_T_base if robots_odom_T_base is None else robots_odom_T_base
            self._map_T_level[key] = self._anchor(result, level_T_world @ world_T_base, odom_T_base)
            if key not in self._guessed:
                self._map_T_level[key][2, 3] = self._camera_height or base_T_camera[2, 3]
        self._latest, map_T_world = key, self._map_T_level[key] @ level_T_world
        lever = map_T_world[:3, :3] @ (world_T_base - world_T_camera)[:3, 3]
        covariance = moved_covariance(np.array(result.covariance), map_T_world[:3, :3], lever)
        return Placed(map_T_world @ world_T_base, covariance, map_T_world)

    def correct(self, placed: Placed, odom_T_base: Array) -> None:
        self.map_T_odom = placed.map_T_base @ inverse(odom_T_base)

    def _anchor(self, result: Any, level_T_base: Array, odom_T_base: Array | None) -> Array:
        """A map that begins after a loss has its own origin. The robot must not seem to return to it."""
        self._guessed.discard(result.map_id)
        first = not self._map_T_level.keys() - {None}
        if first or result.correction is not None or self.map_T_odom is None or odom_T_base is None:
            return np.eye(4)
        self._guessed.add(result.map_id)
        expected = self.map_T_odom @ odom_T_base
        map_T_level = upright(expected @ inverse(level_T_base))
        map_T_level[:3, 3] = expected[:3, 3] - map_T_level[:3, :3] @ level_T_base[:3, 3]
        return map_T_level

    def _advance(self, previous_T_camera: Any, base_T_camera: Array, level_T_base: Array) -> None:
        if self.odom_T_base is None:
            self.odom_T_base = inverse(upright(level_T_base)) @ level_T_base
        elif previous_T_camera is not None:
            moved = self.odom_T_base @ base_T_camera @ np.array(previous_T_camera) @ inverse(base_T_camera)
            tilt = np.cross(moved[:3, :3] @ level_T_base[2, :3], (0, 0, 1))
            turn = exp_rotation(tilt * LEVELLING / max(float(np.linalg.norm(tilt)), LEVELLING))
            self.odom_T_base = pose(turn @ moved[:3, :3], moved[:3, 3])


def level_rotation(up: Array) -> Array:
    """`level_R_world`, as `--frame level` defines it: z is up, and x is the first camera's heading."""
    gaze = np.array([0, 0, 1.0]) if abs(up[2]) <= math.sin(STEEP) else np.array([0, np.sign(up[2]), 0])
    left = np.cross(up, gaze) / np.linalg.norm(np.cross(up, gaze))
    return np.array([np.cross(left, up), left, up])
