"""The dense cloud: each keyframe's depth times its optimised scale, where the variance is low."""

import cv2
import numpy as np

from scalix.writers.spool import DepthGrid, Spool
from scalix_core.arrays import Array
from scalix_core.geometry import transform
from scalix_core.results import Cloud, SessionResult

MAX_DEPTH = 30.0  # m, the range in which the estimator trusts depth too
MAX_SIGMA = 0.25  # share of the depth
KEPT_SHARE = 0.75  # of a keyframe's pixels, the most certain
MAX_STEP = 0.15  # share of the depth across 3×3 samples; beyond it, points hang between two surfaces
MAX_POINTS = 1_500_000  # before merging; a long run is thinned to this, which bounds time and memory
VOXEL = 1 / 200  # share of the median depth


def dense_cloud(spool: Spool, session: SessionResult) -> Cloud:
    table = session.keyframes
    usable = (table.map_ids == session.trajectory.map_id) & np.isfinite(table.scale)
    chosen = [index for index in spool.with_depth if index < len(usable) and usable[index]]
    rng = np.random.default_rng(0)
    parts = []
    for index in chosen:
        grid = spool.grid(index)
        kept = np.flatnonzero(_trusted(grid, table.scale[index]))
        if len(kept) > (budget := max(1, MAX_POINTS // len(chosen))):
            kept = rng.choice(kept, budget, replace=False, shuffle=False)
        row, column = np.divmod(kept, grid.camera.width)
        depth = table.scale[index] * grid.depth[row, column]
        rays = grid.camera.unproject(np.column_stack([column, row]))
        points = transform(table.world_T_camera[index], np.column_stack([rays * depth[:, None], depth]))
        parts.append((points.astype(np.float32), grid.colours[row, column, ::-1], depth.astype(np.float32)))
    if not any(len(depth) for *_, depth in parts):
        return Cloud(np.empty((0, 3), np.float32), np.empty((0, 3), np.uint8))
    points, colours, depth = (np.concatenate(column) for column in zip(*parts, strict=True))
    kept = _one_per_voxel(points, VOXEL * float(np.median(depth)))
    return Cloud(points[kept], colours[kept])


def _trusted(grid: DepthGrid, scale: float) -> Array:
    depth, sigma = grid.depth, grid.relative_sigma
    near = (depth > 0) & (scale * depth <= MAX_DEPTH)
    if not near.any():
        return near
    # The margin keeps every pixel of a model whose relative sigma is one constant, up to rounding.
    limit = min(MAX_SIGMA, 1.001 * float(np.quantile(sigma[near], KEPT_SHARE)))
    step = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    return near & (sigma <= limit) & (step <= MAX_STEP * depth)


def _one_per_voxel(points: Array, size: float) -> Array:
    """Rows of the points to keep. Cells are numbered with 21 bits an axis, and wrap around beyond that."""
    x, y, z = (np.floor(axis / size).astype(np.int64) & (2**21 - 1) for axis in points.T)
    cells = x << 42 | y << 21 | z
    order = np.argsort(cells)
    return order[np.diff(cells[order], prepend=-1) != 0]
