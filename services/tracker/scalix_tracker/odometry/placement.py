"""Where the tracker's own frame lies in the world, as the backend last said."""

from dataclasses import dataclass, field

import numpy as np

from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import KeyframeUpdate

DRIFT = 0.01  # relative position error gathered since the last answer, beside that of the scale


@dataclass(frozen=True)
class Placement:
    map_id: int | None = None
    world_T_keyframe: Array = field(default_factory=lambda: np.eye(4))
    odometry_T_keyframe: Array = field(default_factory=lambda: np.eye(4))
    metres_per_local: float = 1.0
    covariance: Array = field(default_factory=lambda: np.zeros((6, 6)))
    scale_sigma: float = 1.0
    bias: float = 1.0  # true metres in one of the network's
    up: Array | None = None

    @classmethod
    def of(cls, update: KeyframeUpdate, odometry_T_keyframe: Array, units_per_local: float) -> "Placement":
        metres = update.metres_per_unit * units_per_local
        sigma = min(update.scale_sigma, 1.0)
        return cls(
            map_id=update.map_id,
            world_T_keyframe=update.world_T_camera,
            odometry_T_keyframe=odometry_T_keyframe,
            metres_per_local=metres,
            covariance=update.covariance,
            scale_sigma=sigma,
            bias=update.bias or 1.0,
            up=update.up,
        )

    @property
    def world_S_odometry(self) -> Array:
        return geometry.similarity(self.world_T_keyframe, self.metres_per_local) @ geometry.inverse(
            self.odometry_T_keyframe
        )

    def step(self, odometry_T_before: Array, odometry_T_camera: Array) -> Array:
        """The motion between two frames, in metres."""
        return geometry.stretched(
            geometry.inverse(odometry_T_before) @ odometry_T_camera, self.metres_per_local
        )

    def place(self, odometry_T_camera: Array, information: Array) -> tuple[Array, Array]:
        """A frame's pose in the world, and its covariance: the keyframe's, carried over, plus its own."""
        keyframe_T_camera = geometry.inverse(self.odometry_T_keyframe) @ odometry_T_camera
        world_T_camera = self.world_T_keyframe @ geometry.stretched(keyframe_T_camera, self.metres_per_local)
        way = world_T_camera[:3, 3] - self.world_T_keyframe[:3, 3]
        carry, turn = np.eye(6), np.zeros((6, 6))
        carry[:3, 3:] = -geometry.skew(way)
        turn[3:, 3:] = self.world_T_keyframe[:3, :3] @ self.odometry_T_keyframe[:3, :3].T
        turn[:3, :3] = self.metres_per_local * turn[3:, 3:]
        covariance = carry @ self.covariance @ carry.T + turn @ np.linalg.inv(information) @ turn.T
        covariance[:3, :3] += self.scale_sigma**2 * np.outer(way, way) + DRIFT**2 * (way @ way) * np.eye(3)
        return world_T_camera, (covariance + covariance.T) / 2
