"""Landmarks as a ray and an inverse depth in an anchor frame."""

from dataclasses import dataclass

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel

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
        given = (world_T_camera.reshape(-1, 4, 4), self.world_T_anchor, self.points, self.sigma)
        cameras, anchors, points, sigma = (np.array(array, float, order="C") for array in given)
        assert len(cameras) in (1, len(points)) and len(anchors) == len(sigma) == len(points)
        in_front = np.empty(len(points), bool)
        _reanchor(cameras, anchors, points, sigma, in_front)
        return points, sigma, in_front


def positions(points: Array) -> Array:
    """Cartesian coordinates of points (x/z, y/z, 1/z)."""
    return np.column_stack([points[:, :2], np.ones(len(points))]) / points[:, 2:]


def well_placed(inverse_depth: Array, sigma: Array, share: float = 0.3) -> Array:
    """Which landmarks have a depth known to this share of itself."""
    return sigma < share * inverse_depth


@brief_kernel
def _reanchor(cameras: Array, anchors: Array, points: Array, sigma: Array, in_front: Array) -> None:
    for n in range(len(points)):
        camera, anchor, q = cameras[min(n, len(cameras) - 1)], anchors[n], points[n, 2]
        x = y = z = 0.0
        for i in range(3):
            way = anchor[i, 0] * points[n, 0] + anchor[i, 1] * points[n, 1] + anchor[i, 2]
            way += (anchor[i, 3] - camera[i, 3]) * q
            x, y, z = x + way * camera[i, 0], y + way * camera[i, 1], z + way * camera[i, 2]
        in_front[n] = z > NEAREST
        z = NEAREST if z < NEAREST else z
        points[n, 0], points[n, 1], points[n, 2], sigma[n] = x / z, y / z, q / z, sigma[n] / z**2
