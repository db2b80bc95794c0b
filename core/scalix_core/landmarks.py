"""Landmarks as a ray and an inverse depth in an anchor frame."""

from dataclasses import dataclass

import numpy as np

from scalix_core.arrays import Array

NEAREST = 1e-6  # a landmark must lie this far in front of a camera, relative to its depth in the anchor


@dataclass(frozen=True)
class Landmarks:
    world_T_anchor: Array  # (N, 4, 4)
    points: Array  # (N, 3): x/z, y/z and 1/z in the anchor
    sigma: Array  # (N,), of 1/z

    @classmethod
    def anchored(cls, world_T_anchor: Array, points: Array, sigma: Array) -> "Landmarks":
        """Landmarks that share one anchor."""
        return cls(np.tile(world_T_anchor, (len(points), 1, 1)), points.astype(float), sigma.astype(float))

    def seen_from(self, world_T_camera: Array) -> tuple[Array, Array, Array]:
        """Points and sigmas as if anchored in the camera (one, or one each), and which are in front."""
        anchor, points = self.world_T_anchor, self.points
        direction = anchor[:, :3, 0] * points[:, :1] + anchor[:, :3, 1] * points[:, 1:2] + anchor[:, :3, 2]
        direction += (anchor[:, :3, 3] - world_T_camera[..., :3, 3]) * points[:, 2:]
        local = np.einsum("...i,...ij->...j", direction, world_T_camera[..., :3, :3])
        z = np.maximum(local[:, 2], NEAREST)
        local[:, 2] = points[:, 2]
        return local / z[:, None], self.sigma / z**2, z > NEAREST


def positions(points: Array) -> Array:
    """Cartesian coordinates of points (x/z, y/z, 1/z)."""
    return np.column_stack([points[:, :2], np.ones(len(points))]) / points[:, 2:]


def well_placed(inverse_depth: Array, sigma: Array, share: float = 0.3) -> Array:
    """Which landmarks have a depth known to this share of itself."""
    return sigma < share * inverse_depth
