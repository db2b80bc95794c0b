"""The prior on motion, for the frames of a finished trajectory.

Each frame is resected alone, so its position has an error of its own, which adds to the length of the path.
A camera has inertia and that error has none. The model is white acceleration plus white jitter, and their
ratio is the likeliest for each block of frames: a path that is sharp already stays as it is.
"""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_solve_banded, cholesky_banded

from scalix_core.arrays import Array

BLOCK = 150  # frames that share one ratio
AT_ONCE = 4096  # frames whose windows are sorted together, which bounds the memory
FEWEST = 20  # frames; fewer cannot tell jitter from motion
RATIOS = np.geomspace(1e-3, 1e2, 16)  # of the jitter's variance to the acceleration's, with time in frames
FARTHEST = 3.0  # median second differences by which a frame may move; no outlier inflates these
JUMP = 25.0  # the same, by which a step must differ from its neighbours to be a cut or a relocalisation
LONGEST_STEP = 5.0  # times the usual time between frames
MISTIMED = 0.3  # share of a frame's step
PINNED = 1e12  # weight of the first frame, which may be the map's origin
SHORTEST_STEP = 0.01  # of the usual time between frames


def smoothed(timestamps: Array, world_T_camera: Array) -> Array:
    """The poses (N, 4, 4), with the likeliest positions."""
    if len(timestamps) < FEWEST:
        return world_T_camera
    steps, poses = np.diff(timestamps), world_T_camera.copy()
    steps, positions = np.maximum(steps / np.median(steps), SHORTEST_STEP), poses[:, :3, 3]
    velocity = np.diff(positions, axis=0) / steps[:, None]
    surprise = np.linalg.norm(velocity - _running_median(velocity, 5, "edge"), axis=1)
    usual = _running_median(_roughness(positions), BLOCK, "symmetric")
    breaks = (steps > LONGEST_STEP) | (surprise > JUMP * np.append(usual, usual[-1]))
    for stretch in np.split(np.arange(len(poses)), np.flatnonzero(breaks) + 1):
        if len(stretch) >= FEWEST:
            positions[stretch] += _corrections(steps[stretch[:-1]], positions[stretch])
    return poses


def _running_median(values: Array, size: int, ends: Literal["edge", "symmetric"]) -> Array:
    """Along the first axis. SciPy's would add a quarter of a second of imports to every run."""
    padded = values[np.pad(np.arange(len(values)), (size // 2, (size - 1) // 2), ends)]
    parts = np.array_split(sliding_window_view(padded, size, axis=0), len(values) // AT_ONCE + 1)
    return np.concatenate([np.partition(part, size // 2)[..., size // 2].copy() for part in parts])


def _roughness(positions: Array) -> Array:
    return np.linalg.norm(np.diff(positions, 2, axis=0), axis=1)


def _corrections(steps: Array, positions: Array) -> Array:
    """For a stretch with no gap and no jump."""
    blocks = np.array_split(np.arange(len(positions)), max(1, len(positions) // BLOCK))
    weights = np.concatenate(
        [np.full(len(block), 1 / _likeliest_ratio(steps[block[:-1]], positions[block])) for block in blocks]
    )
    weights[0] = PINNED
    shifts = _shifts(steps, positions, weights)[0]
    shifts[0] = 0
    for block in blocks:
        lengths = np.linalg.norm(shifts[block], axis=1, keepdims=True)
        shifts[block] *= np.minimum(
            1, FARTHEST * np.median(_roughness(positions[block])) / np.maximum(lengths, 1e-300)
        )
    # Along the way, a shift of a fraction of a step may as well be a timestamp that is a little off.
    way = np.gradient(positions, axis=0)
    share = (shifts * way).sum(axis=1) / (np.square(way).sum(axis=1) + 1e-300)
    shifts -= (share * (np.linalg.norm(shifts, axis=1) < MISTIMED * np.linalg.norm(way, axis=1)))[
        :, None
    ] * way
    return shifts


def _likeliest_ratio(steps: Array, positions: Array) -> float:
    """By restricted maximum likelihood, with the common variance profiled out."""

    def deviance(ratio: float) -> float:
        _, cost, log_determinant = _shifts(steps, positions, np.full(len(positions), 1 / ratio))
        return float(
            (len(positions) - 2) * np.log(cost + 1e-300) + log_determinant + len(positions) * np.log(ratio)
        )

    return float(min(RATIOS, key=deviance))


def _shifts(steps: Array, positions: Array, weights: Array) -> tuple[Array, float, float]:
    """The shifts that minimise Σ weight·shift² + Σ acceleration², that minimum, and the system's log det."""
    before, after, count = steps[:-1], steps[1:], len(steps) - 1
    stencil = np.array([1 / before, -1 / before - 1 / after, 1 / after]) / np.sqrt((before + after) / 2)
    acceleration = sum(stencil[k, :, None] * positions[k : k + count] for k in range(3))
    bands, gradient = np.zeros((3, len(positions))), np.zeros_like(positions)
    bands[0] = weights
    for k in range(3):
        gradient[k : k + count] += stencil[k, :, None] * acceleration
        for band in range(3 - k):
            bands[band, k : k + count] += stencil[k] * stencil[k + band]
    factor = cholesky_banded(bands, lower=True)
    shifts = -cho_solve_banded((factor, True), gradient)
    cost = np.square(acceleration).sum() + (gradient * shifts).sum()
    return shifts, max(float(cost), 0.0), 2 * float(np.log(factor[0]).sum())
