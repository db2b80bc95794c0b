"""The tracker: a pose for each frame, and keyframes for the backend."""

from collections.abc import Callable

import numpy as np

from scalix_api.errors import InputError
from scalix_api.status import Status
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import TrackerConfig
from scalix_core.links import BackendLink, DepthLink
from scalix_core.messages import Frames, KeyframeView, TrackResult
from scalix_core.results import RunResult
from scalix_core.stopwatch import Stopwatch
from scalix_tracker import keyframes, verdict
from scalix_tracker.depths import Depths
from scalix_tracker.draft import Draft
from scalix_tracker.frame import Frame, Intake
from scalix_tracker.handover import Handover
from scalix_tracker.local_map import LocalMap
from scalix_tracker.locator import Fix, Locator
from scalix_tracker.restart import Restart

PATIENCE = 2  # lost frames with usable texture before the local map is given up
SEARCH_GAP = 5  # frames between keyframes just after a start, when each is a chance to find a known place
SEARCH_KEYFRAMES = 3
LONGEST_EXTRAPOLATION = 3.0  # in units of the last frame interval


class Tracker:
    def __init__(
        self,
        camera: Camera,
        depth: DepthLink,
        backend: BackendLink,
        config: TrackerConfig,
        *,
        live: bool = False,
        on_keyframe: Callable[[KeyframeView], None] | None = None,
    ) -> None:
        self._config, self._backend = config, backend
        self._intake = Intake(camera, config.max_pixels)
        self._camera = self._intake.camera
        self._map = LocalMap()
        self._locate = Locator(self._camera, self._map, config.max_keypoints, config.seed)
        self._restart = Restart(config.max_keypoints)
        self._depths = Depths(depth, config.depth_overlap)
        self._handover = Handover(self._camera, self._map, self._depths, backend, config, live, on_keyframe)
        self._watch = Stopwatch()
        self._last: Fix | None = None
        self._before: Fix | None = None
        self._keyframe: Fix | None = None
        self._with_depth: Fix | None = None
        self._since_keyframe: list[tuple[float, Array]] = []
        self._keyframes = self._started_at = self._depths_since_start = 0
        self._statuses = dict.fromkeys(Status, 0)
        self._result: RunResult | None = None

    def track(self, image: Array, timestamp: float, mask: Array | None = None) -> TrackResult:
        if self._result is not None:
            raise InputError("this run has finished and takes no more frames")
        with self._watch("prepare"):
            frame = self._intake(image, timestamp, mask)
        fix = None
        if self._last is not None:
            with self._watch("handover"):
                self._handover.advance(self._last, frame)
            with self._watch("track"):
                fix = self._locate(
                    self._without_outliers(self._last), frame, self._predict(self._last, frame)
                )
        with self._watch("keyframe"):
            if fix is not None:
                self._restart.reset()
                self._accept(fix)
            elif self._restart.is_possible(frame, 0 if frame.number == 0 else PATIENCE if self._last else 1):
                self._start(frame)
        result = self._report(frame)
        self._statuses[result.status] += 1
        return result

    def finish(self, full_ba: bool = False) -> RunResult:
        if self._result is None:
            if self._last is not None:
                self._handover.flush(self._last, last_chance=True)
            session = self._backend.finish(self._handover.leg.in_units(self._frames()), full_ba)
            warnings = verdict.warnings(session, self._statuses, self._depths, self._handover.refusal())
            self._result = RunResult(
                session, self._camera, {**self._watch.seconds, **session.seconds}, warnings
            )
        return self._result

    def _predict(self, last: Fix, frame: Frame) -> Array:
        """Constant velocity, unless frames were lost."""
        before = self._before
        if before is None or frame.number - before.frame.number > 2:
            return last.local_T_camera
        share = (frame.timestamp - last.frame.timestamp) / (last.frame.timestamp - before.frame.timestamp)
        step = geometry.inverse(before.local_T_camera) @ last.local_T_camera
        return last.local_T_camera @ geometry.part_of(step, min(share, LONGEST_EXTRAPOLATION))

    def _without_outliers(self, fix: Fix) -> Fix:
        outliers = self._handover.take_outliers()
        self._last = fix.only(~np.isin(fix.tracks.landmarks, outliers)) if len(outliers) else fix
        return self._last

    def _accept(self, fix: Fix) -> None:
        assert self._keyframe is not None
        searching = self._keyframes < self._started_at + SEARCH_KEYFRAMES or self._handover.unplaced
        search_due = searching and fix.frame.number >= self._keyframe.frame.number + SEARCH_GAP
        keyframe_T_camera = keyframes.relative(self._keyframe, fix.local_T_camera)
        if search_due or keyframes.is_due(fix, self._keyframe, self._config.keyframe_overlap):
            fix = self._add_keyframe(fix, keyframe_T_camera)
        else:
            self._since_keyframe.append((fix.frame.timestamp, keyframe_T_camera))
        self._before, self._last = self._last, fix

    def _start(self, frame: Frame) -> None:
        """Begin anew. The backend decides whether this is a known place or a new map."""
        if self._last is not None:
            self._handover.flush(self._last)
        self._map.keep(np.empty(0, np.int64))
        self._started_at, self._depths_since_start = self._keyframes, 0
        self._before, self._last = None, self._add_keyframe(keyframes.blank(frame), None)
        self._handover.advance(self._last, frame, hurry=True)

    def _add_keyframe(self, fix: Fix, previous_T_camera: Array | None) -> Fix:
        fix, descriptors = keyframes.replenish(fix, self._map, self._camera, self._config)
        self._map.note_keyframe(self._keyframes, fix.tracks.landmarks, descriptors)
        seen = self._map.rows_of(fix.tracks.landmarks)
        share = self._map.entries.had_depth[seen].mean()
        needed = keyframes.needs_depth(
            fix, self._with_depth or fix, self._depths_since_start, self._config.max_keypoints
        )
        with_depth = self._depths.are_wanted(share, needed, first=previous_T_camera is None)
        self._with_depth = fix if with_depth else self._with_depth
        self._depths_since_start += with_depth
        self._map.entries.had_depth[seen] |= with_depth
        self._handover.add(
            Draft(self._keyframes, fix, descriptors, previous_T_camera, self._frames()), with_depth
        )
        self._keyframes += 1
        self._keyframe, self._since_keyframe = fix, []
        return fix

    def _frames(self) -> Frames:
        return Frames(*map(np.array, zip(*self._since_keyframe, strict=True)))

    def _report(self, frame: Frame) -> TrackResult:
        handover, fix = self._handover, self._last
        if fix is None or fix.frame is not frame or handover.unplaced:
            return TrackResult(frame.timestamp, Status.LOST)
        placement, correction = handover.leg.placement, handover.take_correction()
        handover.leg.adrift = placement.map_id is None
        whole = self._backend.available and placement.map_id is not None and not self._depths.failure
        world_T_camera, covariance = placement.place(fix.local_T_camera, fix.fit.information)
        status = Status.TRACKING if whole else Status.DEGRADED
        return TrackResult(frame.timestamp, status, placement.map_id, world_T_camera, covariance, correction)
