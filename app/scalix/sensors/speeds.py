"""Speeds from an odometer's positions or velocities.

A length is never negative, so noise adds to it and does not average out. Vectors are therefore taken over
a stretch of time first, and measured afterwards.
"""

import numpy as np

from scalix.sensors.log import LARGEST_READING
from scalix_core.arrays import Array

STRETCH = 0.25  # s; at 1 rad/s its chord is 0.3% short
GAP = 3.5  # usual intervals; no speed is made up for a longer one


def speeds_along(times: Array, positions: Array) -> Array:
    """Rows of time and speed, half way along each stretch.

    From row to row, rounding and stamps that jitter or come in bursts would all make it too fast.
    """
    known = np.isfinite(times) & np.isfinite(positions).all(axis=1)
    times, first = np.unique(times[known], return_index=True)
    if len(times) < 2:
        return np.empty((0, 2))
    ends = _stretch_ends(times)
    times, positions = times[ends], positions[known][first][ends]
    seconds, metres = np.diff(times), np.linalg.norm(np.diff(positions, axis=0), axis=1)
    rows = np.column_stack([times[:-1] + seconds / 2, metres / seconds])
    return rows[seconds <= GAP * np.median(seconds)]


def speeds_of(times: Array, velocities: Array) -> Array:
    """Rows of time and speed, each from the mean velocity of the stretch around it."""
    known = np.flatnonzero(np.isfinite(times) & np.isfinite(velocities).all(axis=1))
    known = known[np.argsort(times[known], kind="stable")]
    first, last = (np.searchsorted(times[known], times[known] + side * STRETCH / 2) for side in (-1, 1))
    # A wild value would spoil every sum after it, so it stands alone.
    speeds = np.linalg.norm(velocities, axis=1)
    tame = speeds[known] < LARGEST_READING
    sums = np.cumsum(np.c_[velocities[known], np.ones(len(known))] * tame[:, None], axis=0)
    sums = np.vstack([np.zeros(sums.shape[1]), sums])
    within = (sums[np.maximum(last, first + 1)] - sums[first])[tame]
    speeds[known[tame]] = np.linalg.norm(within[:, :-1], axis=1) / within[:, -1]
    return np.column_stack([times, speeds])


def _stretch_ends(times: Array) -> list[int]:
    """Rows at least a stretch apart, or else the first and the last."""
    following, ends = np.searchsorted(times, times + STRETCH), [0]
    while (row := max(int(following[ends[-1]]), ends[-1] + 1)) < len(times):
        ends.append(row)
    return ends if len(ends) > 1 else [0, len(times) - 1]
