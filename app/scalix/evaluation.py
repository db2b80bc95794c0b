"""The absolute trajectory error of an estimate, after aligning it to the truth."""

import math
from dataclasses import dataclass

import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.geometry import best_rotation, pose
from scalix_core.results import Trajectory

MAX_GAP = 0.01  # seconds between two poses of the same moment
FEWEST_PAIRS = 3  # poses that fix an alignment
STANDING_STILL = 1e-9  # m, RMS; a path with less spread has no size


@dataclass(frozen=True)
class Score:
    path: float  # metres, the length of the whole true path
    matched: int  # true poses that have an estimate
    tracked: float  # their share of all true poses
    se3: float  # metres, RMS position error after a rigid alignment
    sim3: float  # the same when the alignment may also scale
    scale: float  # estimated size over true size; NaN if either camera never moved


def score(truth: Trajectory, estimate: Trajectory, max_gap: float = MAX_GAP) -> Score:
    true, estimated = _paired_positions(truth, estimate, max_gap)
    true, estimated = true - true.mean(0), estimated - estimated.mean(0)
    estimated = estimated @ best_rotation(true, estimated).T
    stretch = (true * estimated).sum() / (estimated**2).sum() if _rms(estimated) > STANDING_STILL else 0.0
    return Score(
        path=path_length(truth),
        matched=len(true),
        tracked=len(true) / len(truth),
        se3=_rms(true - estimated),
        sim3=_rms(true - stretch * estimated),
        scale=float(1 / stretch) if stretch > 0 and _rms(true) > STANDING_STILL else math.nan,
    )


def align(truth: Trajectory, estimate: Trajectory, max_gap: float = MAX_GAP) -> Array:
    """`truth_T_estimate`, the rigid transform between the two world frames that leaves the least error."""
    true, estimated = _paired_positions(truth, estimate, max_gap)
    rotation = best_rotation(true - true.mean(0), estimated - estimated.mean(0))
    return pose(rotation, true.mean(0) - rotation @ estimated.mean(0))


def path_length(trajectory: Trajectory) -> float:
    return float(np.linalg.norm(np.diff(trajectory.world_T_camera[:, :3, 3], axis=0), axis=1).sum())


def _paired_positions(truth: Trajectory, estimate: Trajectory, max_gap: float) -> tuple[Array, Array]:
    """Each true pose pairs with at most one estimate, the closest in time."""
    if min(len(truth), len(estimate)) < FEWEST_PAIRS:
        raise InputError(
            f"a comparison needs {FEWEST_PAIRS} poses: "
            f"the truth has {len(truth)} and the estimate {len(estimate)}"
        )
    true_times, times = truth.timestamps, estimate.timestamps
    nearest = np.searchsorted((true_times[1:] + true_times[:-1]) / 2, times)
    gaps = np.abs(true_times[nearest] - times)
    close = np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps <= max_gap)]
    rows, first = np.unique(nearest[close], return_index=True)
    if len(rows) < FEWEST_PAIRS:
        raise InputError(
            f"only {len(rows)} poses lie within {max_gap:g} s of a true one: the truth runs from "
            f"{true_times[0]:.3f} to {true_times[-1]:.3f} s, "
            f"the estimate from {times[0]:.3f} to {times[-1]:.3f} s"
        )
    return truth.world_T_camera[rows, :3, 3], estimate.world_T_camera[close[first], :3, 3]


def _rms(vectors: Array) -> float:
    return math.sqrt((vectors**2).sum(1).mean())
