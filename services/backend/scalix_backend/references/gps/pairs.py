"""Fixes beside the camera's positions, and their rough alignment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_backend.references.gps.fixes import Fixes, locate
from scalix_backend.references.reading import Path
from scalix_core import geometry, rows
from scalix_core.arrays import Array

BLOCK_SECONDS = 300.0  # over which the path's heading is taken not to drift
REWEIGHTINGS = 3
LEAP = 4.0  # times the usual speed, where the camera is no faster than usual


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


def velocities(pairs: Pairs) -> tuple[Array, Array]:
    """The receiver's and the camera's over each step (S, 3), without the leaps that no path could explain."""
    seconds = np.diff(pairs.time)[pairs.joined, None]
    logged, seen = (np.diff(x, axis=0)[pairs.joined] / seconds for x in (pairs.enu, pairs.position))
    speed, pace = np.linalg.norm(logged, axis=1), np.linalg.norm(seen, axis=1)
    tame = speed <= LEAP * np.median(speed) * np.maximum(1, pace / max(np.median(pace), 1e-12))
    return logged[tame], seen[tame]


def align(logged: Array, seen: Array) -> tuple[float, Array]:
    """The factor and `enu_R_world` that most of these velocities agree on."""
    error = np.linalg.norm(logged, axis=1)
    for _ in range(REWEIGHTINGS):
        weight = 1 / (1 + (error / (2 * np.median(error) + 1e-9)) ** 2)[:, None] ** 2
        rotation = geometry.best_rotation(weight * logged, seen)
        turned = seen @ rotation.T
        factor = max((weight * logged * turned).sum() / max((weight * seen**2).sum(), 1e-30), 1e-9)
        error = np.linalg.norm(logged - factor * turned, axis=1)
    return float(factor), rotation
