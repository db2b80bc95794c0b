"""Adds the doubt about the focal length to the estimator's own, which takes the camera as given.

The network's depth is proportional to the focal length, and its error is the same in every keyframe. No
number of keyframes averages it out, and neither does a height or a marker: these too give distances along
the optical axis in proportion to the focal length. Only a sensor that measures the path itself is free of it.
"""

import math
from dataclasses import replace

import numpy as np

from scalix_core.messages import UNKNOWN_SCALE_SIGMA, TrackResult
from scalix_core.references import GPS, IMU, ODOMETRY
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
    widened = math.hypot(trajectory.scale_sigma, sigma * _camera_share(trajectory))
    return replace(
        trajectory, scale_sigma=widened if widened < UNKNOWN_SCALE_SIGMA else math.inf, other_maps=others
    )


def _camera_share(trajectory: Trajectory) -> float:
    """The weight in the final scale of what depends on the focal length."""
    sensors = [r.sigma for r in trajectory.references if r.used and r.kind in (GPS, IMU, ODOMETRY)]
    return max(0.0, 1 - sum((trajectory.scale_sigma / sigma) ** 2 for sigma in sensors if sigma))
