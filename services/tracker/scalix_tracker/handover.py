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
from scalix_tracker.depths import Depths
from scalix_tracker.draft import Draft, message, survey, view
from scalix_tracker.frame import Frame
from scalix_tracker.leg import Leg
from scalix_tracker.local_map import LocalMap
from scalix_tracker.locator import Fix

LIVE_PATIENCE = 1.0  # seconds that a live keyframe may go without its depth before it is sent as it is
LIVE_START = 0.15  # seconds that live input waits for each answer when a map is started
POLL = 0.05  # seconds between looks at whether the backend is still there


@dataclass(frozen=True)
class Sent:
    leg: Leg
    number: int  # of the frame on which it was sent
    local_T_camera: Array
    landmarks: Array
    inverse_depth: Array
    answer: Future[KeyframeUpdate]


class Handover:
    def __init__(
        self,
        camera: Camera,
        local_map: LocalMap,
        depths: Depths,
        backend: BackendLink,
        config: TrackerConfig,
        live: bool,
        on_keyframe: Callable[[KeyframeView], None] | None,
    ) -> None:
        self._camera, self._map, self._depths, self._backend = camera, local_map, depths, backend
        self._config, self._live, self._on_keyframe = config, live, on_keyframe
        self._drafts: deque[tuple[Draft, Future[DepthEstimate] | None]] = deque()
        self._sent: deque[Sent] = deque()
        self._corrections: dict[Leg, Correction] = {}
        self._outliers = np.empty(0, np.int64)
        self.leg = self._leg_last_sent = Leg()
        self.unplaced = False
        """The backend does not know this place, and may not start a map. A restart does not change that."""

    def add(self, draft: Draft, with_depth: bool) -> None:
        """Before a draft that starts a leg, `flush` those of the old one."""
        if draft.previous_T_camera is None:
            self.leg = Leg()
        request = DepthRequest(draft.fix.frame.image, self._camera, draft.fix.frame.timestamp)
        self._drafts.append((draft, self._depths.ask(request) if with_depth else None))

    def advance(self, latest: Fix, frame: Frame, hurry: bool = False) -> None:
        """Apply what is due on this frame. In a hurry, everything is."""
        while self._drafts and self._is_ready(*self._drafts[0], frame, hurry):
            self._send(latest, frame.number)
        while self._sent and self._is_answered(self._sent[0], frame, hurry):
            self._apply(self._sent[0], self._sent[0].answer.result())
            self._sent.popleft()

    def flush(self, latest: Fix, last_chance: bool = False) -> None:
        """Send every keyframe that is left. Live input waits for their depth only once no frame follows."""
        requests = [request for _, request in self._drafts if request]
        if last_chance or not self._live:
            wait(requests, LIVE_PATIENCE if self._live else None)
        while self._drafts:
            self._send(latest, latest.frame.number)

    def take_outliers(self) -> Array:
        outliers, self._outliers = self._outliers, np.empty(0, np.int64)
        return outliers

    def take_correction(self) -> Correction | None:
        """The oldest not yet told. Those of two legs start from different frames, so each is told alone."""
        return self._corrections.pop(next(iter(self._corrections))) if self._corrections else None

    def refusal(self) -> BaseException | None:
        """Why the backend did not take the last keyframes, if it did not."""
        return next(filter(None, (s.answer.exception() for s in self._sent if s.answer.done())), None)

    def _is_ready(
        self, draft: Draft, request: Future[DepthEstimate] | None, frame: Frame, hurry: bool
    ) -> bool:
        if request is None:
            return True
        if self._live:
            wait([request], LIVE_START if hurry else 0)
            return request.done() or frame.timestamp >= draft.fix.frame.timestamp + LIVE_PATIENCE
        if hurry or frame.number >= draft.fix.frame.number + self._config.depth_lag:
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

    def _send(self, latest: Fix, number: int) -> None:
        (draft, request), leg, camera = self._drafts[0], self.leg, self._camera
        estimate = self._depths.collect(request) if request else None
        known = survey(draft.fix, latest, estimate, camera, leg, self._map)
        answer = self._backend.submit(message(draft, known, camera.focal, leg, self._leg_last_sent))
        self._drafts.popleft()  # only now, or an interrupt would leave a gap in the keyframes' numbers
        self._leg_last_sent = leg
        self._sent.append(
            Sent(
                leg, number, draft.fix.local_T_camera, draft.fix.tracks.landmarks, known.points[:, 2], answer
            )
        )
        if self._on_keyframe:
            self._on_keyframe(view(draft, known, camera, leg))

    def _apply(self, sent: Sent, update: KeyframeUpdate) -> None:
        """An answer about a leg that has ended may still say that its map has moved."""
        leg, ongoing = sent.leg, sent.leg is self.leg
        leg.match_unit(sent.landmarks, sent.inverse_depth, update)
        if ongoing:
            self._map.set(update.landmarks, leg.landmarks_of(update, sent.local_T_camera))
            self._outliers = np.union1d(self._outliers, update.outliers)
            self.unplaced = update.map_id is None
        jump = leg.move(update, sent.local_T_camera)
        if jump and (ongoing or jump.old_map_id is not None):
            if earlier := self._corrections.get(leg):
                jump = replace(earlier, event=jump.event, new_S_old=jump.new_S_old @ earlier.new_S_old)
            self._corrections[leg] = jump
