"""A receiver's errors: they wander over tens of seconds, may jitter, and start anew after a jump."""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from scalix_backend.references.gps.pairs import Pairs
from scalix_core.arrays import Array

WANDER_SECONDS = 30.0  # for which an error persists
PATH_NOISE = 0.01  # share of a step's length by which the camera's path errs
JITTERS = (0, 0.2, 0.5, 1, 2, 4)  # that are tried, in units of the stated sigma
JITTER_PRICE = 3.0  # log-likelihood; chance must not pass wander off as jitter, which would average out
EXCESS_PRICE = 2.0  # log-likelihood for each e-fold of the variance: a receiver is mostly as good as it says


def wander(sigma: Array, seconds: Array) -> Array:
    """The sigma of the change, over so many seconds, in an error of this sigma."""
    return sigma * np.sqrt(2 * (1 - np.exp(-seconds / WANDER_SECONDS)))


class Errors:
    """A Gauss–Markov process plus white noise on each axis, and a free offset for each run of sound steps.

    Taking from each error what its predecessor foretells leaves a tridiagonal covariance. The jitter and the
    size of the whole are those that fit the residuals best, but never less than the receiver states.
    """

    def __init__(self, pairs: Pairs, predicted: Array, sound: Array) -> None:
        self._firsts, self._run = np.flatnonzero(np.append(True, ~sound)), np.append(0, np.cumsum(~sound))
        self._keep = np.append(0, np.exp(-np.diff(pairs.time) / WANDER_SECONDS) * sound)[:, None]
        self._stated = np.maximum(pairs.sigma, np.vstack([pairs.sigma[:1], pairs.sigma[:-1]])) ** 2
        self._drift = PATH_NOISE**2 * np.append(0, (np.diff(predicted, axis=0) ** 2).sum(axis=1))[:, None]
        residual = (pairs.enu - predicted)[:, :, None]
        costs, variances = np.array([self._try(jitter, residual) for jitter in JITTERS]).swapaxes(0, 1)
        best = costs.argmin(axis=0)
        variance = variances[best, np.arange(3)]
        self._factorise(np.take(JITTERS, best), variance)
        self.of_steps = variance * (2 * self._stated * (1 - self._keep) + self._drift)[1:]  # m², no jitter
        self.excess = float(np.sqrt(variance[0]))  # the horizontal error over the stated one; at least 1
        self.reach = float(np.sqrt(2 * np.mean(self._stated[:, 0]) * (1 + JITTERS[best[0]] ** 2)))  # m, RMS

    def weigh(self, columns: Array) -> Array:
        """The information matrix, with the offsets marginalized, times these columns (F, 3, C)."""
        weighed = self._inverse(columns)
        return weighed - self._of_offset * np.add.reduceat(weighed, self._firsts)[self._run]

    def _try(self, jitter: float, residual: Array) -> tuple[Array, Array]:
        """For each axis, the negative log-likelihood and the factor on the variances that gives it."""
        self._factorise(np.full(3, jitter), np.ones(3))
        free, alike = len(residual) - len(self._firsts), np.array([[1, 1, 0], [1, 1, 0], [0, 0, 2]]) / 2
        squares = alike @ (residual * self.weigh(residual)).sum(axis=(0, 2))
        variance = np.maximum(1, squares / free)
        volume = alike @ np.log(self._factor[1]).reshape(3, -1).sum(axis=1)
        price = JITTER_PRICE * (jitter > 0) + EXCESS_PRICE * np.log(variance)
        return volume + (free * np.log(variance) + squares / variance) / 2 + price, variance

    def _factorise(self, jitter: Array, variance: Array) -> None:
        keep, white = self._keep, np.median(self._stated, axis=0) * jitter**2
        diagonal = self._stated * (1 - keep**2) + self._drift + white * (1 + keep**2)
        self._factor = cholesky_banded([(band * variance).T.ravel() for band in (-keep * white, diagonal)])
        of_offset = self._inverse(np.ones((len(keep), 3, 1)))
        self._of_offset = of_offset / np.add.reduceat(of_offset, self._firsts)[self._run]

    def _inverse(self, columns: Array) -> Array:
        keep = self._keep[:, :, None]
        news = (columns - keep * np.roll(columns, 1, axis=0)).swapaxes(0, 1)
        solved = cho_solve_banded((self._factor, False), news.reshape(-1, news.shape[2]))
        solved = solved.reshape(news.shape).swapaxes(0, 1)
        return solved - np.roll(keep * solved, -1, axis=0)
