"""The frame and unit in which the tracker works, from one start to the next. No loop or merge moves it."""

from dataclasses import dataclass, field, replace

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import Landmarks, well_placed
from scalix_core.messages import Correction, Frames, KeyframeUpdate
from scalix_tracker.birth import FEWEST_FOR_SCALE
from scalix_tracker.odometry.placement import Placement


@dataclass(eq=False)
class OdometryFrame:
    units_per_local: float = 1.0
    """The tracker's unit drifts; the backend's is the one that counts."""
    placement: Placement = field(default_factory=Placement)
    reported_unmapped: bool = False
    """The latest pose was given out in the odometry frame, for want of a map."""

    def in_units(self, frames: Frames) -> Frames:
        return replace(
            frames, keyframe_T_camera=geometry.stretched(frames.keyframe_T_camera, self.units_per_local)
        )

    def match_unit(self, landmarks: Array, inverse_depth: Array, update: KeyframeUpdate) -> None:
        """Compare a keyframe's landmarks as they were sent with the answer."""
        mine, theirs = rows.common(landmarks, update.landmarks)
        refined = update.points[theirs, 2].astype(float)
        sure = well_placed(refined, update.inverse_depth_sigma[theirs].astype(float))
        if sure.sum() >= FEWEST_FOR_SCALE:
            ratio = median(inverse_depth[mine][sure] / refined[sure])
            self.units_per_local = ratio if ratio > 0 else self.units_per_local

    def landmarks_of(self, update: KeyframeUpdate, odometry_T_keyframe: Array) -> Landmarks:
        points, sigma = update.points.astype(float), update.inverse_depth_sigma.astype(float)
        points[:, 2] *= self.units_per_local
        return Landmarks.anchored(odometry_T_keyframe, points, sigma * self.units_per_local)

    def move(self, update: KeyframeUpdate, odometry_T_keyframe: Array) -> Correction | None:
        """Take the place that the backend gives. Returns the jump, if an event caused it."""
        before, self.placement = (
            self.placement,
            Placement.of(update, odometry_T_keyframe, self.units_per_local),
        )
        reported_unmapped, self.reported_unmapped = self.reported_unmapped, False
        if update.event is None:
            return None
        if (
            before.map_id is None and not reported_unmapped
        ):  # nobody saw the odometry frame, so nothing has to move
            return Correction(update.event, None, np.eye(4))
        new_S_old = self.placement.world_S_odometry @ np.linalg.inv(before.world_S_odometry)
        return Correction(update.event, before.map_id, new_S_old)
