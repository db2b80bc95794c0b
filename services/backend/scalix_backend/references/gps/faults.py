"""Where a receiver jumped or stuck, as one does between houses and in a tunnel."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.references.gps.errors import wander
from scalix_backend.references.gps.fixes import locate
from scalix_backend.references.gps.pairs import Pairs
from scalix_backend.references.motion.steps import NOTABLE
from scalix_backend.references.reading import Path
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma

JUMP = 5.0  # sigmas of a step
DRIFT = 0.25  # share of a step by which the path itself may be wrong
STRIDE = 5  # steps, over which even a slow camera shows that the receiver is stuck
STUCK = 0.4  # share of the camera's way; a receiver that made less of it is stuck
BEHIND = 3.0  # sigmas, by which it must also have fallen behind


def sound_steps(pairs: Pairs, predicted: Array) -> Array:
    """(F − 1,): the receiver neither jumped nor stuck. `predicted` (F, 3) is the aligned path."""
    sound = pairs.joined
    if len(pairs) > STRIDE:
        logged, seen, sigmas = _changes(pairs, predicted, STRIDE)
        made, way = np.linalg.norm(logged[:, :2], axis=1), np.linalg.norm(seen[:, :2], axis=1)
        stuck = (made < STUCK * way) & (way - made > BEHIND * sigmas[:, 0])
        sound = sound & (np.convolve(stuck, np.ones(STRIDE)) == 0)
    logged, seen, sigmas = _changes(pairs, predicted, 1)
    error = (logged - seen) / sigmas
    for axes in (slice(2), slice(2, 3)):
        error[:, axes] /= max(1, robust_sigma(error[sound, axes])) if sound.any() else 1
    far = np.linalg.norm(logged - seen, axis=1) > DRIFT * np.linalg.norm(seen, axis=1)
    return sound & ~(far & (np.linalg.norm(error, axis=1) > JUMP))


def frozen_seconds(paths: Sequence[Path], pairs: Pairs, factor: float) -> float:
    """For how long the receiver repeated one position while the camera moved on."""
    piece, until = locate(paths, pairs.time + pairs.repeated)
    moved = factor * np.linalg.norm(until - pairs.position, axis=1) > BEHIND * pairs.sigma[:, 0]
    return float(pairs.repeated[(pairs.repeated > NOTABLE) & (moved | (piece < 0))].sum())


def _changes(pairs: Pairs, predicted: Array, stride: int) -> tuple[Array, Array, Array]:
    """Over so many steps: the receiver's, the camera's, and the sigmas of their difference."""
    logged, seen, seconds = (x[stride:] - x[:-stride] for x in (pairs.enu, predicted, pairs.time[:, None]))
    return logged, seen, wander(np.maximum(pairs.sigma[stride:], pairs.sigma[:-stride]), seconds)
