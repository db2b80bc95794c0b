"""Finds the offset of a sensor's clock from the motion, and whether the log is this run's at all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scalix_backend.references.motion.correlation import FEWEST, MOST_CELLS, peaks
from scalix_backend.references.motion.series import Series
from scalix_core.arrays import Array

REFINEMENTS = np.array([1 / 2, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32])  # of an offset, in steps of the grid
MEMORY = 4  # samples from which the next is foretold
# Evidence is the logarithm of a likelihood ratio. An offset must pay for the chances that a search gives it.
NEAR_PRICE = 8.0  # within a step or two of the stated one
FAR_PRICE = 9.0  # and the logarithm of how many offsets there are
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
    tops = sorted((peak for peak in peaks(seen, logged, step) if abs(peak - near) > step), key=evidence_at)
    far = [refined(peak) for peak in tops[-2:] if evidence_at(peak) > max(evidence_at(near) / 2, 0)]
    chances = min((np.ptp(seen.times) + np.ptp(logged.times)) / step + 1, MOST_CELLS)
    prices = dict.fromkeys(far, FAR_PRICE + float(np.log(chances))) | {near: NEAR_PRICE} | {stated: 0.0}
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
