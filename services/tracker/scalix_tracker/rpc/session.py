"""One robot's tracker, as requests and responses."""

import time
from contextlib import ExitStack
from dataclasses import replace

from scalix_api.errors import InputError, UnavailableError
from scalix_api.limits import MAX_IN_FLIGHT, MAX_MESSAGE_BYTES, REVISION
from scalix_api.pieces import Joiner
from scalix_api.status import Status
from scalix_api.v1 import tracker_pb2
from scalix_api.v1.tracker_pb2 import TrackRequest, TrackResponse
from scalix_core.camera import Camera
from scalix_core.messages import KeyframeView, SessionInfo
from scalix_core.parts import next_key
from scalix_core.references import References, Samples
from scalix_core.rpc import metrics
from scalix_core.rpc.answers import answering
from scalix_core.rpc.checks import check_camera, check_references
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.images import decode_image
from scalix_core.rpc.roster import ROSTER
from scalix_tracker.rpc import parts
from scalix_tracker.rpc.backend_link import TOO_OLD, RemoteBackend
from scalix_tracker.rpc.depth_link import RemoteDepth
from scalix_tracker.rpc.hand_over import HandOver
from scalix_tracker.rpc.samples import SampleGate
from scalix_tracker.rpc.settings import tracker_config
from scalix_tracker.rpc.upstream import Upstream
from scalix_tracker.rpc.views import encode_view
from scalix_tracker.tracker import Tracker

STALE_BEHIND = 3  # a live frame is dropped when this many newer ones wait; fewer may be the link's jitter
HAND_OVER_SECONDS = 4.0


class TrackingSession:
    def __init__(self, opening: tracker_pb2.OpenTracking, upstream: Upstream) -> None:
        camera, config = decode(Camera, opening.camera), tracker_config(opening.config)
        check_camera(camera)
        parts.check(opening.parts)
        references = decode(References, opening.references) if opening.HasField("references") else None
        check_references(references or References())
        self._opening, self._endpoint = opening, upstream.backend(opening.site)
        # A key of our own: the client's outlives this tracker, whose keyframes count from 0 again.
        self._info = SessionInfo(
            opening.robot,
            next_key(opening.parts[-1].id if opening.parts else None),
            opening.live,
            opening.localize,
            references,
        )
        self._views: list[KeyframeView] = []
        self._answers: dict[int, TrackResponse] = {}  # the latest, for a client that did not get them
        self._sequence = 0
        self._samples, self._joiner = SampleGate(), Joiner(MAX_MESSAGE_BYTES)
        self._finished: tracker_pb2.Finished | None = None
        self._backend = RemoteBackend(self._endpoint, opening.site, self._info)
        self._depth = RemoteDepth(upstream.depth, upstream.depth_seconds)
        try:
            on_keyframe = self._views.append if opening.details else None
            self._tracker = Tracker(
                camera,
                self._depth,
                self._backend,
                config,
                live=opening.live,
                on_keyframe=on_keyframe,
                references=references,
            )
        except Exception:
            self._disconnect()
            raise
        self._hand_over, self._listed = HandOver(self._tracker, self._backend), ExitStack()
        self._robot = self._listed.enter_context(ROSTER.present("tracker", opening.site, opening.robot))

    @property
    def outdated(self) -> bool:
        return self._backend.lost

    def attach(self) -> TrackResponse:
        self._backend.set_present(True)
        self._joiner = Joiner(MAX_MESSAGE_BYTES)
        able = {"revision": REVISION, "takes_references": self._backend.takes_references}
        return TrackResponse(opened={"part": self._info.key, **able})

    def detach(self) -> None:
        self._backend.set_present(False)

    def close(self) -> None:
        with self._listed:
            if self._backend.available or not self._hand_over.begun:
                self._hand_over.wait(HAND_OVER_SECONDS)
            self._disconnect()

    def answer(self, request: TrackRequest, waiting: int) -> TrackResponse:
        if request.HasField("piece"):
            whole, receipt = None, TrackResponse()
            with answering("tracker", "piece", receipt):
                whole = self._joiner.take(request)
            if whole is None:
                return receipt
            request = whole
        if request.sequence in self._answers:
            return self._answers[request.sequence]
        response = TrackResponse(sequence=request.sequence)
        kind = request.WhichOneof("request") or ("samples" if request.HasField("samples") else "unknown")
        with answering("tracker", kind, response):
            if kind != "samples":
                self._take_turn(kind, response)
            if request.HasField("samples"):
                self._add_samples(decode(Samples, request.samples))
            if kind == "store":
                self._hand_over.wait()
            elif kind == "finish":
                response.finished.CopyFrom(self._finish(request.finish.full_ba))
            elif kind == "frame" and self._opening.live and waiting >= STALE_BEHIND:
                response.dropped.SetInParent()
                self._count("dropped")
            elif kind == "frame":
                self._track(request.frame, response)
        if self.outdated and kind != "store":  # the client sends it again, to a new session
            raise UnavailableError(f"{self._backend.trouble}; tracking starts afresh")
        self._add_news(response)
        return response

    def _add_news(self, response: TrackResponse) -> None:
        if self._finished is None:
            response.trouble = self._backend.trouble
            response.unstored = 0 if self._opening.localize else self._hand_over.unstored_frames
        self._robot.unstored = response.unstored
        if (stored := self._backend.stored_until) is not None:
            response.stored_until = stored
        while self._views:
            earlier = sum(part.keyframes for part in self._opening.parts)
            encode_view(self._views.pop(0), earlier, response.keyframes.add())

    def _take_turn(self, kind: str, response: TrackResponse) -> None:
        if kind not in ("frame", "store", "finish"):
            raise InputError("an open session takes frame, finish or close")
        if response.sequence <= self._sequence:
            raise InputError(f"sequence numbers must rise, but {response.sequence} follows {self._sequence}")
        self._sequence, self._answers[response.sequence] = response.sequence, response
        if len(self._answers) > MAX_IN_FLIGHT:
            del self._answers[next(iter(self._answers))]
        if self._hand_over.begun and kind != "store":
            raise InputError("this run is being closed")

    def _add_samples(self, samples: Samples) -> None:
        if not self._backend.takes_references:
            raise InputError(TOO_OLD)
        if (new := self._samples.admit(samples, self._backend.sample_bytes)) and not self._hand_over.begun:
            self._tracker.add_samples(new)

    def _count(self, status: str) -> None:
        metrics.FRAMES.labels(status).inc()
        self._robot.frames[status] += 1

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
        self._hand_over.posed_frames += result.status != Status.LOST
        self._count(result.status)

    def _finish(self, full_ba: bool) -> tracker_pb2.Finished:
        if self._finished is None:
            run = self._tracker.finish(full_ba)
            self._disconnect()
            seconds = {**run.seconds, "depth": self._depth.seconds}
            run = replace(run, seconds=seconds, warnings=(*run.warnings, *self._samples.warnings))
            run = parts.join(run, self._opening, self._endpoint, self._info)
            finished = tracker_pb2.Finished()
            encode(run.session.trajectory, finished.trajectory)
            if self._opening.details:
                encode(run, finished.run)
            self._finished = finished
        return self._finished
