"""Follows the focal length through a zoom or a change of lens. The calibration holds for the first frame."""

import math
from dataclasses import replace

import numpy as np

from scalix_core import geometry, resection
from scalix_core.arrays import Array
from scalix_tracker.footage import lens_switch
from scalix_tracker.footage.focal_fit import FocalFit, fit_focal
from scalix_tracker.footage.slow_zoom import SlowZoom
from scalix_tracker.frame import Frame
from scalix_tracker.odometry import locator
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.locator import Locator
from scalix_tracker.odometry.posed_frame import PosedFrame, seen_in

MISFIT = 0.1  # cost a track, below which the calibration explains the frame as it is
MISFIT_RISE, MISFIT_RATE = 1.8, 0.1  # times the running mean, of this rate, at which a zoom is looked for
GAP = 12  # frames after which it is looked for anyway
LEAST_ONSET, LEAST_STEP = 0.005, 0.003  # relative change that starts a zoom, and that continues one
ONSET_COST, STEP_COST = 0.4, 0.85  # share of the misfit that may remain once the focal length is free
IN_PLACE_COST = 1.25  # times the misfit of a free pose, up to which the camera is taken to stand
ONSET_SIGMAS, STEP_SIGMAS = 4.0, 2.5
FALSE_RELIEF = 0.5  # share of a step forward that errors in the network's depth can make look like a zoom
PAUSE = 10  # frames without a change, after which a zoom has ended
FEWEST_CORNERS = 30
LEAST_SWITCH, SWITCH_SIGMA = 1.35, 0.03  # factor between two lenses, and the relative sigma allowed on it
SWITCH_COST = 0.5  # share of the misfit that the same lens would leave
SWITCH_TRACKS, SWITCH_SHARE = 20, 0.25  # that must fit after a change of lens, and of those still in view
MENTIONED = 1.03  # factor; focusing changes the focal length by less


class Zoom:
    def __init__(self, locate: Locator, local_map: LocalMap) -> None:
        self._locate, self._map, self._slow = locate, local_map, SlowZoom(local_map)
        self.factor = 1.0
        """On the calibration's focal length."""
        self._changed_on, self._changed_to, self._farthest = -PAUSE - 1, 1.0, 1.0
        self._usual_misfit = 0.0
        self._times: list[float] = []  # of the first change and the last
        self._sudden = self._standing = False

    def follow(
        self, keyframe: PosedFrame, last: PosedFrame, frame: Frame, predicted: Array, posed: PosedFrame | None
    ) -> PosedFrame | None:
        """The frame as `posed`, or with the focal length that explains it far better."""
        if locator.share_kept(last, posed) < locator.CONVINCING:
            switched = self._after_switch(last, frame, predicted)
            if switched and locator.support(switched) > locator.support(posed):
                self._sudden, self._standing = True, False
                return self._adopted(switched)
        zoomed = posed and self._after_zoom(keyframe, last, posed)
        if posed and (since := self._slow.began_at(last, zoomed or posed)):
            zoomed, self._standing = self._in_place(since, zoomed or posed), True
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

    def _after_zoom(self, keyframe: PosedFrame, last: PosedFrame, posed: PosedFrame) -> PosedFrame | None:
        ongoing = posed.frame.number <= self._changed_on + PAUSE
        misfit, usual = posed.fit.cost / len(posed.tracks), self._usual_misfit
        self._usual_misfit += MISFIT_RATE * (misfit - usual)
        suspicious = misfit > MISFIT and (misfit > MISFIT_RISE * usual or posed.frame.number % GAP == 0)
        if posed.tracks.corners < FEWEST_CORNERS or not (ongoing or suspicious):
            return None
        fit, standing = self._fit(posed), ongoing and self._standing
        least, sigmas = (LEAST_STEP, STEP_SIGMAS) if ongoing else (LEAST_ONSET, ONSET_SIGMAS)
        clear = abs(math.log(fit.factor)) > max(least, sigmas * fit.sigma)
        if not (clear or standing):
            return None
        zoomed = self._with(fit, posed)
        untried = not ongoing and posed.tracks.born.min() == keyframe.frame.number  # no rays have placed any
        if untried and abs(math.log(fit.factor)) < FALSE_RELIEF * zoomed.way_from(keyframe):
            return None
        if standing or not ongoing:  # or else each error of the focal length would pass for a step
            in_place = self._in_place(last if ongoing else keyframe, posed)
            self._standing = in_place.fit.cost < IN_PLACE_COST * zoomed.fit.cost + 1
            zoomed = in_place if self._standing else zoomed
        better = clear and zoomed.fit.cost < (STEP_COST if ongoing else ONSET_COST) * posed.fit.cost
        return zoomed if better or (ongoing and self._standing) else None

    def _in_place(self, at: PosedFrame, posed: PosedFrame) -> PosedFrame:
        """The frame, if the camera only turned and zoomed."""
        pose = geometry.pose(posed.odometry_T_camera[:3, :3], at.odometry_T_camera[:3, 3])
        landmarks = self._map.get(posed.tracks.landmarks)
        return self._with(
            fit_focal(pose, landmarks, seen_in(posed.frame, posed.tracks), in_place=True), posed, held=True
        )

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
        if not found or len(found.tracks) < max(SWITCH_TRACKS, SWITCH_SHARE * len(before.tracks)):
            return None
        return found if self._is_no_step(found, found.frame.zoom / last.frame.zoom) else None

    def _is_no_step(self, found: PosedFrame, factor: float) -> bool:
        """A long step enlarges the picture too, and a false lens spoils every pose that follows."""
        if max(factor, 1 / factor) < LEAST_SWITCH or self._fit(found).sigma > SWITCH_SIGMA:
            return False
        landmarks, seen = (
            self._map.get(found.tracks.landmarks),
            seen_in(found.frame.zoomed(1 / factor), found.tracks),
        )
        stepped = (
            resection.refine(found.odometry_T_camera, landmarks, seen),
            resection.ransac(landmarks, seen, 0),
        )
        return all(found.fit.cost < SWITCH_COST * fit.cost for fit in stepped if fit)

    def _fit(self, posed: PosedFrame, repeats: int = 1) -> FocalFit:
        landmarks = self._map.get(posed.tracks.landmarks)
        return fit_focal(posed.odometry_T_camera, landmarks, seen_in(posed.frame, posed.tracks), repeats)

    def _with(self, fit: FocalFit, posed: PosedFrame, held: bool = False) -> PosedFrame:
        frame, landmarks = posed.frame.zoomed(fit.factor), self._map.get(posed.tracks.landmarks)
        refined = resection.refine(fit.odometry_T_camera, landmarks, seen_in(frame, posed.tracks), held=held)
        return replace(posed, frame=frame, fit=refined)

    def _adopted(self, posed: PosedFrame) -> PosedFrame:
        if abs(math.log(posed.frame.zoom / self._changed_to)) > LEAST_STEP:
            self._changed_on, self._changed_to = posed.frame.number, posed.frame.zoom
            self._times[1:] = [posed.frame.seconds]
        self.factor = posed.frame.zoom
        self._farthest = max(self._farthest, self.factor, key=lambda factor: abs(np.log(factor)))
        return posed.only(posed.fit.inliers)
