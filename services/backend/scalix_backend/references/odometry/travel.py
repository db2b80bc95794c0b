"""How far the camera travelled. Long chords cut its corners, and short ones add up its jitter."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.references.motion.steps import Steps
from scalix_backend.references.reading import Path
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma

SHORTEST_CHORD, LONGEST_CHORD = 0.1, 0.5  # s
CHORD_IN_JITTERS = 15.0  # jitter then adds under 1% to the length


def travel(paths: Sequence[Path], steps: Steps) -> tuple[Array, float]:
    """The length of each step, and the relative sigma that the choice of chords leaves to their sum."""
    distance, coarser = np.zeros((2, len(steps)))
    for piece in np.unique(steps.piece):
        path, own = paths[piece], steps.piece == piece
        usual_speed = np.quantile(np.linalg.norm(steps.shift[own], axis=1) / steps.seconds[own], 0.7)
        stride = _stride(path, float(usual_speed))
        for lengths, frames in ((distance, stride), (coarser, 2 * stride)):
            times, along = _along(path, frames)
            lengths[own] = np.interp(steps.end[own], times, along) - np.interp(steps.start[own], times, along)
    return distance, abs(1 - coarser.sum() / max(distance.sum(), 1e-12)) / 2


def _stride(path: Path, speed: float) -> int:
    """Frames to a chord."""
    interval = np.median(np.diff(path.timestamps))
    shortest = max(1, round(SHORTEST_CHORD / interval))
    jerks = np.diff(path.world_T_camera[::shortest, :3, 3], 3, axis=0)
    jitter = robust_sigma(jerks) / np.sqrt(20) if len(jerks) else 0.0  # 20 = 1² + 3² + 3² + 1²
    return max(shortest, round(min(CHORD_IN_JITTERS * jitter / max(speed, 1e-12), LONGEST_CHORD) / interval))


def _along(path: Path, stride: int) -> tuple[Array, Array]:
    last = len(path.timestamps) - 1
    frames = np.append(np.arange(0, last, stride), last)
    chords = np.linalg.norm(np.diff(path.world_T_camera[frames, :3, 3], axis=0), axis=1)
    return path.timestamps[frames], np.append(0, np.cumsum(chords))
