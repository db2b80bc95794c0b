"""A tracking session that outlives its streams: it reconnects, and sends again what was not answered."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future

import grpc

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.errors import ConflictError, InputError, LimitError, ScalixError, UnavailableError
from scalix_api.v1.tracker_pb2 import OpenTracking, TrackRequest, TrackResponse
from scalix_api.v1.tracker_pb2_grpc import TrackerServiceStub

IN_FLIGHT = 32  # frames; covers 100 ms of round trip at any rate that a tracker reaches
LIVE_IN_FLIGHT = 8  # a quarter of a second at 30 Hz; on a thin link, more would only grow stale
TIMEOUT_SECONDS = 60.0
RETRY_SECONDS = 0.25
FIRST_CONTACT_SECONDS = 3.0  # a wrong address should not take the whole timeout to show
CLOSE_SECONDS = 10.0

log = logging.getLogger("scalix_api")


class Connection:
    def __init__(
        self,
        endpoint: Endpoint,
        opening: OpenTracking,
        in_flight: int | None = None,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        self._endpoint, self._opening, self._timeout = endpoint, opening, timeout
        self._in_flight = int(in_flight or (LIVE_IN_FLIGHT if opening.live else IN_FLIGHT))
        self._changed = threading.Condition()
        self._pending: dict[int, tuple[TrackRequest, Future[TrackResponse]]] = {}
        self._sequence = 0
        self._ever_sent = 0  # the highest sequence that the server may have seen
        self._streams = 0  # counts them, so that the sender of a broken one knows to stop
        self._connected = self._closing = False
        self._call: grpc.Future | None = None
        self._trouble: ScalixError | None = None  # why the last stream ended
        self._error: ScalixError | None = None  # why the session is over
        self._settled = threading.Event()  # opened, or failed to
        self._waiting_since = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="scalix-client", daemon=True)
        self._thread.start()
        threading.Thread(target=self._watch, name="scalix-deadline", daemon=True).start()
        self._settled.wait()
        if self._error:
            raise self._error

    def send(self, request: TrackRequest) -> Future[TrackResponse]:
        """Waits for room in the window. A live session drops its stalest unsent frame instead."""
        future: Future[TrackResponse] = Future()
        future.set_running_or_notify_cancel()
        stale = []
        with self._changed:
            if not self._opening.live:
                self._changed.wait_for(lambda: len(self._pending) < self._in_flight or self._error)
            if self._error:
                raise self._error
            if not self._pending:
                self._waiting_since = time.monotonic()
            elif self._opening.live and request.HasField("frame"):
                unsent = [sequence for sequence in self._pending if sequence > self._ever_sent]
                if unsent and (len(self._pending) > self._in_flight or not self._connected):
                    stale.append(self._pending.pop(unsent[0])[1])
            request.sequence = self._sequence = self._sequence + 1
            self._pending[request.sequence] = request, future
            self._changed.notify_all()
        for dropped in stale:
            dropped.set_result(TrackResponse(dropped={}))
        return future

    def close(self) -> None:
        """Lets frames in flight be answered, then frees the robot's name."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        if threading.current_thread() is not self._thread:
            self._thread.join(CLOSE_SECONDS)
        self._fail(InputError("the client is closed"))

    def _run(self) -> None:
        started = time.monotonic()
        while not self._error:
            trouble = self._converse()
            if self._closing or self._error:
                return
            if self._settled.is_set():
                # After an outage, a dead tracker may hold our name or our seat for a few more seconds.
                passing = isinstance(trouble, UnavailableError | ConflictError | LimitError)
            elif isinstance(trouble, codes.UnreachableError):
                passing = time.monotonic() - started < FIRST_CONTACT_SECONDS
            else:
                passing = isinstance(trouble, UnavailableError)
            if not passing:
                return self._fail(trouble)
            expected = codes.IdleError if self._settled.is_set() else codes.UnreachableError
            if self._trouble is None and not isinstance(trouble, expected):
                log.warning("%s; trying again", trouble)
            self._trouble = trouble
            time.sleep(RETRY_SECONDS)
            with self._changed:  # an idle client comes back with its next frame
                self._changed.wait_for(lambda: self._expecting or self._closing or self._error)
                if self._closing and not self._pending:
                    return

    def _converse(self) -> ScalixError:
        """One stream, from its opening to the reason it ended."""
        with self._endpoint.channel() as channel:
            requests, metadata = self._requests(self._streams), self._endpoint.metadata
            self._call = call = TrackerServiceStub(channel).Track(requests, metadata=metadata)
            try:
                for response in call:
                    if self._error:
                        break
                    self._receive(response)
                return UnavailableError(f"{self._endpoint.address} ended the stream")
            except grpc.RpcError as failure:
                return codes.from_call(failure, self._endpoint.address)
            finally:
                with self._changed:
                    self._connected = False
                    self._streams += 1
                    self._changed.notify_all()

    def _requests(self, stream: int) -> Iterator[TrackRequest]:
        yield TrackRequest(open=self._opening)
        sent = 0
        while True:
            with self._changed:
                while True:
                    if stream != self._streams:
                        return
                    due = [sequence for sequence in list(self._pending)[: self._in_flight] if sequence > sent]
                    if self._connected and (due or (self._closing and not self._pending)):
                        break
                    self._changed.wait()
                if not due:
                    break
                sent = due[0]
                self._ever_sent = max(self._ever_sent, sent)
                request = self._pending[sent][0]
            yield request
        yield TrackRequest(close={})

    def _receive(self, response: TrackResponse) -> None:
        with self._changed:
            self._changed.notify_all()
            parts = self._opening.parts
            if response.HasField("opened"):
                if not parts or parts[-1].id != response.opened.part:
                    parts.add(id=response.opened.part)
                self._connected, self._trouble = True, None
                return self._settled.set()
            parts[-1].keyframes += len(response.keyframes)
            self._waiting_since = time.monotonic()
            answered = self._pending.pop(response.sequence, None)
        if answered:
            answered[1].set_result(response)

    @property
    def _expecting(self) -> bool:
        return bool(self._pending) or not self._settled.is_set()

    def _watch(self) -> None:
        while not self._error:
            time.sleep(RETRY_SECONDS)
            with self._changed:
                oldest = next(iter(self._pending.values()), None)
                if self._connected and oldest and oldest[0].HasField("finish"):
                    self._waiting_since = time.monotonic()  # the final optimisation takes what it takes
                late = self._expecting and time.monotonic() - self._waiting_since > self._timeout
            if late:
                silence = UnavailableError(f"{self._endpoint.address} gave no answer in {self._timeout:g} s")
                self._fail(self._trouble or silence)

    def _fail(self, error: ScalixError) -> None:
        with self._changed:
            self._error = self._error or error
            pending, self._pending = self._pending, {}
            self._changed.notify_all()
        self._settled.set()
        if self._call:
            self._call.cancel()
        for _, future in pending.values():
            future.set_exception(self._error)


def checked(response: TrackResponse) -> TrackResponse:
    if response.HasField("error"):
        raise codes.from_message(response.error)
    return response
