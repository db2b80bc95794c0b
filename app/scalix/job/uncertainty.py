"""Adds the doubt about the focal length to the estimator's own, which takes the camera as given.

The network's depth is proportional to the focal length, and its error is the same in every keyframe. No
number of keyframes averages it out.
"""

import math
from dataclasses import replace

import numpy as np

from scalix_core.messages import TrackResult
from scalix_core.results import RunResult, Trajectory


def widened_frame(result: TrackResult, sigma: float) -> TrackResult:
    if not sigma or result.covariance is None or result.world_T_camera is None:
        return result
    stretch = np.r_[sigma * result.world_T_camera[:3, 3], np.zeros(3)]  # about the map's origin
    return replace(result, covariance=result.covariance + np.outer(stretch, stretch))


def widened_run(result: RunResult, sigma: float) -> RunResult:
    return replace(
        result, session=replace(result.session, trajectory=_widened(result.session.trajectory, sigma))
    )


def _widened(trajectory: Trajectory, sigma: float) -> Trajectory:
    others = tuple(_widened(other, sigma) for other in trajectory.other_maps)
    return replace(trajectory, scale_sigma=math.hypot(trajectory.scale_sigma, sigma), other_maps=others)
