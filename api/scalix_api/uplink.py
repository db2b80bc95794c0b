"""Sends no more than the link has lately carried. More would wait in its buffers, with our pings behind."""

import time
from collections import deque

from scalix_api.pieces import PIECE_BYTES

QUEUE_SECONDS = 1.5  # of the link's time that may be filled; well within a ping's timeout
LIVE_QUEUE_SECONDS = 0.25
LEAST_BYTES = 64 * 2**10  # may always be in flight; it is also what lets the allowance grow
LIVE_LEAST_BYTES = 32 * 2**10
PIECES_IN_FLIGHT = 4  # so that the link is not idle while one is being answered


class Uplink:
    """For one stream, on which each request gets one response, in order."""

    def __init__(self, live: bool) -> None:
        self._seconds = LIVE_QUEUE_SECONDS if live else QUEUE_SECONDS
        self._allowance = LIVE_LEAST_BYTES if live else LEAST_BYTES
        self._unanswered: deque[int] = deque()  # bytes
        self._carried: deque[tuple[float, int]] = deque()  # when, and how many bytes

    @property
    def full(self) -> bool:
        return sum(self._unanswered) >= self._allowance

    @property
    def piece_bytes(self) -> int:
        return max(self._allowance // PIECES_IN_FLIGHT, PIECE_BYTES)

    def sent(self, size: int) -> None:
        self._unanswered.append(size)

    def answered(self) -> None:
        now, size = time.monotonic(), self._unanswered.popleft()
        self._carried.append((now, size))
        self._allowance += size
        while self._carried[0][0] < now - self._seconds:
            self._allowance -= self._carried.popleft()[1]
