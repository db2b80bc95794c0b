"""The requests of a session that have no answer yet, and which of them a stream sends next."""

import math
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import islice

from scalix_api.limits import MAX_MESSAGE_BYTES
from scalix_api.outbox import Mark, Outbox
from scalix_api.pieces import split
from scalix_api.uplink import Uplink
from scalix_api.v1.tracker_pb2 import KeyframeView, TrackRequest, TrackResponse

UNSTORED_BYTES = (
    32 * 2**20
)  # of answered frames, kept for a tracker that is restarted; 35 raw ones of 640×480


@dataclass(frozen=True)
class Pending:
    request: TrackRequest
    mark: Mark  # the samples that came before it
    future: Future[TrackResponse] | None  # None if the caller has had its answer from an earlier tracker


class Backlog:
    """Not thread-safe. Samples join a request only as it leaves, so a dropped frame takes none with it."""

    def __init__(self, in_flight: int, live: bool) -> None:
        self.pending: dict[int, Pending] = {}
        self.samples = Outbox()
        self._in_flight, self._live = in_flight, live
        self._sequence = 0
        self._ever_sent = 0  # the highest sequence that the server may have seen
        self._unstored: deque[TrackRequest] = deque()  # answered frames, from the last stored keyframe on
        self._unstored_bytes = 0
        self._views: list[KeyframeView] = []  # that came with frames which were sent again
        self.start_stream(in_pieces=False)

    @property
    def full(self) -> bool:
        return len(self.pending) >= self._in_flight

    @property
    def frames(self) -> int:
        return sum(each.request.HasField("frame") for each in self.pending.values())

    def start_stream(self, in_pieces: bool) -> None:
        self._in_pieces, self._uplink = in_pieces, Uplink(self._live)
        self._sent, self._samples_sent = 0, self.samples.delivered
        self._leaving: deque[TrackRequest] = deque()  # what is left to send of the latest request

    def start_part(self) -> None:
        """The tracker is a new one. It is given all that the old one had not stored."""
        again = {frame.sequence: Pending(frame, self.samples.delivered, None) for frame in self._unstored}
        self.pending = again | self.pending
        self.forget_answered()
        self.samples.start_again()

    def forget_answered(self) -> None:
        self._unstored.clear()
        self._unstored_bytes = 0

    def add(self, request: TrackRequest) -> Future[TrackResponse]:
        future: Future[TrackResponse] = Future()
        future.set_running_or_notify_cancel()
        request.sequence = self._sequence = self._sequence + 1
        self.pending[request.sequence] = Pending(request, self.samples.mark(), future)
        return future

    def take_stale(self, connected: bool) -> list[Future[TrackResponse]]:
        """Before a live frame is added: those that still wait for room, and that it replaces."""
        if connected and len(self.pending) <= self._in_flight and not self._uplink.full:
            return []
        unsent = [sequence for sequence in self.pending if sequence > self._ever_sent]
        stale = unsent if self._uplink.full or not connected else unsent[:1]
        dropped = [self.pending.pop(n) for n in stale if self.pending[n].request.HasField("frame")]
        return [each.future for each in dropped if each.future]

    def next_message(self) -> TrackRequest | None:
        """None while there is nothing to send, or no room for it."""
        if self._uplink.full:
            return None
        if not self._leaving:
            due = next((n for n in islice(self.pending, self._in_flight) if n > self._sent), None)
            if due is None:
                return None
            self._sent, self._ever_sent = due, max(self._ever_sent, due)
            self._leaving.extend(self._messages(self.pending[due]))
        self._uplink.sent(self._leaving[0].ByteSize())
        return self._leaving.popleft()

    def answer(self, response: TrackResponse) -> Future[TrackResponse] | None:
        """The future that waits for it, if one does."""
        self._uplink.answered()
        if (answered := self.pending.pop(response.sequence, None)) is None:
            return None
        self.samples.deliver(
            answered.mark, response.result.timestamp if response.HasField("result") else None
        )
        if response.HasField("result") and self._in_pieces and not self._live:
            self._keep(answered.request, response)
        if answered.future is None:
            self._views += response.keyframes
        elif self._views:
            views, self._views = [*self._views, *response.keyframes], []
            response.ClearField("keyframes")
            response.keyframes.extend(views)
        return answered.future

    def _keep(self, request: TrackRequest, response: TrackResponse) -> None:
        request.ClearField("samples")
        self._unstored.append(request)
        self._unstored_bytes += request.ByteSize()
        # Only a first stamp in another unit lies beyond the newest.
        newest = request.frame.timestamp
        known = response.HasField("stored_until") and response.stored_until <= newest
        stored = response.stored_until if known else -math.inf
        while self._unstored and (
            not stored <= self._unstored[0].frame.timestamp <= newest or self._unstored_bytes > UNSTORED_BYTES
        ):
            self._unstored_bytes -= self._unstored.popleft().ByteSize()

    def _messages(self, due: Pending) -> list[TrackRequest]:
        batches = list(self.samples.between(self._samples_sent, due.mark))
        self._samples_sent, request = due.mark, due.request
        request.ClearField("samples")  # those of an earlier stream
        if batches and request.ByteSize() < MAX_MESSAGE_BYTES // 2:
            request.samples.CopyFrom(batches.pop())
        whole = [*(TrackRequest(samples=batch) for batch in batches), request]
        if not self._in_pieces:
            return whole
        return [piece for message in whole for piece in split(message, self._uplink.piece_bytes)]
