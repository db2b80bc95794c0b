"""Fixes beside the camera's positions, roughly aligned, and the steps between them that cannot be right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_backend.references.gps.fixes import Fixes, locate
from scalix_backend.references.motion.rotation import best_rotation
from scalix_backend.references.reading import Path
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma

WANDER_SECONDS = 30.0  # for which a receiver's error persists
BLOCK_SECONDS = 300.0  # over which the path's heading is taken not to drift
REWEIGHTINGS = 3
JUMP = 5.0  # sigmas of a step
DRIFT = 0.25  # share of a step by which the path itself may be wrong
STRIDE = 5  # steps, over which a slow camera shows that the receiver is stuck


@dataclass(frozen=True)
class Pairs:
    piece: Array  # (F,)
    time: Array  # (F,), seconds on the camera's clock
    position: Array  # (F, 3), the camera's in the map
    place: Array  # these four as in `Fixes`
    enu: Array
    sigma: Array
    repeated: Array

    def __len__(self) -> int:
        return len(self.time)

    @property
    def joined(self) -> Array:
        """(F − 1,): the step to the next fix lies within one piece of path."""
        return np.diff(self.piece) == 0


def pair(paths: Sequence[Path], fixes: Fixes, offset: float) -> list[Pairs]:
    """In blocks, each of which gets a rotation of its own."""
    piece, position = locate(paths, fixes.time - offset)
    pairs = Pairs(piece, fixes.time - offset, position, fixes.place, fixes.enu, fixes.sigma, fixes.repeated)
    pairs = rows.take(pairs, piece >= 0)
    if not len(pairs):
        return []
    count = int(min(np.ptp(pairs.time) / BLOCK_SECONDS, len(pairs) / 10)) + 1
    blocks = [rows.take(pairs, part) for part in np.array_split(np.arange(len(pairs)), count)]
    return [block for block in blocks if block.joined.sum() > 2]


def align(pairs: Pairs) -> tuple[float, Array]:
    """The factor and `enu_R_world` that most steps agree on."""
    seconds = np.diff(pairs.time)[pairs.joined, None]
    logged, seen = (np.diff(x, axis=0)[pairs.joined] / seconds for x in (pairs.enu, pairs.position))
    error = np.linalg.norm(logged, axis=1)
    for _ in range(REWEIGHTINGS):
        weight = 1 / (1 + (error / (2 * np.median(error) + 1e-9)) ** 2)[:, None] ** 2
        rotation = best_rotation(weight * logged, seen)
        turned = seen @ rotation.T
        factor = max((weight * logged * turned).sum() / max((weight * seen**2).sum(), 1e-30), 1e-9)
        error = np.linalg.norm(logged - factor * turned, axis=1)
    return float(factor), rotation


def wander(sigma: Array, seconds: Array) -> Array:
    """The sigma of the change, over so many seconds, in an error of this sigma."""
    return sigma * np.sqrt(2 * (1 - np.exp(-seconds / WANDER_SECONDS)))


def sound_steps(pairs: Pairs, predicted: Array) -> Array:
    """(F − 1,): the receiver neither jumped nor stuck. `predicted` (F, 3) is the aligned path."""
    sound, error = pairs.joined, pairs.enu - predicted
    for stride in (1, STRIDE):
        whole = np.convolve(sound, np.ones(stride), "valid") == stride
        if stride >= len(pairs) or not whole.any():
            break
        change, seconds = error[stride:] - error[:-stride], pairs.time[stride:] - pairs.time[:-stride]
        sigmas = wander(np.maximum(pairs.sigma[stride:], pairs.sigma[:-stride]), seconds[:, None])
        sigmas[:, :2] *= max(1, robust_sigma((change / sigmas)[whole, :2]))
        sigmas[:, 2] *= max(1, robust_sigma((change / sigmas)[whole, 2]))
        length = np.linalg.norm(predicted[stride:] - predicted[:-stride], axis=1)
        wild = (np.linalg.norm(change / sigmas, axis=1) > JUMP) & (
            np.linalg.norm(change, axis=1) > DRIFT * length
        )
        sound = sound & (np.convolve(wild & whole, np.ones(stride)) == 0)
    return sound
