"""A receiver's errors: they wander over tens of seconds, may jitter, and start anew after a jump."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from scalix_backend.references.gps.pairs import WANDER_SECONDS, Pairs, wander
from scalix_core.arrays import Array

PATH_NOISE = 0.01  # share of a step's length by which the camera's path errs


class Errors:
    """A Gauss–Markov process plus white noise on each axis, and a free offset for each run of sound steps.

    Taking from each error what its predecessor foretells leaves a tridiagonal covariance.
    """

    def __init__(self, pairs: Pairs, predicted: Array, sound: Array) -> None:
        seconds = np.diff(pairs.time)[:, None]
        sigma = np.maximum(pairs.sigma, np.vstack([pairs.sigma[:1], pairs.sigma[:-1]]))
        drift = PATH_NOISE * np.linalg.norm(np.diff(predicted, axis=0), axis=1, keepdims=True)
        expected = np.hypot(wander(sigma[1:], seconds), drift)
        changes = np.diff(pairs.enu - predicted, axis=0) / expected
        (self.excess, across), (upwards_excess, upwards) = (
            _excess_and_jitter(changes[:, axes], sound) for axes in (slice(2), slice(2, 3))
        )
        """`excess` is how many times faster than it should the horizontal error wanders; at least 1."""
        jitter = (np.median(expected, axis=0) * (across, across, upwards)) ** 2
        keep = np.append(0, np.exp(-seconds[:, 0] / WANDER_SECONDS) * sound)[:, None]
        fresh = sigma**2 * (1 - keep**2) + np.vstack([[0], drift**2])
        diagonal = fresh * np.square([self.excess, self.excess, upwards_excess]) + jitter * (1 + keep**2)
        self._factor = cholesky_banded(np.stack([(-keep * jitter).T.ravel(), diagonal.T.ravel()]))
        self._keep, self._run = keep[:, :, None], np.append(0, np.cumsum(~sound))
        self._firsts = np.flatnonzero(np.append(True, ~sound))
        self._of_offset = self._inverse(np.ones((len(pairs), 3, 1)))
        self._of_offset /= np.add.reduceat(self._of_offset, self._firsts)[self._run]

    def weigh(self, columns: Array) -> Array:
        """The information matrix, with the offsets marginalized, times these columns (F, 3, C)."""
        weighed = self._inverse(columns)
        return weighed - self._of_offset * np.add.reduceat(weighed, self._firsts)[self._run]

    def _inverse(self, columns: Array) -> Array:
        news = (columns - self._keep * np.roll(columns, 1, axis=0)).swapaxes(0, 1)
        solved = cho_solve_banded((self._factor, False), news.reshape(-1, news.shape[2]))
        solved = solved.reshape(news.shape).swapaxes(0, 1)
        return solved - np.roll(self._keep * solved, -1, axis=0)


def _excess_and_jitter(changes: Array, sound: Array) -> tuple[float, float]:
    """Both in units of the expected change. Jitter shows in that each change undoes the one before."""
    both = sound[1:] & sound[:-1]
    power = float(np.mean(changes[sound] ** 2))
    undone = -float(np.mean((changes[1:] * changes[:-1])[both])) if both.any() else 0.0
    # Chance and a short log must not pass wander off as jitter, which would average out.
    jitter = np.clip(undone - power / np.sqrt(changes[sound].size), 0, power / 2)
    return float(np.sqrt(max(1, power - 2 * jitter))), float(np.sqrt(jitter))
