"""A camera goes on as it went, or stands still."""

from dataclasses import replace

import numpy as np

from scalix_core import geometry, resection
from scalix_core.arrays import Array
from scalix_tracker.frame import Frame
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.posed_frame import PosedFrame, seen_in

LONGEST_EXTRAPOLATION = 3.0  # in units of the last frame interval
REST, REST_SHARE = 0.25, 0.85  # pixels since the keyframe, within which this share of the corners must stay


def predicted_pose(before: PosedFrame | None, last: PosedFrame, frame: Frame) -> Array:
    """Constant velocity, unless frames were lost."""
    if before is None or frame.number - before.frame.number > 2:
        return last.odometry_T_camera
    share = (frame.seconds - last.frame.seconds) / (last.frame.seconds - before.frame.seconds)
    step = geometry.inverse(before.odometry_T_camera) @ last.odometry_T_camera
    return last.odometry_T_camera @ geometry.part_of(step, min(share, LONGEST_EXTRAPOLATION))


def at_rest(keyframe: PosedFrame, posed: PosedFrame, local_map: LocalMap) -> PosedFrame | None:
    """The frame at the keyframe's pose, if the picture has not moved since. Noise then adds no path."""
    travel = posed.tracks.travel[posed.tracks.is_corner]
    old = posed.tracks.born.max() <= keyframe.frame.number  # tracks that began later have no travel to show
    if (
        not (old and len(travel))
        or np.mean(travel < REST) < REST_SHARE
        or posed.frame.zoom != keyframe.frame.zoom
    ):
        return None
    landmarks, seen = local_map.get(posed.tracks.landmarks), seen_in(posed.frame, posed.tracks)
    return replace(posed, fit=resection.refine(keyframe.odometry_T_camera, landmarks, seen, held=True))
