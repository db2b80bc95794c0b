"""Finds the offset of a sensor's clock from the motion, and whether the log is this run's at all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft

from scalix_backend.references.motion.series import Series
from scalix_core.arrays import Array

FARTHEST = 3600.0  # s; no larger offset is sought
MOST_CELLS = 2**16  # of the grid on which the path is correlated
FEWEST = 6  # samples that can show a likeness
PEAKS = 4  # of the correlation, that are tried
REFINEMENTS = np.array([1 / 2, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32])  # of an offset, in steps of the grid
MEMORY = 4  # samples from which the next is foretold
# Evidence is the logarithm of a likelihood ratio. An offset must pay for the chances that a search gives it.
NEAR_PRICE = 8.0  # within a step or two of the stated one
FAR_PRICE = 14.0
CONVINCING, OVERWHELMING = 6.0, 60.0


@dataclass(frozen=True)
class Clock:
    offset: float  # seconds; the sensor's clock minus the camera's
    evidence: float  # that the log is this run's, after the offset's price
    searched: bool  # the stated offset did not hold
    rival: float | None = None  # another offset that fits about as well

    @property
    def confirmed(self) -> bool:
        return self.evidence > CONVINCING and self.rival is None

    def tolerance(self, least: float, most: float) -> float:
        """A limit on a log's misfit. The better the evidence, the less likely is another run the cause."""
        return least * (most / least) ** float(np.interp(self.evidence, (CONVINCING, OVERWHELMING), (0, 1)))

    def notes(self, decimals: int) -> list[str]:
        if not self.searched or not round(self.offset, decimals):
            return []
        way = "ahead of" if self.offset > 0 else "behind"
        notes = [f"By the motion, its clock is {abs(self.offset):.{decimals}f} s {way} the video's."]
        if self.rival is not None:
            notes.append(f"That is ambiguous: an offset of {self.rival:+.{decimals}f} s fits as well.")
        return notes


def synchronise(
    seen: Series, logged: Series, evidence_at: Callable[[float], float], step: float, stated: float = 0.0
) -> Clock:
    """The two series are one rate of motion, in any units and along any axes. `step` is in seconds."""
    evidence_at = cache(evidence_at)

    def refined(offset: float) -> float:
        for change in step * REFINEMENTS:
            offset = max(offset, offset - change, offset + change, key=evidence_at)
        return offset

    near = refined(stated)
    peaks = sorted((peak for peak in _peaks(seen, logged, step) if abs(peak - near) > step), key=evidence_at)
    far = [refined(peak) for peak in peaks[-2:] if evidence_at(peak) > max(evidence_at(near) / 2, 0)]
    prices = dict.fromkeys(far, FAR_PRICE) | {near: NEAR_PRICE} | {stated: 0.0}
    worth = {offset: evidence_at(offset) - price for offset, price in prices.items()}
    best = max(worth, key=worth.__getitem__)
    if best == stated or worth[best] <= 0:
        return Clock(stated, worth[stated], searched=False)
    rivals = [o for o in worth if abs(o - best) > 2 * step and worth[o] > max(worth[best] - CONVINCING, 0)]
    return Clock(float(best), worth[best], searched=True, rival=float(rivals[0]) if rivals else None)


def evidence(logged: Array, seen: Array) -> float:
    """How much less surprising the noisier of two series (N, D) is once the other is taken out of it.

    Any two smooth motions look somewhat alike, so only what a series' own past does not foretell counts.
    """
    if len(logged) < FEWEST:
        return 0.0
    first, second, left = _surprises(np.stack([logged, seen, logged - seen]))
    return (len(logged) - 3) * logged.shape[1] * float(np.log(max(first, second) / left))


def _surprises(series: Array) -> Array:
    """For each series (N, D), the mean error of the best forecast: its mean, its last value, or a regression.

    The first two are not misled by a few wild values.
    """
    centred, order = series - series.mean(axis=1, keepdims=True), min(MEMORY, series.shape[1] // FEWEST)
    windows = sliding_window_view(centred, order + 1, axis=1).reshape(len(series), -1, order + 1)
    products = windows.swapaxes(1, 2) @ windows
    ridge = (1e-9 * products[:, :1, :1] + 1e-30) * np.eye(order)
    weights = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])
    errors = centred, np.diff(series, axis=1), windows[:, :, -1:] - windows[:, :, :-1] @ weights
    return np.min([np.abs(error).mean(axis=(1, 2)) for error in errors], axis=0) + 1e-9


def _peaks(seen: Series, logged: Series, step: float) -> list[float]:
    """The offsets at which the two correlate best, after the best rotation of one onto the other."""
    start, end = seen.times[[0, -1]]
    step = max(step, (end - start) / MOST_CELLS)
    first, last = logged.times[[0, -1]].clip(start - FARTHEST, end + FARTHEST)
    (a, has_a), (b, has_b) = _on_grid(seen, start, end, step), _on_grid(logged, first, last, step)
    fewest = max(FEWEST, min(has_a.sum(), has_b.sum()) / 3)
    if min(has_a.sum(), has_b.sum()) < fewest:
        return []
    size = next_fast_len(len(a) + len(b), real=True)
    lags = np.arange(1 - len(a), len(b))

    def sums(x: Array, y: Array) -> Array:
        """(lags, columns of x, columns of y)."""
        return irfft(rfft(x, size, axis=0).conj()[:, :, None] * rfft(y, size, axis=0)[:, None], size, axis=0)[
            lags
        ]

    count = sums(has_a, has_b).clip(1)
    sum_a, sum_b = sums(a, has_b), sums(has_a, b)
    cross = sums(a, b) - sum_a * sum_b / count
    power_a = sums((a**2).sum(1, keepdims=True), has_b) - (sum_a**2).sum(1, keepdims=True) / count
    power_b = sums(has_a, (b**2).sum(1, keepdims=True)) - (sum_b**2).sum(2, keepdims=True) / count
    explained = _nuclear_norm(cross) ** 2 / (power_a * power_b).ravel().clip(1e-30)
    score = np.where(count.ravel() >= fewest, -count.ravel() * np.log(1 - explained.clip(0, 0.999)), 0)
    tops = 1 + np.flatnonzero((score[1:-1] > score[:-2]) & (score[1:-1] >= score[2:]))
    return (first - start + step * lags[tops[np.argsort(-score[tops], kind="stable")[:PEAKS]]]).tolist()


def _on_grid(series: Series, start: float, end: float, step: float) -> tuple[Array, Array]:
    """The values with wild ones cut short and 0 for none, and a column that is 1 where there is one."""
    edges = np.arange(start, end, step)
    values = series.mean(edges[:-1], edges[1:])
    known, values = np.isfinite(values[:, :1]), np.nan_to_num(values)
    if known.any():
        sizes = np.linalg.norm(values, axis=1, keepdims=True).clip(1e-30)
        values *= np.minimum(1, 2 * np.quantile(sizes[known], 0.95) / sizes)
    return values, known.astype(float)


def _nuclear_norm(matrices: Array) -> Array:
    """Of 3×3 matrices, exact up to rank 2 and far cheaper than their SVDs. Of 1×1 ones, the positive part."""
    if matrices.shape[1] == 1:
        return matrices.ravel().clip(0)
    cofactors = np.cross(matrices, np.roll(matrices, 1, axis=1))
    return np.sqrt((matrices**2).sum(axis=(1, 2)) + 2 * np.linalg.norm(cofactors, axis=(1, 2)))
