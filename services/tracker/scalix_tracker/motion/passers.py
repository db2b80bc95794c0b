"""What passes a camera at rest. It is known by the frame before, however little of the scene it leaves."""

from dataclasses import replace

import numpy as np

from scalix_core import resection, rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_tracker.features import keypoints
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.motion.rigidity import MOVED, STILL
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.motion_model import REST
from scalix_tracker.odometry.posed_frame import PosedFrame, seen_in

LARGE = 30  # keypoints
COVERING = 0.75  # share of a keyframe's keypoints
FITTING = 0.8  # share of the tracks
SAMPLE, SHOWING = 150, 0.6  # keypoints, and the share of them that rests once the scene is back
LONGEST_WAIT = 5.0  # seconds for the scene to show again


class Passers:
    def __init__(self, local_map: LocalMap) -> None:
        self._map = local_map
        self._before: Frame | None = None  # while something large passes
        self._covered_at: float | None = None  # seconds, of the last pose, if little else was in view
        self._gave_up_at: float | None = None

    def judge(self, keyframe: PosedFrame, before: PosedFrame, posed: PosedFrame) -> PosedFrame | None:
        """A sliver of the scene fixes no pose, as a few strays drag it. So the camera rests, or is lost."""
        if self._before is None and len(posed.rejected.moving) < LARGE:
            return posed
        covered, rests = self._covered_at is not None, _rests(posed, before)
        if rests and median(posed.tracks.travel) < STILL and posed.frame.zoom == keyframe.frame.zoom:
            posed = self._at(keyframe, _without_strays(posed))
        elif covered and not rests:
            held = self._at(keyframe, posed)
            if rests := held.fit.count >= FITTING * len(posed.tracks):
                posed = held.only(held.fit.inliers)
            elif len(posed.tracks) < LARGE:
                return None
        self._before = before.frame if rests else None
        self._covered_at = posed.frame.seconds if rests and covered else None
        return posed

    def among(self, keyframe: PosedFrame) -> Array:
        """The ids of a keyframe's new keypoints that do not rest. One on an edge cannot show that it does."""
        tracks = keyframe.tracks
        if self._before is None:
            return tracks.landmarks[:0]
        new = tracks.born == keyframe.frame.number
        moved = new & ~tracks.have_stayed(self._before)
        passing = moved | (new & ~tracks.is_corner)
        self._covered_at = keyframe.frame.seconds if passing.mean() > COVERING else None
        if (moved & tracks.is_corner).sum() < LARGE:
            self._before = None
            return tracks.landmarks[:0]
        return tracks.landmarks[passing]

    def hide_scene(self, frame: Frame) -> bool:
        """Whether a map begun on this lost frame would be one of the thing that passes."""
        if self._covered_at is None or self._before is None:
            return False
        pixels = keypoints.detect(frame.grey, frame.mask, np.empty((0, 2)), SAMPLE)
        stayed = Tracks.start(frame, np.arange(len(pixels)), pixels).have_stayed(self._before)
        self._before = frame
        if stayed.sum() > SHOWING * len(pixels):
            return False
        if frame.seconds < self._covered_at + LONGEST_WAIT:
            return True
        self._gave_up_at = self._gave_up_at or self._covered_at
        return False

    def restart(self) -> None:
        self._before = self._covered_at = None

    def notes(self) -> list[str]:
        if self._gave_up_at is None:
            return []
        return [
            f"Something that passed hid the scene at {self._gave_up_at:.1f} s, "
            f"for over {LONGEST_WAIT:.0f} s. The poses after that may follow it instead of the scene."
        ]

    def _at(self, keyframe: PosedFrame, posed: PosedFrame) -> PosedFrame:
        landmarks, seen = self._map.get(posed.tracks.landmarks), seen_in(posed.frame, posed.tracks)
        return replace(posed, fit=resection.refine(keyframe.odometry_T_camera, landmarks, seen, held=True))


def _without_strays(posed: PosedFrame) -> PosedFrame:
    strays = posed.tracks.travel > MOVED
    moving = np.concatenate([posed.rejected.moving, posed.tracks.landmarks[strays]])
    return replace(posed.only(~strays), rejected=replace(posed.rejected, moving=moving))


def _rests(posed: PosedFrame, before: PosedFrame) -> bool:
    now, then = rows.common(posed.tracks.landmarks, before.tracks.landmarks)
    steps = np.hypot(*(posed.tracks.pixels[now] - before.tracks.pixels[then]).T)
    return len(steps) > 0 and median(steps) < REST
