"""A frame with its tracks and its pose."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import Landmarks, positions, well_placed
from scalix_core.resection import Resection, Seen
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame

SURE_DEPTH = 0.1  # relative sigma


@dataclass(frozen=True)
class Rejected:
    """The ids of tracks that this frame showed to be no part of the scene."""

    moving: Array = field(default_factory=lambda: np.empty(0, np.int64))
    fixed: Array = field(default_factory=lambda: np.empty(0, np.int64))  # to the camera

    @property
    def ids(self) -> Array:
        return np.concatenate([self.moving, self.fixed])


@dataclass(frozen=True)
class PosedFrame:
    frame: Frame
    tracks: Tracks
    fit: Resection  # with a row for each track
    rejected: Rejected = field(default_factory=Rejected)

    @property
    def odometry_T_camera(self) -> Array:
        return self.fit.world_T_camera

    def way_from(self, earlier: "PosedFrame") -> float:
        """The distance between the two cameras, as a share of the scene's depth."""
        baseline = math.dist(self.odometry_T_camera[:3, 3], earlier.odometry_T_camera[:3, 3])
        return baseline * median(self.fit.landmarks.points[:, 2])

    def sure_points(self, landmarks: Landmarks) -> Array:
        """Those of the landmarks that are well placed (P, 3) in the camera."""
        points, sigma, in_front = landmarks.seen_from(self.odometry_T_camera)
        return positions(points[in_front & well_placed(points[:, 2], sigma, SURE_DEPTH)])

    def only(self, which: Array) -> "PosedFrame":
        """The tracks for which `which` (N,) is true."""
        if which.all():
            return self
        fit = replace(self.fit, chi2=self.fit.chi2[which], landmarks=rows.take(self.fit.landmarks, which))
        return replace(self, tracks=rows.take(self.tracks, which), fit=fit)

    def without(self, ids: Array) -> "PosedFrame":
        return self.only(~rows.among(self.tracks.landmarks, ids)) if len(ids) else self


def seen_in(frame: Frame, tracks: Tracks) -> Seen:
    return Seen(
        rays=frame.camera.unproject(tracks.pixels), whitening=tracks.whitening, focal=frame.camera.focal
    )
