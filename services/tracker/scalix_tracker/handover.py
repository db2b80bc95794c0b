"""A keyframe's way out: it waits for its depth, goes to the backend, and the answer comes back.

With recorded input each answer is applied a fixed number of frames after it was asked for, however soon it
arrived, so every run is the same. With live input it is applied once it is there.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from scalix_api.errors import ScalixError
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.config import TrackerConfig
from scalix_core.landmarks import Landmarks, positions, well_placed
from scalix_core.links import BackendLink, DepthLink
from scalix_core.messages import (
    Correction,
    DepthEstimate,
    DepthRequest,
    Frames,
    Keyframe,
    KeyframeUpdate,
    KeyframeView,
    Keypoints,
)
from scalix_tracker import birth
from scalix_tracker.local_map import LocalMap
from scalix_tracker.locator import Fix
from scalix_tracker.placement import Placement

LIVE_PATIENCE = 1.0  # seconds of video that a live keyframe waits for its depth
LIVE_START = 0.15  # seconds that live input waits for each answer when a map is started
MOST_DEPTH_REQUESTS = 2
POLL = 0.05  # seconds between looks at whether the backend is still there
SMALLEST_SIGMA = 1e-9  # of an inverse depth; keeps it positive as float32


@dataclass(frozen=True)
class Draft:
    """A keyframe in the tracker's frame and unit."""

    index: int
    fix: Fix
    descriptors: Array
    previous_T_camera: Array | None
    frames: Frames


@dataclass(frozen=True)
class Sent:
    index: int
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
        depth: DepthLink,
        backend: BackendLink,
        config: TrackerConfig,
        live: bool,
        on_keyframe: Callable[[KeyframeView], None] | None,
    ) -> None:
        self._camera, self._map, self._depth, self._backend = camera, local_map, depth, backend
        self._config, self._live, self._on_keyframe = config, live, on_keyframe
        self._drafts: deque[tuple[Draft, Future[DepthEstimate] | None]] = deque()
        self._sent: deque[Sent] = deque()
        self._first_index = 0  # answers to earlier keyframes are about a frame that was given up
        self.units_per_local = 1.0
        self.placement = Placement()
        self.unplaced = False
        """The backend has answered that it does not know this place, and may not start a map."""
        self.correction: Correction | None = None
        self.outliers = np.empty(0, np.int64)
        self.depth_failure: str | None = None
        """Why the latest depth request failed, if it did."""
        self.scale_sigmas: list[float] = []
        self.depth_failures = 0

    def wants_depth(self, share_with_depth: float) -> bool:
        """The network is the largest cost, so it sees only new views, and only so many at a time."""
        new_view = share_with_depth <= self._config.depth_overlap or self.depth_failure is not None
        return new_view and sum(request is not None for _, request in self._drafts) < MOST_DEPTH_REQUESTS

    def add(self, draft: Draft, with_depth: bool) -> None:
        frame = draft.fix.frame
        if draft.previous_T_camera is None:
            self._first_index, self.units_per_local, self.placement = draft.index, 1.0, Placement()
        request = DepthRequest(frame.image, self._camera, frame.timestamp)
        self._drafts.append((draft, self._depth.submit(request) if with_depth else None))

    def advance(self, latest: Fix, number: int, timestamp: float, hurry: bool = False) -> None:
        """Apply what is due on this frame. In a hurry, everything is."""
        while self._drafts:
            draft, request = self._drafts[0]
            if request is not None and self._live:
                wait([request], LIVE_START if hurry else 0)
                if not request.done() and timestamp < draft.fix.frame.timestamp + LIVE_PATIENCE:
                    break
            elif request is not None:
                if not hurry and number < draft.fix.frame.number + self._config.depth_lag:
                    break
                wait([request])
            self._send(self._drafts.popleft()[0], self._estimate(request), latest, number)
        while self._sent:
            sent = self._sent[0]
            if self._live:
                wait([sent.answer], LIVE_START if hurry and self._backend.available else 0)
            elif hurry or number >= sent.number + self._config.backend_lag:
                self._await(sent.answer)
            else:
                break
            if not sent.answer.done():
                break
            self._apply(sent, sent.answer.result())
            self._sent.popleft()

    def flush(self, latest: Fix) -> None:
        """Send every keyframe that is left, with its depth or, if live and it is late, without."""
        while self._drafts:
            draft, request = self._drafts.popleft()
            wait([request] if request else [], LIVE_START if self._live else None)
            self._send(draft, self._estimate(request), latest, latest.frame.number)

    def in_units(self, frames: Frames) -> Frames:
        return Frames(frames.timestamps, geometry.stretched(frames.keyframe_T_camera, self.units_per_local))

    def _await(self, answer: Future[Any]) -> None:
        while self._backend.available and not answer.done():
            wait([answer], POLL)

    def _estimate(self, request: Future[DepthEstimate] | None) -> DepthEstimate | None:
        if request is None:
            return None
        try:
            estimate = request.result(0)
            if 0 < estimate.scale_variance < np.inf and (estimate.depth > 0).any():
                self.depth_failure = None
                self.scale_sigmas.append(estimate.scale_variance**0.5)
                return estimate
            self.depth_failure = "it held no valid depth"
        except TimeoutError:
            self.depth_failure = "it came too late"
        except ScalixError as error:
            self.depth_failure = str(error)
        self.depth_failures += 1
        return None

    def _send(self, draft: Draft, estimate: DepthEstimate | None, latest: Fix, number: int) -> None:
        fix, tracks, unit = draft.fix, draft.fix.tracks, self.units_per_local
        landmarks = rows.take(fix.fit.landmarks, np.arange(len(tracks)))
        mine, theirs = rows.common(tracks.landmarks, latest.tracks.landmarks)
        rows.put(landmarks, mine, rows.take(latest.fit.landmarks, theirs))  # triangulated meanwhile
        points, sigma, _ = landmarks.seen_from(fix.local_T_camera)
        points[:, :2] = self._camera.unproject(tracks.pixels)
        depth = depth_sigma = np.zeros(len(tracks))
        if estimate is not None:
            depth, depth_sigma = self._give_depth(draft, estimate, points, sigma)
        keypoints = Keypoints(
            landmarks=tracks.landmarks,
            rays=points[:, :2].astype(np.float32),
            descriptors=draft.descriptors,
            colours=fix.frame.colours(tracks.pixels),
            inverse_depth=(points[:, 2] / unit).astype(np.float32),
            inverse_depth_sigma=np.maximum(sigma / unit, SMALLEST_SIGMA).astype(np.float32),
            depth=depth.astype(np.float32),
            depth_sigma=depth_sigma.astype(np.float32),
            whitening=tracks.whitening.astype(np.float32),
        )
        keyframe = Keyframe(
            index=draft.index,
            timestamp=fix.frame.timestamp,
            previous_T_camera=None
            if draft.previous_T_camera is None
            else geometry.stretched(draft.previous_T_camera, unit),
            focal=self._camera.focal,
            keypoints=keypoints,
            scale_variance=float(estimate.scale_variance) if estimate else None,
            frames=self.in_units(draft.frames),
        )
        answer = self._backend.submit(keyframe)
        self._sent.append(
            Sent(draft.index, number, fix.local_T_camera, tracks.landmarks, points[:, 2], answer)
        )
        if self._on_keyframe:
            near = positions(points[well_placed(points[:, 2], sigma)]) * self.placement.metres_per_local
            frame, pixels = fix.frame, tracks.pixels.astype(np.float32)
            view = (self._camera, frame.image, frame.mask, pixels, near.astype(np.float32), estimate)
            self._on_keyframe(KeyframeView(draft.index, frame.timestamp, *view))

    def _give_depth(
        self, draft: Draft, estimate: DepthEstimate, points: Array, sigma: Array
    ) -> tuple[Array, Array]:
        """Put landmarks at s·d where that is surer than their rays, in `points`, `sigma` and the map."""
        fix = draft.fix
        depth, depth_sigma = birth.sample(estimate, self._camera, fix.tracks.pixels)
        scale = birth.measure_scale(depth, points[:, 2], sigma) or 1 / self.placement.metres_per_local
        used = birth.admissible(depth, depth_sigma, scale, estimate.scale_variance, points[:, 2], sigma)
        seen = np.flatnonzero(depth > 0)
        # A depth out of range is no measurement, but a better first guess than the neighbours' was.
        seen_sigma = np.where(used[seen], depth_sigma[seen] / depth[seen], 1.0) / (scale * depth[seen])
        born = seen[seen_sigma < sigma[seen]]
        sigma[seen] = np.minimum(sigma[seen], seen_sigma)
        points[born, 2] = 1 / (scale * depth[born])
        self._map.set(
            fix.tracks.landmarks[born], Landmarks.anchored(fix.local_T_camera, points[born], sigma[born])
        )
        return depth * used, depth_sigma * used

    def _apply(self, sent: Sent, update: KeyframeUpdate) -> None:
        if sent.index < self._first_index:
            return
        points, sigma = update.points.astype(float), update.inverse_depth_sigma.astype(float)
        mine, theirs = rows.common(sent.landmarks, update.landmarks)
        sure = well_placed(points[theirs, 2], sigma[theirs])
        if (
            sure.sum() >= birth.FEWEST_FOR_SCALE
        ):  # the tracker's unit drifts; the window's is the one that counts
            ratio = float(np.median(sent.inverse_depth[mine][sure] / points[theirs, 2][sure]))
            self.units_per_local = ratio if ratio > 0 else self.units_per_local
        points[:, 2] *= self.units_per_local
        self._map.set(
            update.landmarks, Landmarks.anchored(sent.local_T_camera, points, sigma * self.units_per_local)
        )
        self.outliers = np.union1d(self.outliers, update.outliers)
        before, self.placement = (
            self.placement,
            Placement.of(update, sent.local_T_camera, self.units_per_local),
        )
        self.unplaced = update.map_id is None
        if update.event:
            new_S_old = self.placement.world_S_local @ np.linalg.inv(before.world_S_local)
            if self.correction:  # several in one frame
                self.correction = Correction(
                    update.event, self.correction.old_map_id, new_S_old @ self.correction.new_S_old
                )
            else:
                self.correction = Correction(update.event, before.map_id, new_S_old)
