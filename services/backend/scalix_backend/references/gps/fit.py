"""The similarity between a stretch of path and its fixes, by generalised least squares."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.gps.errors import Errors
from scalix_backend.references.gps.pairs import Pairs, align, sound_steps
from scalix_backend.references.motion.rotation import best_rotation
from scalix_backend.references.motion.steps import Votes
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.references import Up

ITERATIONS = 4
VAGUE = 0.1  # information on the factor's logarithm and on each angle, that keeps a standing camera solvable


@dataclass(frozen=True)
class Fit:
    pairs: Pairs
    sound: Array  # (F − 1,), the steps that were used
    factor: float
    enu_R_world: Array
    information: Array  # (3, 3), on the rotation about east, north and up, from the fixes alone
    excess: float  # see `Errors`
    votes: Votes


def fit(pairs: Pairs, up: Up) -> Fit | None:
    """`up` settles what the fixes leave open, such as the roll about a straight road. None if all jump."""
    factor, rotation = align(pairs)
    position = pairs.position - pairs.position.mean(axis=0)
    sound = sound_steps(pairs, factor * position @ rotation.T)
    if sound.sum() < 2:
        return None
    errors = Errors(pairs, factor * position @ rotation.T, sound)
    rotation = _levelled(pairs, factor * position, sound, up)
    for _ in range(ITERATIONS):
        predicted = factor * position @ rotation.T
        # The columns: the misfit, and how the path moves with the factor's logarithm and with the rotation.
        columns = np.dstack([pairs.enu - predicted, predicted, -geometry.skew(predicted)])
        weighed = errors.weigh(columns)
        products = np.einsum("fai,faj->ij", columns, weighed)
        tilt = rotation @ up.vector
        prior = np.c_[(0, 0, 1) - tilt, np.zeros(3), -geometry.skew(tilt)] / up.sigma
        system = products + prior.T @ prior + np.diag([0, *[VAGUE] * 4])
        step = np.linalg.solve(system[1:, 1:], system[1:, 0])
        factor, rotation = factor * np.exp(step[0].clip(-1, 1)), geometry.exp_rotation(step[1:]) @ rotation

    left = weighed[:, :, 0] - weighed[:, :, 1:] @ step
    stretch = weighed[:, :, 1] - weighed[:, :, 2:] @ np.linalg.solve(system[2:, 2:], system[2:, 1])
    # A longer step moves every later position with it.
    later = np.cumsum(np.dstack([stretch, left])[::-1], axis=0)[-2::-1]
    weight, pull = np.einsum("fa,fai->if", np.diff(predicted, axis=0), later)
    votes = Votes(pairs.piece[1:], pairs.time[:-1], pairs.time[1:], weight, weight * np.log(factor) + pull)
    return Fit(pairs, sound, factor, rotation, products[2:, 2:], errors.excess, rows.take(votes, sound))


def _levelled(pairs: Pairs, position: Array, sound: Array, up: Up) -> Array:
    """A first rotation that is not upside down on a straight road. A metre is about a step's noise."""
    logged, seen = (np.diff(x, axis=0)[sound] for x in (pairs.enu, position))
    return best_rotation(np.vstack([logged, (0, 0, 1 / up.sigma)]), np.vstack([seen, up.vector / up.sigma]))
