"""The requests of a session that have no answer yet, and which of them a stream sends next."""

from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import islice

from scalix_api.limits import MAX_MESSAGE_BYTES
from scalix_api.outbox import Mark, Outbox
from scalix_api.pieces import split
from scalix_api.uplink import Uplink
from scalix_api.v1.tracker_pb2 import TrackRequest, TrackResponse


@dataclass(frozen=True)
class Pending:
    request: TrackRequest
    mark: Mark  # the samples that came before it
    future: Future[TrackResponse]


class Backlog:
    """Not thread-safe. Samples join a request only as it leaves, so a dropped frame takes none with it."""

    def __init__(self, in_flight: int, live: bool) -> None:
        self.pending: dict[int, Pending] = {}
        self.samples = Outbox()
        self._in_flight, self._live = in_flight, live
        self._sequence = 0
        self._ever_sent = 0  # the highest sequence that the server may have seen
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
        return [self.pending.pop(n).future for n in stale if self.pending[n].request.HasField("frame")]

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
        return answered.future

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
