"""What passes a camera in place. It is known by the frame before, however little of the scene it leaves."""

from dataclasses import replace

import numpy as np

from scalix_core import resection, rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_tracker.features import keypoints
from scalix_tracker.features.tracks import Tracks
from scalix_tracker.frame import Frame
from scalix_tracker.motion.rigidity import FEWEST_STILL, MOVED, STILL
from scalix_tracker.motion.turn import Turn
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.posed_frame import PosedFrame, seen_in

STEADY = 0.4  # pixels a frame that a turn may leave unexplained
NEIGHBOURS = 7
SLIVER = 50  # corners
LARGE = 30  # keypoints
COVERING = 0.75  # share of a keyframe's keypoints
FITTING = 0.8  # share of the tracks
SAMPLE, SHOWING = 150, 0.6  # keypoints, and the share of them that rests once the scene is back
LONGEST_WAIT = 5.0  # seconds for the scene to show again


class Passers:
    def __init__(self, local_map: LocalMap) -> None:
        self._map = local_map
        self._before: Frame | None = None  # while something large passes
        self._turn: Turn | None = None  # since that frame
        self._covered_at: float | None = None  # seconds, of the last pose, if little else was in view
        self._gave_up_at: float | None = None

    def judge(self, keyframe: PosedFrame, before: PosedFrame, posed: PosedFrame) -> PosedFrame | None:
        """A sliver of the scene fixes no pose, as a few strays drag it. So the camera stays, or is lost."""
        if self._before is None and len(posed.rejected.moving) < LARGE:
            return posed
        covered, turn = self._covered_at is not None, _only_turn(posed, before)
        if turn and posed.frame.zoom == keyframe.frame.zoom:
            posed = self._in_place(keyframe, posed)
        elif covered and not turn:
            held = self._at(keyframe.odometry_T_camera, posed)
            if held.fit.count >= FITTING * len(posed.tracks):
                posed, turn = held.only(held.fit.inliers), Turn(posed.frame.camera, np.eye(3))
            elif posed.tracks.is_corner.sum() < SLIVER:
                return None
        self._before, self._turn = before.frame if turn else None, turn
        self._covered_at = posed.frame.seconds if turn and covered else None
        return posed

    def among(self, keyframe: PosedFrame) -> Array:
        """The ids of a keyframe's new keypoints that do not rest. One on an edge cannot show that it does."""
        tracks = keyframe.tracks
        if self._before is None or self._turn is None:
            return tracks.landmarks[:0]
        new = tracks.born == keyframe.frame.number
        moved = new & ~replace(tracks, pixels=self._turn.undone(tracks.pixels)).have_stayed(self._before)
        passing = moved | (new & (~tracks.is_corner | _surrounded(moved, tracks)))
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

    def _in_place(self, keyframe: PosedFrame, posed: PosedFrame) -> PosedFrame:
        """Without strays and at the keyframe's place, if a turn explains the picture since."""
        tracks = posed.tracks
        turn = Turn.between(posed.frame.camera, tracks.at_keyframe, tracks.pixels)
        left = turn.unexplained(tracks.at_keyframe, tracks.pixels)
        if median(left) > STILL:
            return posed
        moving = np.concatenate([posed.rejected.moving, tracks.landmarks[left > MOVED]])
        posed = replace(posed.only(left <= MOVED), rejected=replace(posed.rejected, moving=moving))
        pose = keyframe.odometry_T_camera
        return self._at(pose if median(tracks.travel) < STILL else pose @ turn.before_T_after, posed)

    def _at(self, odometry_T_camera: Array, posed: PosedFrame) -> PosedFrame:
        landmarks, seen = self._map.get(posed.tracks.landmarks), seen_in(posed.frame, posed.tracks)
        return replace(posed, fit=resection.refine(odometry_T_camera, landmarks, seen, held=True))


def _surrounded(moved: Array, tracks: Tracks) -> Array:
    """Which keypoints lie among corners that moved. In a pattern, some find a look-alike in their place."""
    corners = tracks.is_corner
    distance = np.square(tracks.pixels[:, None] - tracks.pixels[corners]).sum(axis=2)
    nearest = np.argsort(distance, axis=1)[:, :NEIGHBOURS]
    return moved[corners][nearest].sum(axis=1) > NEIGHBOURS / 2


def _only_turn(posed: PosedFrame, before: PosedFrame) -> Turn | None:
    """The turn between the two frames, if the camera stayed in place."""
    corners = rows.take(posed.tracks, posed.tracks.is_corner)
    now, then = rows.common(corners.landmarks, before.tracks.landmarks)
    if len(now) < FEWEST_STILL:
        return None
    pixels = before.tracks.pixels[then], corners.pixels[now]
    turn = Turn.between(posed.frame.camera, *pixels)
    return turn if median(turn.unexplained(*pixels)) < STEADY else None
