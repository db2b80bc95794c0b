"""A sampled quantity, and its mean over any interval."""

from typing import Literal

import numpy as np

from scalix_core.arrays import Array

GAP = 3.5  # usual intervals between samples; nothing is interpolated across a longer one
SHORTEST_GAP = 0.05  # s; a fast sensor may hand over its samples in bursts


class Series:
    """Linear between its samples. It needs two of them."""

    def __init__(self, times: Array, values: Array, shortest_gap: float = SHORTEST_GAP) -> None:
        """`times` (N,) must not fall; `values` are (N, D)."""
        self.times, self.values = times, values
        intervals = np.diff(times)
        is_gap = intervals > max(GAP * np.median(intervals), shortest_gap)
        self._gaps = np.append(0, np.cumsum(is_gap))
        areas = (values[1:] + values[:-1]) * np.where(is_gap, 0, intervals / 2)[:, None]
        self._integral = np.vstack([np.zeros(values.shape[1]), np.cumsum(areas, axis=0)])

    def mean(self, start: Array, end: Array) -> Array:
        """(…, D), and NaN for an interval that the samples do not cover."""
        (first, before), (last, after) = self._integral_to(start, "right"), self._integral_to(end, "left")
        covered = (start >= self.times[0]) & (end <= self.times[-1])
        covered &= self._gaps[first] == self._gaps[last + 1]
        return np.where(covered[..., None], (after - before) / (end - start)[..., None], np.nan)

    def _integral_to(self, time: Array, side: Literal["left", "right"]) -> tuple[Array, Array]:
        row = (np.searchsorted(self.times, time, side) - 1).clip(0, len(self.times) - 2)
        interval = np.maximum(self.times[row + 1] - self.times[row], 1e-9)[..., None]
        elapsed = (time - self.times[row])[..., None].clip(0, interval)
        slope = (self.values[row + 1] - self.values[row]) / interval
        return row, self._integral[row] + (self.values[row] + slope * elapsed / 2) * elapsed
