"""A run cut into blocks that are fitted one by one, and what they say together."""

import numpy as np

from scalix_backend.references.imu import accelerometer
from scalix_backend.references.imu.accelerometer import BIAS_SIGMA, GRAVITY, Fit, Prior
from scalix_backend.references.imu.preintegration import Triples
from scalix_backend.references.reading import Reading
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.references import Up

BLOCK_SECONDS = 40.0  # over which the bias and the map's tilt are taken to hold
FEWEST_STEPS = 7
GAIN_SIGMA = 0.01  # relative, of a consumer accelerometer
TILT_SIGMA = 0.01  # rad, by which its axes are skewed and the map's own tilt drifts
WIDEST_SIGMA = 0.1  # relative; noise alone can pass for a scale that is less sure
MOST_DILUTION = 0.15  # see `Fit`
LIVELY = 0.3  # m/s², RMS; the camera must show an acceleration this large
SPAN_SECONDS, SPAN_SIGMA = 4.0, 0.03  # s and relative, the least that a span holds


def in_blocks(triples: Triples) -> list[Triples]:
    blocks = []
    for piece in np.unique(triples.piece[triples.known]):
        known = np.flatnonzero((triples.piece == piece) & triples.known)
        count = int((triples.end[known[-1]] - triples.start[known[0]]) / BLOCK_SECONDS) + 1
        blocks += [
            rows.take(triples, part) for part in np.array_split(np.arange(known[0], known[-1] + 1), count)
        ]
    return [block for block in blocks if block.known.sum() >= FEWEST_STEPS]


def read(blocks: list[Triples], prior: Prior) -> Reading:
    fits = [fit for block in blocks if (fit := accelerometer.fit(block, prior)) and _tells(fit)]
    if not fits:
        return _without_scale(blocks, prior)
    weights = [fit.votes.weight.sum() for fit in fits]
    dilution = np.average([fit.dilution for fit in fits], weights=weights)
    return Reading(
        rows.join([fit.votes for fit in fits]).spans(SPAN_SECONDS, SPAN_SIGMA),
        shared_sigma=float(np.hypot(GAIN_SIGMA, dilution / 2)),
        up=_mean_up([fit.up for fit in fits]),
    )


def _tells(fit: Fit) -> bool:
    return fit.votes.weight.sum() > WIDEST_SIGMA**-2 and fit.dilution < MOST_DILUTION


def _without_scale(blocks: list[Triples], prior: Prior) -> Reading:
    """At a steady speed the accelerometer feels gravity alone."""
    felt = np.vstack([accelerometer.motions(block, prior.camera_T_imu)[1] for block in blocks])
    mean, unrest = felt.mean(axis=0), float(np.linalg.norm(felt.std(axis=0)))
    if unrest > LIVELY:
        return Reading(reason="its accelerations do not match those of the camera's path")
    mounted = 1 / np.linalg.eigvalsh(prior.information)[1]
    up = Up(mean / np.linalg.norm(mean), float(np.sqrt((BIAS_SIGMA**2 + LIVELY**2) / GRAVITY**2 + mounted)))
    return Reading(
        up=up, reason="the speed hardly changed, and an IMU learns the size only from accelerations"
    )


def _mean_up(ups: list[Up]) -> Up:
    """The blocks share one bias, so together they are no surer than the best of them."""
    vectors, sigmas = np.array([up.vector for up in ups]), np.array([up.sigma for up in ups])
    mean: Array = np.average(vectors, axis=0, weights=sigmas**-2)
    scatter = np.average(((vectors - mean) ** 2).sum(axis=1), weights=sigmas**-2)
    return Up(mean / np.linalg.norm(mean), float(np.sqrt(max(sigmas.min() ** 2, scatter) + TILT_SIGMA**2)))
