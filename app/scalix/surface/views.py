"""What one keyframe shows of the surfaces around it, in the map's metres."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_core.arrays import Array
from scalix_core.geometry import inverse, transform


@dataclass(frozen=True)
class DepthView:
    world_T_camera: Array
    bounds: Array  # (4,): x/z and y/z of the image's top left corner, then of its bottom right
    depth: Array  # (h, w) float32, along z; 0 for none
    colours: Array | None = None  # (h, w, 3) uint8, RGB

    @property
    def rays(self) -> Array:
        """(h, w, 2), through the middle of each sample."""
        (height, width), (left, top, right, bottom) = self.depth.shape, self.bounds
        x = left + (np.arange(width) + 0.5) * (right - left) / width
        y = top + (np.arange(height) + 0.5) * (bottom - top) / height
        return np.stack(np.meshgrid(x, y), axis=-1)

    @property
    def positions(self) -> Array:
        """(h, w, 3) in the world. A sample without depth lies at the camera."""
        depth = self.depth[..., None]
        return transform(self.world_T_camera, np.concatenate([self.rays * depth, depth], axis=-1))

    @property
    def points(self) -> Array:
        """(N, 3) in the world, of the samples that have depth."""
        return self.positions[self.depth > 0]

    def look_at(self, points: Array) -> tuple[Array, Array, Array]:
        """World points' rays and depths, and the depth that this view has there: 0 for none."""
        local = transform(inverse(self.world_T_camera), points)
        (height, width), depth = self.depth.shape, local[:, 2]
        rays = local[:, :2] / np.maximum(depth, 1e-9)[:, None]
        x, y = ((rays - self.bounds[:2]) / (self.bounds[2:] - self.bounds[:2])).T
        inside = (depth > 0) & (x >= 0) & (x < 1) & (y >= 0) & (y < 1)
        seen = np.zeros(len(points))
        seen[inside] = self.depth[(y[inside] * height).astype(int), (x[inside] * width).astype(int)]
        return rays, depth, seen


def scene_depth(views: Sequence[DepthView]) -> float:
    """The usual distance to what the views show. Lengths that depend on a scene's size are shares of it."""
    return float(np.median([np.median(view.depth[view.depth > 0]) for view in views]))


def thinned(rows: Array, most: int) -> Array:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
