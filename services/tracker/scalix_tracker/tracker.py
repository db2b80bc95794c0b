"""The tracker: a pose for each frame, and keyframes for the backend."""

from collections.abc import Callable

import numpy as np

from scalix_api.errors import InputError
from scalix_api.status import Status
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import TrackerConfig
from scalix_core.links import BackendLink, DepthLink
from scalix_core.messages import Frames, KeyframeView, TrackResult
from scalix_core.references import References, Samples
from scalix_core.results import RunResult
from scalix_core.stopwatch import Stopwatch
from scalix_tracker import keyframes, warnings
from scalix_tracker.dispatch.depths import Depths
from scalix_tracker.dispatch.dispatcher import Dispatcher
from scalix_tracker.dispatch.pending import PendingKeyframe
from scalix_tracker.footage.orientation import Orientation
from scalix_tracker.footage.zoom import Zoom
from scalix_tracker.frame import Frame, Intake
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.motion.passers import Passers
from scalix_tracker.odometry.initialiser import Initialiser
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.locator import Locator
from scalix_tracker.odometry.motion_model import at_rest, predicted_pose
from scalix_tracker.odometry.posed_frame import PosedFrame

PATIENCE = 2  # lost frames with usable texture before the local map is given up
SEARCH_GAP = 5  # frames between keyframes just after a start, when each is a chance to find a known place
SEARCH_KEYFRAMES = 3
UNPLACED_GAP, UNPLACED_KEYFRAMES = 2, 5  # the same, while there are no poses until the place is found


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
        references: References | None = None,
    ) -> None:
        self._config, self._backend = config, backend
        self._intake = Intake(camera, config.max_pixels)
        self._map, self._left_out, self._orientation = LocalMap(), LeftOut(), Orientation(config)
        self._locate = Locator(self._map, self._left_out, config)
        self._passers = Passers(self._map)
        self._zoom = Zoom(self._locate, self._map)
        self._initialiser = Initialiser(config.max_keypoints)
        self._depths = Depths(depth, config.depth_overlap, self._orientation)
        self._dispatcher = Dispatcher(
            self._map, self._left_out, self._depths, backend, references, config, live, on_keyframe
        )
        self._watch = Stopwatch()
        self._last: PosedFrame | None = None
        self._before: PosedFrame | None = None
        self._keyframe: PosedFrame | None = None
        self._with_depth: PosedFrame | None = None
        self._since_keyframe: list[tuple[float, Array]] = []
        self._samples: list[Samples] = []
        self._keyframes = self._started_at = self._depths_since_start = 0
        self._statuses = dict.fromkeys(Status, 0)
        self._result: RunResult | None = None

    def track(self, image: Array, timestamp: float, mask: Array | None = None) -> TrackResult:
        if self._result is not None:
            raise InputError("this run has finished and takes no more frames")
        with self._watch("prepare"):
            frame = self._intake(image, timestamp, mask).zoomed(self._zoom.factor)
        posed = None
        if self._last is not None:
            with self._watch("handover"):
                self._dispatcher.advance(self._last, frame)
            with self._watch("track"):
                posed = self._pose(self._last.without(self._dispatcher.take_outliers()), frame)
        with self._watch("keyframe"):
            if posed is not None:
                self._initialiser.reset()
                self._accept(posed)
            elif not self._passers.hide_scene(frame) and self._initialiser.is_possible(
                frame, 0 if frame.number == 0 else PATIENCE if self._last else 1
            ):
                self._start(frame)
        result = self._report(frame)
        self._statuses[result.status] += 1
        return result

    def add_samples(self, samples: Samples) -> None:
        """Sensor readings. They reach the backend with the next keyframe, or at the finish."""
        if self._result is not None:
            raise InputError("this run has finished and takes no more samples")
        if len(samples):
            self._samples.append(Samples.join([samples]))  # a copy, since callers reuse their buffers

    def finish(self, full_ba: bool = False) -> RunResult:
        if self._result is None:
            if self._last is not None:
                self._dispatcher.flush(self._last, last_chance=True)
            session = self._backend.finish(self._dispatcher.odometry.in_units(self._frames()), full_ba)
            found = warnings.of_run(session, self._statuses, self._depths, self._dispatcher.refusal())
            noting = self._orientation, self._zoom, self._left_out, self._passers
            self._result = RunResult(
                session=session,
                camera=self._intake.camera,
                seconds=self._watch.seconds | session.seconds,
                warnings=(*found, *(note for part in noting for note in part.notes())),
            )
        return self._result

    def _pose(self, last: PosedFrame, frame: Frame) -> PosedFrame | None:
        assert self._keyframe is not None
        self._last, predicted = last, predicted_pose(self._before, last, frame)
        posed = self._locate(last, frame, predicted)
        if self._config.follow_zoom:
            posed = self._zoom.follow(self._keyframe, last, frame, predicted, posed)
        if posed := posed and self._passers.judge(self._keyframe, last, posed):
            posed = at_rest(self._keyframe, posed, self._map) or posed
            foreign = self._left_out.note(posed, last, self._keyframe)
            self._keyframe = self._keyframe.without(foreign)  # their loss calls for no new keyframe
        return posed

    def _accept(self, posed: PosedFrame) -> None:
        assert self._keyframe is not None
        made, unplaced = self._keyframes - self._started_at, self._dispatcher.unplaced
        gap = UNPLACED_GAP if unplaced and made < UNPLACED_KEYFRAMES else SEARCH_GAP
        search_due = (
            unplaced or made < SEARCH_KEYFRAMES
        ) and posed.frame.number >= self._keyframe.frame.number + gap
        keyframe_T_camera = keyframes.relative(self._keyframe, posed.odometry_T_camera)
        if posed.frame.zoom != self._keyframe.frame.zoom and np.allclose(keyframe_T_camera[:3, 3], 0):
            for _, earlier in self._since_keyframe:  # they took the start of a zoom for a step
                earlier[:3, 3] = 0
        if search_due or keyframes.is_due(posed, self._keyframe, self._config.keyframe_overlap):
            posed = self._add_keyframe(posed, keyframe_T_camera)
        else:
            self._since_keyframe.append((posed.frame.timestamp, keyframe_T_camera))
        self._before, self._last = self._last, posed

    def _start(self, frame: Frame) -> None:
        """Begin anew. The backend decides whether this is a known place or a new map."""
        if self._last is not None:
            self._dispatcher.flush(self._last)
        self._map.keep(np.empty(0, np.int64))
        self._passers.restart()
        self._started_at, self._depths_since_start = self._keyframes, 0
        self._before, self._last = None, self._add_keyframe(keyframes.blank(frame), None)
        self._dispatcher.advance(self._last, frame, hurry=True)

    def _add_keyframe(self, posed: PosedFrame, previous_T_camera: Array | None) -> PosedFrame:
        posed, descriptors = keyframes.replenish(posed, self._map, self._left_out, self._config)
        self._map.note_keyframe(self._keyframes, posed.tracks.landmarks, descriptors)
        seen = self._map.rows_of(posed.tracks.landmarks)
        share = self._map.table.had_depth[seen].mean()
        needed = keyframes.needs_depth(
            posed, self._with_depth or posed, self._depths_since_start, self._config.max_keypoints
        )
        with_depth = self._depths.are_wanted(share, needed, first=previous_T_camera is None)
        self._with_depth = posed if with_depth else self._with_depth
        self._depths_since_start += with_depth
        self._map.table.had_depth[seen] |= with_depth
        self._dispatcher.add(
            PendingKeyframe(
                index=self._keyframes,
                posed=posed,
                descriptors=descriptors,
                previous_T_camera=previous_T_camera,
                frames=self._frames(),
            ),
            with_depth,
        )
        self._left_out.add(passing := self._passers.among(posed))
        posed = posed.without(passing)
        self._keyframes += 1
        self._keyframe, self._since_keyframe, self._samples = posed, [], []
        return posed

    def _frames(self) -> Frames:
        return Frames(
            timestamps=np.array([timestamp for timestamp, _ in self._since_keyframe]),
            keyframe_T_camera=np.array([pose for _, pose in self._since_keyframe]).reshape(-1, 4, 4),
            samples=Samples.join(self._samples) if self._samples else None,
        )

    def _report(self, frame: Frame) -> TrackResult:
        dispatcher, posed = self._dispatcher, self._last
        if posed is None or posed.frame.number != frame.number or dispatcher.unplaced:
            return TrackResult(frame.timestamp, Status.LOST)
        placement, correction = dispatcher.odometry.placement, dispatcher.take_correction()
        dispatcher.odometry.reported_unmapped = placement.map_id is None
        whole = self._backend.available and placement.map_id is not None and not self._depths.failure
        world_T_camera, covariance = placement.place(posed.odometry_T_camera, posed.fit.information)
        before, points = self._before, None
        step = placement.step(before.odometry_T_camera, posed.odometry_T_camera) if before else None
        if posed is self._keyframe:
            points = posed.sure_points(self._map.get(posed.tracks.landmarks)) * placement.metres_per_local
            points = points.astype(np.float32)
        status = Status.TRACKING if whole else Status.DEGRADED
        return TrackResult(
            timestamp=frame.timestamp,
            status=status,
            map_id=placement.map_id,
            world_T_camera=world_T_camera,
            covariance=covariance,
            correction=correction,
            up=placement.up,
            previous_T_camera=step,
            points=points,
        )
