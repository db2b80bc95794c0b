"""Keyframes as pictures. Each waits a few frames, which show what in it moves."""

from collections import deque
from collections.abc import Callable

import numpy as np

from scalix_core.landmarks import positions, well_placed
from scalix_core.messages import KeyframeView
from scalix_tracker.dispatch.pending import KeypointDepths, PendingKeyframe
from scalix_tracker.motion.left_out import LeftOut
from scalix_tracker.odometry.odometry_frame import OdometryFrame

DELAY = 3  # frames


class Views:
    def __init__(self, left_out: LeftOut, on_keyframe: Callable[[KeyframeView], None] | None) -> None:
        self._left_out, self._on_keyframe = left_out, on_keyframe
        self._waiting: deque[tuple[PendingKeyframe, KeypointDepths, OdometryFrame]] = deque()

    def add(self, keyframe: PendingKeyframe, known: KeypointDepths, odometry: OdometryFrame) -> None:
        if self._on_keyframe:
            self._waiting.append((keyframe, known, odometry))

    def show(self, number: float = np.inf) -> None:
        """Those that are due on the frame of this number."""
        while (
            self._on_keyframe and self._waiting and self._waiting[0][0].posed.frame.number + DELAY <= number
        ):
            self._on_keyframe(self._view(*self._waiting.popleft()))

    def _view(
        self, keyframe: PendingKeyframe, known: KeypointDepths, odometry: OdometryFrame
    ) -> KeyframeView:
        frame, tracks = keyframe.posed.frame, keyframe.posed.tracks
        kept = ~self._left_out.holds(tracks.landmarks)
        near = positions(known.points[kept & well_placed(known.points[:, 2], known.sigma)])
        return KeyframeView(
            index=keyframe.index,
            timestamp=frame.timestamp,
            camera=frame.camera,
            image=frame.image,
            mask=self._left_out.mask(keyframe.posed, known.movable.region),
            pixels=tracks.pixels[kept].astype(np.float32),
            points=(near * odometry.placement.metres_per_local).astype(np.float32),
            depth=known.estimate,
        )
