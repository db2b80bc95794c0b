"""One robot's tracker, as requests and responses."""

import secrets
import threading
import time
from contextlib import suppress
from dataclasses import replace

import cv2

from scalix_api.errors import InputError, ScalixError
from scalix_api.limits import MAX_IN_FLIGHT
from scalix_api.v1 import tracker_pb2
from scalix_api.v1.tracker_pb2 import TrackRequest, TrackResponse
from scalix_core.camera import Camera
from scalix_core.messages import KeyframeView, SessionInfo
from scalix_core.rpc import metrics
from scalix_core.rpc.answers import answering
from scalix_core.rpc.checks import check_camera
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.images import decode_image
from scalix_tracker.rpc import parts
from scalix_tracker.rpc.backend_link import RemoteBackend
from scalix_tracker.rpc.depth_link import RemoteDepth
from scalix_tracker.rpc.settings import tracker_config
from scalix_tracker.rpc.upstream import Upstream
from scalix_tracker.tracker import Tracker

STALE_BEHIND = 3  # a live frame is dropped when this many newer ones wait; fewer may be the link's jitter
VIEW_JPEG_QUALITY = 90
HAND_OVER_SECONDS = 4.0


class TrackingSession:
    def __init__(self, opening: tracker_pb2.OpenTracking, upstream: Upstream) -> None:
        camera, config = decode(Camera, opening.camera), tracker_config(opening.config)
        check_camera(camera)
        parts.check(opening.parts)
        self._opening, self._endpoint = opening, upstream.backend(opening.site)
        # A key of our own: the client's outlives this tracker, whose keyframes count from 0 again.
        self._info = SessionInfo(opening.robot, secrets.token_hex(16), opening.live, opening.localize)
        self._views: list[KeyframeView] = []
        self._answers: dict[int, TrackResponse] = {}  # the latest, for a client that did not get them
        self._sequence = 0
        self._finished: tracker_pb2.Finished | None = None
        self._backend = RemoteBackend(self._endpoint, opening.site, self._info)
        self._depth = RemoteDepth(upstream.depth, upstream.depth_seconds)
        try:
            on_keyframe = self._views.append if opening.details else None
            self._tracker = Tracker(
                camera, self._depth, self._backend, config, live=opening.live, on_keyframe=on_keyframe
            )
        except Exception:
            self._disconnect()
            raise

    def attach(self) -> TrackResponse:
        self._backend.set_present(True)
        return TrackResponse(opened={"part": self._info.key})

    def detach(self) -> None:
        self._backend.set_present(False)

    def close(self) -> None:
        """As in a local run, frames that `finish` was not called for still reach the map."""

        def hand_over() -> None:
            with suppress(ScalixError):
                self._tracker.finish()

        thread = threading.Thread(target=hand_over, name="hand-over", daemon=True)
        thread.start()
        thread.join(HAND_OVER_SECONDS)
        self._disconnect()

    def answer(self, request: TrackRequest, waiting: int) -> TrackResponse:
        if request.sequence in self._answers:
            return self._answers[request.sequence]
        response, kind = TrackResponse(sequence=request.sequence), request.WhichOneof("request")
        with answering("tracker", kind or "unknown", response):
            if kind not in ("frame", "finish"):
                raise InputError("an open session takes frame, finish or close")
            if request.sequence <= self._sequence:
                raise InputError(
                    f"sequence numbers must rise, but {request.sequence} follows {self._sequence}"
                )
            self._sequence, self._answers[request.sequence] = request.sequence, response
            if len(self._answers) > MAX_IN_FLIGHT:
                del self._answers[next(iter(self._answers))]
            if kind == "finish":
                response.finished.CopyFrom(self._finish(request.finish.full_ba))
            elif self._opening.live and waiting >= STALE_BEHIND:
                response.dropped.SetInParent()
                metrics.FRAMES.labels("dropped").inc()
            else:
                self._track(request.frame, response)
        while self._views:
            self._show(self._views.pop(0), response.keyframes.add())
        return response

    def _disconnect(self) -> None:
        self._depth.close()
        self._backend.close()

    def _track(self, frame: tracker_pb2.Frame, response: TrackResponse) -> None:
        image = decode_image(frame.image, "the image")
        mask = decode_image(frame.mask, "the mask") if frame.HasField("mask") else None
        started = time.perf_counter()
        result = self._tracker.track(image, frame.timestamp, mask)
        response.tracking_seconds = time.perf_counter() - started
        encode(result, response.result)
        metrics.FRAMES.labels(result.status).inc()

    def _finish(self, full_ba: bool) -> tracker_pb2.Finished:
        if self._finished is None:
            run = self._tracker.finish(full_ba)
            self._disconnect()
            run = replace(run, seconds={**run.seconds, "depth": self._depth.seconds})
            run = parts.join(run, self._opening, self._endpoint, self._info)
            finished = tracker_pb2.Finished()
            encode(run.session.trajectory, finished.trajectory)
            if self._opening.details:
                encode(run, finished.run)
            self._finished = finished
        return self._finished

    def _show(self, view: KeyframeView, message: tracker_pb2.KeyframeView) -> None:
        """The pictures are compressed, since they only feed reports."""
        encode(replace(view, index=view.index + sum(part.keyframes for part in self._opening.parts)), message)
        message.image.encoded = cv2.imencode(
            ".jpg", view.image, [cv2.IMWRITE_JPEG_QUALITY, VIEW_JPEG_QUALITY]
        )[1].tobytes()
        if view.mask is not None:
            message.mask.encoded = cv2.imencode(".png", view.mask)[1].tobytes()
