"""The dense cloud: the views' surfaces as one set of points."""

from collections.abc import Sequence

import numpy as np

from scalix.surface.views import DepthView, scene_depth
from scalix_core.arrays import Array
from scalix_core.results import Cloud

VOXEL = 1 / 200  # scene depths


def cloud_of(surfaces: Sequence[DepthView]) -> Cloud:
    parts = [(v.points.astype(np.float32), v.colours[v.depth > 0]) for v in surfaces if v.colours is not None]
    if not parts:
        return Cloud(np.empty((0, 3), np.float32), np.empty((0, 3), np.uint8))
    points, colours = map(np.concatenate, zip(*parts, strict=True))
    kept = _one_per_voxel(points, VOXEL * scene_depth(surfaces))
    return Cloud(points[kept], colours[kept])


def _one_per_voxel(points: Array, size: float) -> Array:
    """Rows of the points to keep. Cells are numbered with 21 bits an axis, and wrap around beyond that."""
    x, y, z = (np.floor(axis / size).astype(np.int64) & (2**21 - 1) for axis in points.T)
    cells = x << 42 | y << 21 | z
    order = np.argsort(cells)
    return order[np.diff(cells[order], prepend=-1) != 0]
