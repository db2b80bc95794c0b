"""The similarity between a stretch of path and its fixes, by generalised least squares."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.gps.errors import Errors
from scalix_backend.references.gps.faults import sound_steps
from scalix_backend.references.gps.pairs import Pairs, align, velocities
from scalix_backend.references.motion.steps import Votes
from scalix_core import geometry, rows
from scalix_core.arrays import Array

ITERATIONS = 6
REVIEWS = (0, 3)  # the iterations before which the faults and the errors are judged
PATH_DRIFT = 0.02  # share of its size by which a good path is out of shape
UPRIGHT = 0.5  # rad; the pictures can be far out about the vertical, and that must not bend the size
VAGUE = 0.1  # information on the factor's logarithm and on each angle, that keeps a standing camera solvable


@dataclass(frozen=True)
class Fit:
    pairs: Pairs
    sound: Array  # (F − 1,), the steps that were used
    factor: float
    enu_R_world: Array
    information: Array  # (3, 3), on the rotation about east, north and up, from the fixes alone
    excess: float  # how many times too large the errors are, step by step or as a whole
    misfit: float  # the RMS distance from the fixes, over the size of the path
    votes: Votes


def fit(pairs: Pairs, up: Array) -> Fit | None:
    """`up` settles what the fixes leave open, such as the roll about a straight road. None if all jump."""
    factor, rotation = align(*velocities(pairs))
    position = pairs.position - pairs.position.mean(axis=0)
    for iteration in range(ITERATIONS):
        if iteration in REVIEWS:
            sound = sound_steps(pairs, factor * position @ rotation.T)
            if sound.sum() < 2:
                return None
            errors = Errors(pairs, factor * position @ rotation.T, sound)
        if not iteration:
            rotation = _levelled(pairs, factor * position, sound, up)
        predicted = factor * position @ rotation.T
        # The columns: the misfit, and how the path moves with the factor's logarithm and with the rotation.
        columns = np.dstack([pairs.enu - predicted, predicted, -geometry.skew(predicted)])
        weighed = errors.weigh(columns)
        products = np.einsum("fai,faj->ij", columns, weighed)
        tilt = rotation @ up
        prior = np.c_[(0, 0, 1) - tilt, np.zeros(3), -geometry.skew(tilt)] / UPRIGHT
        system = products + prior.T @ prior + np.diag([0, *[VAGUE] * 4])
        step = np.linalg.solve(system[1:, 1:], system[1:, 0])
        factor, rotation = factor * np.exp(step[0].clip(-1, 1)), geometry.exp_rotation(step[1:]) @ rotation

    information = products[1, 1] - system[1, 2:] @ np.linalg.solve(system[2:, 2:], system[2:, 1])
    votes = _votes(pairs, predicted, sound / errors.of_steps.T, np.log(factor), information)
    apart = np.linalg.norm(np.cumsum(np.diff(columns[:, :2, 0], axis=0) * sound[:, None], axis=0).std(axis=0))
    size = max(float(np.linalg.norm(predicted.std(axis=0))), 1e-6)
    excess = max(errors.excess, float(apart / np.hypot(errors.reach, PATH_DRIFT * size)))
    return Fit(
        pairs, sound, factor, rotation, products[2:, 2:], excess, float(apart / size), rows.take(votes, sound)
    )


def _votes(pairs: Pairs, predicted: Array, precision: Array, mean: float, information: float) -> Votes:
    """The steps tell how the factor varies. Its mean is the joint fit's, which is surer."""
    seen, logged = np.diff(predicted, axis=0), np.diff(pairs.enu, axis=0)
    weight, pull = (precision.T * seen**2).sum(axis=1), (precision.T * seen * (logged - seen)).sum(axis=1)
    total = max(weight.sum(), 1e-30)
    moment, share = pull + weight * (mean - pull.sum() / total), np.clip(information / total, 0, 1)
    return Votes(pairs.piece[1:], pairs.time[:-1], pairs.time[1:], share * weight, share * moment)


def _levelled(pairs: Pairs, position: Array, sound: Array, up: Array) -> Array:
    """A first rotation that is not upside down on a straight road. A metre is about a step's noise."""
    logged, seen = (np.diff(x, axis=0)[sound] for x in (pairs.enu, position))
    return geometry.best_rotation(np.vstack([logged, (0, 0, 1 / UPRIGHT)]), np.vstack([seen, up / UPRIGHT]))
