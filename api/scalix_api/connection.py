"""A tracking session that outlives its streams: it reconnects, and sends again what was not answered."""

import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future

import grpc

from scalix_api import codes
from scalix_api.backlog import Backlog
from scalix_api.endpoint import Endpoint
from scalix_api.errors import InputError, ScalixError, UnavailableError
from scalix_api.outages import Outages
from scalix_api.pieces import Joiner
from scalix_api.v1.tracker_pb2 import Opened, OpenTracking, TrackRequest, TrackResponse
from scalix_api.v1.tracker_pb2_grpc import TrackerServiceStub

IN_FLIGHT = 32  # frames; covers 100 ms of round trip at any rate that a tracker reaches
LIVE_IN_FLIGHT = 8  # a quarter of a second at 30 Hz; on a thin link, more would only grow stale
TIMEOUT_SECONDS = 60.0
RETRY_SECONDS = 0.25
FIRST_CONTACT_SECONDS = 3.0  # a wrong address should not take the whole timeout to show
CLOSE_SECONDS = 10.0  # for the server to free the robot's name


class Connection:
    def __init__(
        self,
        endpoint: Endpoint,
        opening: OpenTracking,
        in_flight: int | None = None,
        timeout: float = TIMEOUT_SECONDS,
        wait: bool = False,
    ) -> None:
        self._endpoint, self._opening, self._timeout, self._wait = endpoint, opening, timeout, wait
        usual = LIVE_IN_FLIGHT if opening.live else IN_FLIGHT
        self._backlog = Backlog(int(in_flight or usual), opening.live)
        self._changed = threading.Condition()
        self._streams = 0  # counts them, so that the sender of a broken one knows to stop
        self._server = Opened()  # what it can do
        self._has_references = opening.HasField("references")
        self._outages = Outages(endpoint.address, math.inf if wait else FIRST_CONTACT_SECONDS)
        self._connected = self._finished = self._leaving = self._closing = False
        self._call: grpc.Future | None = None
        self._error: ScalixError | None = None  # why the session is over
        self._settled = threading.Event()  # opened, or failed to
        self._waiting_since = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="scalix-client", daemon=True)
        self._thread.start()
        threading.Thread(target=self._watch, name="scalix-deadline", daemon=True).start()
        try:
            self._settled.wait()
            if self._error:
                raise self._error
            if self._has_references:
                self._require_references()
        except BaseException:  # Ctrl-C too, or the threads would join the site later
            self._hang_up()
            raise

    def send(self, request: TrackRequest) -> Future[TrackResponse]:
        """Waits for room in the window. A live session drops its stalest unsent frame instead."""
        stale = []
        with self._changed:
            if not self._opening.live:
                self._changed.wait_for(lambda: not self._backlog.full or self._error)
            elif request.HasField("frame") and not self._leaving:
                stale = self._backlog.take_stale(self._connected)
            self._check_open()
            future = self._enqueue(request, waited=bool(stale))
        for dropped in stale:
            dropped.set_result(TrackResponse(dropped={}))
        return future

    def add_samples(self, sensor: str, rows: bytes) -> None:
        """Never waits. They leave with the next request."""
        with self._changed:
            self._check_open()
            self._require_references()
            self._has_references = True
            self._backlog.samples.add(sensor, rows)

    def close(self) -> None:
        """Waits, within the timeout, until all is stored, and warns of what is not. Then frees the name."""
        with self._changed:
            first, self._leaving = not self._leaving, True
        try:
            if first and threading.current_thread() is not self._thread:
                self._hand_over(self._timeout if self._timeout < math.inf else TIMEOUT_SECONDS)
        finally:
            if first:
                self._hang_up()

    def _check_open(self) -> None:
        if self._error or self._leaving:
            raise self._error or InputError("the client is closed")

    def _require_references(self) -> None:
        if not self._server.takes_references:
            older = "the backend of " if self._server.HasField("takes_references") else ""
            raise InputError(
                f"{older}{self._endpoint.address} runs an older Scalix, which cannot use a camera height, "
                "a marker or a sensor: upgrade it"
            )

    def _enqueue(self, request: TrackRequest, waited: bool = False) -> Future[TrackResponse]:
        if not (self._backlog.pending or waited):
            self._waiting_since = time.monotonic()
        self._changed.notify_all()
        return self._backlog.add(request)

    def _hand_over(self, seconds: float) -> None:
        deadline, backlog, asked = time.monotonic() + seconds, self._backlog, False
        with self._changed:
            while not self._error and (left := deadline - time.monotonic()) > 0:
                if not (self._connected or backlog.frames):
                    break  # a tracker that is still there stores the rest when the session goes idle
                if not backlog.pending:
                    nothing_to_store = self._finished or self._opening.localize or not self._server.revision
                    if nothing_to_store or (asked and not self._outages.unstored):
                        break
                    self._enqueue(TrackRequest(store={}))
                    asked = True
                self._changed.wait(min(left, RETRY_SECONDS))
            at_the_end = backlog.frames, self._connected, self._error
        self._outages.note_closing(*at_the_end)

    def _hang_up(self) -> None:
        with self._changed:
            self._closing, polite = True, self._connected and not self._backlog.frames
            self._changed.notify_all()
        if polite and threading.current_thread() is not self._thread:
            self._thread.join(min(CLOSE_SECONDS, self._timeout))
        self._fail(InputError("the client is closed"))

    def _run(self) -> None:
        while not self._error:
            trouble = self._converse()
            if self._closing or self._error:
                return
            if not self._outages.may_pass(trouble):
                return self._fail(trouble)
            self._outages.note_retry(trouble, self._wait)
            time.sleep(RETRY_SECONDS)
            with self._changed:  # an idle client comes back with its next frame
                if isinstance(trouble, codes.IdleError):
                    self._backlog.forget_answered()
                self._changed.wait_for(lambda: self._expecting or self._closing or self._error)
                if self._closing:
                    return

    def _converse(self) -> ScalixError:
        """One stream, from its opening to the reason it ended."""
        with self._endpoint.channel(paced=True) as channel:
            requests, metadata, joiner = self._requests(self._streams), self._endpoint.metadata, Joiner()
            self._call = call = TrackerServiceStub(channel).Track(requests, metadata=metadata)
            try:
                for message in call:
                    if self._error:
                        break
                    if self._settled.is_set() and not message.HasField("opened"):
                        self._waiting_since = time.monotonic()
                    if (response := joiner.take(message)) is not None:
                        self._receive(response)
                return UnavailableError(f"{self._endpoint.address} ended the stream")
            except grpc.RpcError as failure:
                return codes.from_call(failure, self._endpoint.address)
            except InputError as error:
                return error
            finally:
                with self._changed:
                    self._connected = False
                    self._streams += 1
                    self._changed.notify_all()

    def _requests(self, stream: int) -> Iterator[TrackRequest]:
        yield TrackRequest(open=self._opening)
        while True:
            with self._changed:
                while True:
                    if stream != self._streams:
                        return
                    if self._connected and (request := self._backlog.next_message()) is not None:
                        break
                    if self._connected and self._closing:
                        request = TrackRequest(close={})
                        break
                    self._changed.wait()
            yield request
            if request.HasField("close"):
                return

    def _receive(self, response: TrackResponse) -> None:
        with self._changed:
            self._changed.notify_all()
            if response.HasField("opened"):
                return self._resume(response.opened)
            self._opening.parts[-1].keyframes += len(response.keyframes)
            self._finished |= response.HasField("finished")
            if (future := self._backlog.answer(response)) is not None:
                self._outages.note_answer(response)
        if future:
            future.set_result(response)

    def _resume(self, opened: Opened) -> None:
        self._server, parts = opened, self._opening.parts
        if self._has_references and self._settled.is_set():
            self._require_references()
        if not parts or parts[-1].id != opened.part:
            parts.add(id=opened.part)
            self._backlog.start_part()
        self._backlog.start_stream(in_pieces=opened.revision > 0)
        self._connected = True
        self._outages.note_opening()
        self._settled.set()

    @property
    def _expecting(self) -> bool:
        return bool(self._backlog.pending) or not self._settled.is_set()

    def _watch(self) -> None:
        while not self._error:
            time.sleep(RETRY_SECONDS)
            with self._changed:
                oldest = next(iter(self._backlog.pending.values()), None)
                if self._connected and oldest and oldest.request.HasField("finish"):
                    self._waiting_since = time.monotonic()  # the final optimisation takes what it takes
                waited = time.monotonic() - self._waiting_since
                late = self._expecting and not self._leaving and waited > self._timeout
            if late:
                silence = UnavailableError(f"{self._endpoint.address} gave no answer in {self._timeout:g} s")
                self._fail(self._outages.of_link or silence)

    def _fail(self, error: ScalixError) -> None:
        with self._changed:
            self._error = self._error or error
            pending, self._backlog.pending = self._backlog.pending, {}
            self._changed.notify_all()
        self._settled.set()
        if self._call:
            self._call.cancel()
        for future in filter(None, (each.future for each in pending.values())):
            future.set_exception(self._error)


def checked(response: TrackResponse) -> TrackResponse:
    if response.HasField("error"):
        raise codes.from_message(response.error)
    return response
