"""A camera that stands still keeps its pose, so that noise adds nothing to its path."""

from dataclasses import replace

import numpy as np

from scalix_core import resection
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.posed_frame import PosedFrame, seen_in

REST, REST_SHARE = 0.25, 0.85  # pixels since the keyframe, within which this share of the corners must stay


def at_rest(keyframe: PosedFrame, posed: PosedFrame, local_map: LocalMap) -> PosedFrame | None:
    """The frame at the keyframe's pose, if nothing in the picture has moved since."""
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
