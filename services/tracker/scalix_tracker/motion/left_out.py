"""What was found to be no part of the scene: its landmarks, and its place in the picture."""

import math

import cv2
import numpy as np

from scalix_core import rows
from scalix_core.arrays import Array
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.odometry.posed_frame import PosedFrame

REMEMBERED = 8000  # landmarks, more than the keyframes on their way hold
CELL = 4  # pixels
REACH = 0.08  # of the picture's mean side: how far around its keypoints a thing is taken to extend
MENTIONED = 30  # keypoints of one keyframe


class LeftOut:
    def __init__(self) -> None:
        self._ids = self._untold = np.empty(0, np.int64)
        self._fixed: Tracks | None = None
        self._carries_something = False

    def note(self, posed: PosedFrame, before: PosedFrame, keyframe: PosedFrame) -> Array:
        """Take in what a frame has shown. Returns the ids now left out."""
        rejected = posed.rejected
        ids = np.concatenate([rejected.ids, _lost_among(rejected.ids, posed.tracks.landmarks, keyframe)])
        self.add(ids)
        if len(rejected.fixed):
            fixed = rows.take(before.tracks, rows.among(before.tracks.landmarks, rejected.fixed))
            self._fixed = rows.join([self._fixed, fixed]) if self._fixed else fixed
        return ids

    def add(self, ids: Array) -> None:
        if len(ids):
            self._ids = np.union1d(self._ids, ids)[-REMEMBERED:]
            self._untold = np.union1d(self._untold, ids)

    def holds(self, ids: Array) -> Array:
        return rows.among(ids, self._ids)

    def take_untold(self) -> Array | None:
        """The landmarks that the backend has yet to forget."""
        untold, self._untold = self._untold, np.empty(0, np.int64)
        return untold if len(untold) else None

    def keypoint_mask(self, posed: PosedFrame) -> Array | None:
        """Where a new keyframe may gain keypoints: not on what is still fixed to the camera."""
        if self._fixed:
            self._fixed = rows.take(self._fixed, self._fixed.have_stayed(posed.frame))
        if not self._fixed:
            return posed.frame.mask
        self._carries_something |= len(self._fixed) >= MENTIONED
        return _masked(posed.frame, _around(self._fixed.pixels, posed.tracks.pixels, posed.frame))

    def mask(self, keyframe: PosedFrame, movable: Array | None) -> Array | None:
        """A keyframe's mask, with all that is known by now."""
        frame, pixels, foreign = keyframe.frame, keyframe.tracks.pixels, self.holds(keyframe.tracks.landmarks)
        others = np.concatenate([pixels[foreign], self._fixed.pixels if self._fixed else pixels[:0]])
        return _masked(frame, movable, _around(others, pixels[~foreign], frame) if len(others) else None)

    def notes(self) -> list[str]:
        fixed = "Something in view is fixed to the camera, such as a dashboard or a caption. It was left out."
        return [fixed] if self._carries_something else []


def _lost_among(rejected: Array, followed: Array, keyframe: PosedFrame) -> Array:
    """The keyframe's new keypoints that were lost before they could be judged go with their neighbours."""
    tracks = keyframe.tracks
    if len(rejected) < MENTIONED:
        return rejected[:0]
    foreign, scene = rows.among(tracks.landmarks, rejected), rows.among(tracks.landmarks, followed)
    region = _around(tracks.pixels[foreign], tracks.pixels[scene], keyframe.frame)
    inside = region[tuple((tracks.pixels[:, ::-1] // CELL).astype(int).T)]
    return tracks.landmarks[inside & ~foreign & ~scene & (tracks.born == keyframe.frame.number)]


def _around(pixels: Array, others: Array, frame: Frame) -> Array:
    """The cells that are near these pixels, and nearer to them than to the others."""

    def distance(to: Array) -> Array:
        cells = np.ones([math.ceil(side / CELL) for side in frame.shape], np.uint8)
        cells[tuple((to[:, ::-1] // CELL).astype(int).T)] = 0
        return cv2.distanceTransform(cells, cv2.DIST_L2, 3)

    return distance(pixels) < np.minimum(distance(others), REACH * math.sqrt(frame.grey.size) / CELL)


def _masked(frame: Frame, *regions: Array | None) -> Array | None:
    mask = frame.mask
    for region in regions:
        if region is not None and region.any():
            free = cv2.resize(
                np.uint8(255) * ~region, frame.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT
            )
            mask = free if mask is None else mask & free
    return mask
