"""A `BackendLink` to the backend service. It keeps each keyframe until the backend has stored it."""

import logging
import threading
import time
from collections import deque
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError, LimitError, ScalixError, UnavailableError
from scalix_api.v1.backend_pb2 import MapRequest, MapResponse
from scalix_api.v1.backend_pb2_grpc import BackendServiceStub
from scalix_core.messages import Frames, Keyframe, KeyframeUpdate, SessionInfo
from scalix_core.results import SessionResult
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.conversation import Conversation
from scalix_core.rpc.logs import log
from scalix_tracker.rpc.samples import size_of
from scalix_tracker.rpc.upstream import blamed_on_backend

ANSWER_SECONDS = 30.0
HEARTBEAT_SECONDS = 2.0
RETRY_SECONDS = 0.5
FINISH_OUTAGE_SECONDS = 60.0  # how long `finish` waits for a backend that is away
CLOSE_SECONDS = 5.0
MAX_BACKLOG = 2000  # keyframes, of about 60 kB each
TOO_OLD = (
    "the backend runs an older Scalix, which cannot use a camera height, a marker or a sensor: upgrade it"
)


@dataclass(frozen=True)
class Job:
    request: MapRequest
    frames: int = 0  # a keyframe and those before it
    future: Future[Any] = field(default_factory=Future)


class RemoteBackend:
    def __init__(self, endpoint: Endpoint, site: str, info: SessionInfo) -> None:
        """Opens the session now, so that a name in use or a full backend is refused at once."""
        self._endpoint = endpoint
        self._names: dict[str, Any] = {"site": site, "robot": info.robot}
        self._opening = MapRequest(open={"site": site})
        encode(info, self._opening.open.session)
        self._jobs: deque[Job] = deque()
        self._changed = threading.Condition()
        self._conversation: Conversation | None = None
        self._error: ScalixError | None = None
        self._present, self._closing = True, False
        self._has_references = info.references is not None
        self._last_frames = 0  # of a `finish` that has no answer yet
        self.available = True
        self.trouble = ""
        """Why it became unavailable, or has ended the session."""
        self.takes_references = False
        self.stored_until: float | None = None  # the time of the latest keyframe that was answered
        self.submitted_frames = self.stored_frames = self.sample_bytes = 0
        with blamed_on_backend():
            self._ask(MapRequest(heartbeat={}))
        self._thread = threading.Thread(target=self._work, name="backend-link", daemon=True)
        self._thread.start()

    @property
    def lost(self) -> bool:
        """The site no longer holds the session, which therefore cannot go on."""
        return isinstance(self._error, codes.LostError)

    @property
    def unstored_frames(self) -> int:
        """Of those that were handed to this link."""
        return self.submitted_frames - self.stored_frames + self._last_frames

    def submit(self, keyframe: Keyframe) -> Future[KeyframeUpdate]:
        job = Job(MapRequest(), len(keyframe.frames.timestamps) + 1)
        self.submitted_frames += job.frames
        self._note(keyframe.frames)
        encode(keyframe, job.request.keyframe)
        if len(self._jobs) >= MAX_BACKLOG:
            self._fail(UnavailableError(f"the backend has been away for {MAX_BACKLOG} keyframes"))
        return self._enqueue(job)

    def finish(self, frames: Frames, full_ba: bool) -> SessionResult:
        job, self._last_frames = Job(MapRequest(finish={"full_ba": full_ba})), len(frames.timestamps)
        self._note(frames)
        encode(frames, job.request.finish.frames)
        future, last_seen = self._enqueue(job), time.monotonic()
        while not wait([future], RETRY_SECONDS).done:
            if self.available:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > FINISH_OUTAGE_SECONDS:
                raise UnavailableError(
                    f"the backend is out of reach, so the run cannot be finished yet: {self.trouble}"
                )
        return future.result()

    def set_present(self, present: bool) -> None:
        """While the robot is away we hang up too, so that it can come back through any tracker."""
        with self._changed:
            self._present = present
            self._changed.notify_all()

    def close(self) -> None:
        """Waits a little for keyframes that the backend does not have yet."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(CLOSE_SECONDS)
        if self._jobs:
            log("keyframes never reached the backend", logging.WARNING, count=len(self._jobs), **self._names)
        self._fail(InputError("the session is closed"))

    def _note(self, frames: Frames) -> None:
        self.sample_bytes += size_of(frames.samples)
        self._has_references |= self.sample_bytes > 0

    def _enqueue(self, job: Job) -> Future[Any]:
        with self._changed:
            if self._error:
                job.future.set_exception(self._error)
            else:
                self._jobs.append(job)
                self._changed.notify_all()
        return job.future

    def _work(self) -> None:
        while not self._error and (self._jobs or not self._closing):
            try:
                self._step()
            except (UnavailableError, LimitError) as error:
                if self.available:
                    log("the backend is unavailable", logging.WARNING, reason=str(error), **self._names)
                self.available, self.trouble = False, str(error)
                time.sleep(RETRY_SECONDS)
            except InputError as error:  # not the fault of the frame that will report it
                self._fail(ScalixError(f"the backend ended the session: {error}"))
            except ScalixError as error:
                self._fail(error)
            except Exception:  # a future that never ends would hang the tracker
                log("the backend link failed", logging.ERROR, traceback=True, **self._names)
                self._fail(ScalixError("the tracker hit a bug; its log has the details"))
        with suppress(ScalixError):  # the stream ends once the name is free
            if self._conversation or self.available:
                self._ask(MapRequest(close={}))
        self._hang_up()

    def _step(self) -> None:
        with self._changed:
            if not (self._jobs or self._closing):
                if not self._present:
                    self._hang_up()
                    self._changed.wait()
                elif self._conversation:
                    self._changed.wait(HEARTBEAT_SECONDS)
            job = self._jobs[0] if self._jobs else None
            if job is None and (self._closing or not self._present):
                return
        response = self._ask(job.request if job else MapRequest(heartbeat={}))
        if response.HasField("error"):
            raise codes.from_message(response.error)
        if job is None:
            return
        final = job.request.HasField("finish")
        answer = decode(SessionResult, response.result) if final else decode(KeyframeUpdate, response.update)
        with self._changed:
            if self._jobs:
                self.stored_frames += job.frames
                if not final:
                    self._opening.open.answered += 1
                    self.stored_until = job.request.keyframe.timestamp
                self._last_frames = 0 if final else self._last_frames
                self._jobs.popleft().future.set_result(answer)

    def _ask(self, request: MapRequest) -> MapResponse:
        reused = self._conversation is not None
        try:
            if self._conversation is None:
                self._conversation = Conversation(
                    self._endpoint, lambda channel: BackendServiceStub(channel).Map
                )
                self.takes_references = self._conversation.ask(self._opening, ANSWER_SECONDS).takes_references
                if not self.available:
                    log("the backend is back", backlog=len(self._jobs), **self._names)
                self.available, self.trouble = True, ""
            if self._has_references and not self.takes_references and not request.HasField("close"):
                with suppress(ScalixError):  # frees the robot's name, and ends the stream
                    self._conversation.ask(MapRequest(close={}), ANSWER_SECONDS)
                raise InputError(TOO_OLD)
            return self._conversation.ask(request, None if request.HasField("finish") else ANSWER_SECONDS)
        except ScalixError as error:
            self._hang_up()
            if reused and isinstance(error, codes.IdleError):
                return self._ask(request)
            raise

    def _hang_up(self) -> None:
        if self._conversation:
            self._conversation.close()
        self._conversation = None

    def _fail(self, error: ScalixError) -> None:
        with self._changed:
            self._error = self._error or error
            self.trouble = str(self._error)
            while self._jobs:
                self._jobs.popleft().future.set_exception(self._error)
            self._changed.notify_all()
