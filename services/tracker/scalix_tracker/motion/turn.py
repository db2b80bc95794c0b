"""The turn on the spot that best explains how keypoints moved in the picture."""

from dataclasses import dataclass

import numpy as np

from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.camera import Camera

KEPT = 50  # percent of the keypoints, in each round after the first
ROUNDS = 4


@dataclass(frozen=True)
class Turn:
    camera: Camera
    before_R_after: Array

    @classmethod
    def between(cls, camera: Camera, before: Array, after: Array) -> "Turn":
        """From the same keypoints' pixels (N, 2) in two frames."""
        first, second, left = _bearings(camera, before), _bearings(camera, after), np.zeros(len(before))
        for _ in range(ROUNDS):
            kept = left <= np.percentile(left, KEPT)
            turn = cls(camera, geometry.best_rotation(first[kept], second[kept]))
            left = turn.unexplained(before, after)
        return turn

    @property
    def before_T_after(self) -> Array:
        return geometry.pose(self.before_R_after, np.zeros(3))

    def undone(self, pixels: Array) -> Array:
        """Where they were before."""
        rays = _bearings(self.camera, pixels) @ self.before_R_after.T
        return self.camera.project(rays[:, :2] / rays[:, 2:])

    def unexplained(self, before: Array, after: Array) -> Array:
        return np.hypot(*(self.undone(after) - before).T)


def _bearings(camera: Camera, pixels: Array) -> Array:
    rays = np.column_stack([camera.unproject(pixels), np.ones(len(pixels))])
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)
