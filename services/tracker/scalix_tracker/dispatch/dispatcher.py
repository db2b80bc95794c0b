"""When a keyframe stops waiting for its depth and goes to the backend, and when the answer is applied.

With recorded input each answer is applied a fixed number of frames after it was asked for, however soon it
arrived, so every run is the same. With live input it is applied once it is there.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace

import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import TrackerConfig
from scalix_core.links import BackendLink
from scalix_core.messages import Correction, DepthEstimate, DepthRequest, KeyframeUpdate, KeyframeView
from scalix_tracker.cues import CueFinder
from scalix_tracker.dispatch.depths import Depths
from scalix_tracker.dispatch.pending import PendingKeyframe, fuse_depth, message, view
from scalix_tracker.frame import Frame
from scalix_tracker.odometry.local_map import LocalMap
from scalix_tracker.odometry.locator import PosedFrame
from scalix_tracker.odometry.odometry_frame import OdometryFrame

LIVE_PATIENCE = 1.0  # seconds that a live keyframe may go without its depth before it is sent as it is
LIVE_START = 0.15  # seconds that live input waits for each answer when a map is started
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
        camera: Camera,
        local_map: LocalMap,
        depths: Depths,
        backend: BackendLink,
        cues: CueFinder,
        config: TrackerConfig,
        live: bool,
        on_keyframe: Callable[[KeyframeView], None] | None,
    ) -> None:
        self._camera, self._map, self._depths, self._backend = camera, local_map, depths, backend
        self._cues, self._config, self._live, self._on_keyframe = cues, config, live, on_keyframe
        self._pending: deque[tuple[PendingKeyframe, Future[DepthEstimate] | None]] = deque()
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
        request = DepthRequest(keyframe.posed.frame.image, self._camera, keyframe.posed.frame.timestamp)
        self._pending.append((keyframe, self._depths.ask(request) if with_depth else None))

    def advance(self, latest: PosedFrame, frame: Frame, hurry: bool = False) -> None:
        """Apply what is due on this frame. In a hurry, everything is."""
        while self._pending and self._is_ready(*self._pending[0], frame, hurry):
            self._send(latest, frame.number)
        while self._sent and self._is_answered(self._sent[0], frame, hurry):
            self._apply(self._sent[0], self._sent[0].answer.result())
            self._sent.popleft()

    def flush(self, latest: PosedFrame, last_chance: bool = False) -> None:
        """Send every keyframe that is left. Live input waits for their depth only once no frame follows."""
        requests = [request for _, request in self._pending if request]
        if last_chance or not self._live:
            wait(requests, LIVE_PATIENCE if self._live else None)
        while self._pending:
            self._send(latest, latest.frame.number)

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
        self, keyframe: PendingKeyframe, request: Future[DepthEstimate] | None, frame: Frame, hurry: bool
    ) -> bool:
        if request is None:
            return True
        if self._live:
            wait([request], LIVE_START if hurry else 0)
            return request.done() or frame.timestamp >= keyframe.posed.frame.timestamp + LIVE_PATIENCE
        if hurry or frame.number >= keyframe.posed.frame.number + self._config.depth_lag:
            wait([request])
            return True
        return False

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
        (keyframe, request), odometry, camera = self._pending[0], self.odometry, self._camera
        estimate = self._depths.collect(request) if request else None
        known = fuse_depth(keyframe.posed, latest, estimate, camera, odometry, self._map)
        cues = self._cues.find(keyframe.posed.frame.grey, keyframe.posed.frame.mask, estimate)
        answer = self._backend.submit(
            message(keyframe, known, cues, camera.focal, odometry, self._odometry_last_sent)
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
        if self._on_keyframe:
            self._on_keyframe(view(keyframe, known, camera, odometry))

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
