"""When a keyframe stops waiting for its depth and goes to the backend, and when the answer is applied.

With recorded input each answer is applied a fixed number of frames after it was asked for, however soon it
arrived, or at once where tracking needs it. So every run is the same. With live input it is applied once
it is there.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from scalix_core.arrays import Array
from scalix_core.config import TrackerConfig
from scalix_core.landmarks import well_placed
from scalix_core.links import BackendLink
from scalix_core.messages import Correction, KeyframeUpdate, KeyframeView
from scalix_core.references import References
from scalix_tracker.cues import CueFinder
from scalix_tracker.dispatch.depths import Depths, Request
from scalix_tracker.dispatch.pending import PendingKeyframe, fuse_depth, message
from scalix_tracker.dispatch.views import Views
from scalix_tracker.frame import Frame
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.odometry_frame import OdometryFrame
from scalix_tracker.odometry.posed_frame import PosedFrame

LIVE_PATIENCE = 1.0  # seconds that a live keyframe may go without its depth before it is sent as it is
LIVE_START = 0.15  # seconds that live input waits for each answer when a map is started
FEWEST_PLACED = 1 / 3  # share of the tracks; with fewer, a recording waits for depth before it goes on
POLL = 0.05  # seconds between looks at whether the backend is still there


@dataclass(frozen=True)
class Sent:
    odometry: OdometryFrame
    number: int  # of the frame on which it was sent
    odometry_T_camera: Array
    landmarks: Array
    inverse_depth: Array
    answer: Future[KeyframeUpdate]


class Dispatcher:
    def __init__(
        self,
        local_map: LocalMap,
        left_out: LeftOut,
        depths: Depths,
        backend: BackendLink,
        references: References | None,
        config: TrackerConfig,
        live: bool,
        on_keyframe: Callable[[KeyframeView], None] | None,
    ) -> None:
        self._map, self._left_out, self._depths, self._backend = local_map, left_out, depths, backend
        self._config, self._live, self._views = config, live, Views(left_out, on_keyframe)
        self._cue_finder = lru_cache(1)(
            partial(CueFinder, references=references)
        )  # a zoom changes the camera
        self._pending: deque[tuple[PendingKeyframe, Request | None]] = deque()
        self._sent: deque[Sent] = deque()
        self._corrections: dict[OdometryFrame, Correction] = {}
        self._outliers = np.empty(0, np.int64)
        self.odometry = self._odometry_last_sent = OdometryFrame()
        self.unplaced = False
        """The backend does not know this place, and may not start a map. A restart does not change that."""

    def add(self, keyframe: PendingKeyframe, with_depth: bool) -> None:
        """Before a keyframe that starts an odometry frame, `flush` those of the old one."""
        if keyframe.previous_T_camera is None:
            self.odometry = OdometryFrame()
        self._pending.append((keyframe, self._depths.ask(keyframe.posed.frame) if with_depth else None))

    def advance(self, latest: PosedFrame, frame: Frame, hurry: bool = False) -> None:
        """Apply what is due on this frame. In a hurry, everything is."""
        while self._pending and self._is_ready(*self._pending[0], latest, frame, hurry):
            self._send(latest, frame.number)
        self._views.show(frame.number)  # while the backend works
        while self._sent and self._is_answered(self._sent[0], frame, hurry):
            self._apply(self._sent[0], self._sent[0].answer.result())
            self._sent.popleft()

    def flush(self, latest: PosedFrame, last_chance: bool = False) -> None:
        """Send every keyframe that is left. Live input waits for their depth only once no frame follows."""
        requests = [request for _, request in self._pending if request]
        if last_chance or not self._live:
            self._await_depth(requests, LIVE_PATIENCE if self._live else None)
        while self._pending:
            self._send(latest, latest.frame.number)
        self._views.show()

    def take_outliers(self) -> Array:
        outliers, self._outliers = self._outliers, np.empty(0, np.int64)
        return outliers

    def take_correction(self) -> Correction | None:
        """The oldest not yet told. Those of two odometry frames do not compose, so each is told alone."""
        return self._corrections.pop(next(iter(self._corrections))) if self._corrections else None

    def refusal(self) -> BaseException | None:
        """Why the backend did not take the last keyframes, if it did not."""
        return next(filter(None, (s.answer.exception() for s in self._sent if s.answer.done())), None)

    def _is_ready(
        self,
        keyframe: PendingKeyframe,
        request: Request | None,
        latest: PosedFrame,
        frame: Frame,
        hurry: bool,
    ) -> bool:
        if request is None:
            return True
        if self._live:
            self._await_depth([request], LIVE_START if hurry else 0)
            return request[-1].answer.done() or frame.seconds >= keyframe.posed.frame.seconds + LIVE_PATIENCE
        due = frame.number >= keyframe.posed.frame.number + self._config.depth_lag
        if hurry or due or self._rests_on_guesses(latest):
            self._await_depth([request], None)
            return True
        return False

    def _rests_on_guesses(self, posed: PosedFrame) -> bool:
        """After a fast turn most landmarks are new. Until they have depth, a turn can pass for a step."""
        landmarks = self._map.get(posed.tracks.landmarks)
        return bool(
            well_placed(landmarks.points[:, 2], landmarks.sigma).sum() < FEWEST_PLACED * len(posed.tracks)
        )

    def _await_depth(self, requests: list[Request], timeout: float | None) -> None:
        while requests:
            wait([request[-1].answer for request in requests], timeout)
            requests = [request for request in requests if self._depths.ask_again(request)]

    def _is_answered(self, sent: Sent, frame: Frame, hurry: bool) -> bool:
        if self._live:
            wait([sent.answer], LIVE_START if hurry and self._backend.available else 0)
        elif hurry or frame.number >= sent.number + self._config.backend_lag:
            while self._backend.available and not sent.answer.done():
                wait([sent.answer], POLL)
        else:
            return False
        return sent.answer.done()

    def _send(self, latest: PosedFrame, number: int) -> None:
        (keyframe, request), odometry = self._pending[0], self.odometry
        frame = keyframe.posed.frame
        estimate = self._depths.collect(request) if request else None
        known = fuse_depth(keyframe.posed, latest, estimate, odometry, self._map, self._config.reject_moving)
        moving = keyframe.posed.tracks.landmarks[known.movable.moving]
        self._left_out.add(moving)
        self._outliers = np.union1d(self._outliers, moving)
        cues = self._cue_finder(frame.camera).find(frame.grey, frame.mask, estimate)
        answer = self._backend.submit(
            message(keyframe, known, cues, self._left_out, odometry, self._odometry_last_sent)
        )
        self._pending.popleft()  # only now, or an interrupt would leave a gap in the keyframes' numbers
        self._odometry_last_sent = odometry
        self._sent.append(
            Sent(
                odometry=odometry,
                number=number,
                odometry_T_camera=keyframe.posed.odometry_T_camera,
                landmarks=keyframe.posed.tracks.landmarks,
                inverse_depth=known.points[:, 2],
                answer=answer,
            )
        )
        self._views.add(keyframe, known, odometry)

    def _apply(self, sent: Sent, update: KeyframeUpdate) -> None:
        """An answer about an odometry frame that has ended may still say that its map has moved."""
        odometry, ongoing = sent.odometry, sent.odometry is self.odometry
        odometry.match_unit(sent.landmarks, sent.inverse_depth, update)
        if ongoing:
            self._map.set(update.landmarks, odometry.landmarks_of(update, sent.odometry_T_camera))
            self._outliers = np.union1d(self._outliers, update.outliers)
            self.unplaced = update.map_id is None
        jump = odometry.move(update, sent.odometry_T_camera)
        if jump and (ongoing or jump.old_map_id is not None):
            if earlier := self._corrections.get(odometry):
                jump = replace(earlier, event=jump.event, new_S_old=jump.new_S_old @ earlier.new_S_old)
            self._corrections[odometry] = jump
