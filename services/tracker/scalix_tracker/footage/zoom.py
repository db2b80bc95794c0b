"""Follows the focal length through a zoom or a change of lens. The calibration holds for the first frame."""

import math
from dataclasses import replace

import numpy as np

from scalix_core import resection
from scalix_core.arrays import Array
from scalix_tracker.footage import lens_switch
from scalix_tracker.footage.focal_fit import FocalFit, fit_focal
from scalix_tracker.frame import Frame
from scalix_tracker.odometry import locator
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.locator import Locator
from scalix_tracker.odometry.posed_frame import PosedFrame, seen_in

MISFIT = 0.1  # cost a track, below which the calibration explains the frame as it is
LEAST_ONSET, LEAST_STEP = 0.005, 0.001  # relative change that starts a zoom, and that continues one
ONSET_COST, STEP_COST = 0.4, 0.85  # share of the misfit that may remain once the focal length is free
SURE = 5.0  # sigmas
PAUSE = 10  # frames without a change, after which a zoom has ended
FEWEST_CORNERS = 30
SWITCH_TRACKS, SWITCH_SHARE = 20, 0.25  # that must fit after a change of lens, and of those still in view
MENTIONED = 1.03  # factor; focusing changes the focal length by less


class Zoom:
    def __init__(self, locate: Locator, local_map: LocalMap) -> None:
        self._locate, self._map = locate, local_map
        self.factor = 1.0
        """On the calibration's focal length."""
        self._changed_on, self._farthest = -PAUSE - 1, 1.0
        self._times: list[float] = []  # of the first change and the last
        self._sudden = False

    def follow(
        self, last: PosedFrame, frame: Frame, predicted: Array, posed: PosedFrame | None
    ) -> PosedFrame | None:
        """The frame as `posed`, or with the focal length that explains it far better."""
        if locator.support(posed) < locator.CONVINCING * last.tracks.corners:
            switched = self._after_switch(last, frame, predicted)
            if switched and locator.support(switched) > locator.support(posed):
                self._sudden = True
                return self._adopted(switched)
        zoomed = posed and self._after_zoom(posed)
        return self._adopted(zoomed) if zoomed else posed

    def notes(self) -> list[str]:
        if max(self._farthest, 1 / self._farthest) < MENTIONED:
            return []
        first, last = self._times[0], self._times[-1]
        when = f"at {first:.1f} s" if last - first < 0.5 else f"between {first:.1f} s and {last:.1f} s"
        what = "changed its lens or its zoom" if self._sudden else "zoomed"
        return [
            f"The camera {what} {when}, to {self._farthest:.2f} times its first focal length. "
            "That was followed, but a fixed lens gives surer lengths."
        ]

    def _after_zoom(self, posed: PosedFrame) -> PosedFrame | None:
        ongoing = posed.frame.number <= self._changed_on + PAUSE
        if posed.tracks.corners < FEWEST_CORNERS or not (
            ongoing or posed.fit.cost > MISFIT * len(posed.tracks)
        ):
            return None
        fit = self._fit(posed)
        if abs(math.log(fit.factor)) < max(LEAST_STEP if ongoing else LEAST_ONSET, SURE * fit.sigma):
            return None
        zoomed = self._with(fit, posed)
        return zoomed if zoomed.fit.cost < (STEP_COST if ongoing else ONSET_COST) * posed.fit.cost else None

    def _after_switch(self, last: PosedFrame, frame: Frame, predicted: Array) -> PosedFrame | None:
        if (switch := lens_switch.find_switch(last.frame, frame)) is None:
            return None
        factor, shift = switch
        before, frame = lens_switch.enlarged(last, factor), frame.zoomed(factor)
        if len(before.tracks) < SWITCH_TRACKS:
            return None
        guesses = (locator.turned(pose, shift, frame) for pose in (predicted, last.odometry_T_camera))
        found = max((self._locate.by_flow(before, frame, guess) for guess in guesses), key=locator.support)
        for _ in range(2):  # with the first fit's focal length and pose, flow finds more tracks
            if found:
                found = self._with(self._fit(found, repeats=3), found)
                found = self._locate.by_flow(before, found.frame, found.odometry_T_camera)
        enough = found and len(found.tracks) >= max(SWITCH_TRACKS, SWITCH_SHARE * len(before.tracks))
        return found if enough else None

    def _fit(self, posed: PosedFrame, repeats: int = 1) -> FocalFit:
        landmarks = self._map.get(posed.tracks.landmarks)
        return fit_focal(posed.odometry_T_camera, landmarks, seen_in(posed.frame, posed.tracks), repeats)

    def _with(self, fit: FocalFit, posed: PosedFrame) -> PosedFrame:
        frame, landmarks = posed.frame.zoomed(fit.factor), self._map.get(posed.tracks.landmarks)
        refined = resection.refine(fit.odometry_T_camera, landmarks, seen_in(frame, posed.tracks))
        return replace(posed, frame=frame, fit=refined)

    def _adopted(self, posed: PosedFrame) -> PosedFrame:
        self.factor, self._changed_on = posed.frame.zoom, posed.frame.number
        self._farthest = max(self._farthest, self.factor, key=lambda factor: abs(np.log(factor)))
        self._times[1:] = [posed.frame.seconds]
        return posed.only(posed.fit.inliers)
