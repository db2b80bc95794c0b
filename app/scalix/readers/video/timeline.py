"""Gives each decoded frame its time, and finds the times whose frames never came."""

import heapq
from collections.abc import Iterator

import av

# Ticks of the time base, if any, and the frame, if it is whole.
Slot = tuple[int | None, av.VideoFrame | None]


class Timeline:
    """A decoder gives frames in the order of showing, each with the time of its packet.

    Some recorders stamp packets as they come, in the order of decoding, and with B-frames those times are
    right only as a set. So until a packet's time runs backwards, which shows that the writer knew better,
    each frame takes the earliest time that is still free.
    """

    def __init__(self) -> None:
        self._awaited: list[int] = []  # a heap of the times of packets whose frames are still to come
        self._failed: set[int] = set()
        self._latest: int | None = None
        self._in_decoding_order = True

    def expect(self, ticks: int) -> None:
        self._in_decoding_order &= self._latest is None or ticks >= self._latest
        self._latest = ticks
        heapq.heappush(self._awaited, ticks)

    def fail(self, ticks: int) -> None:
        self._failed.add(ticks)

    def place(self, frame: av.VideoFrame, reorder_depth: int) -> Iterator[Slot]:
        """The slots up to this frame's. It was decoded after at most `reorder_depth` that it precedes."""
        ticks, awaited = frame.pts, self._awaited
        if ticks is not None and self._in_decoding_order and reorder_depth and not frame.interlaced_frame:
            overtaken = 0 if frame.key_frame else reorder_depth
            earlier = sum(time < ticks for time in awaited)
            while awaited and (earlier > overtaken or (awaited[0] in self._failed and awaited[0] != ticks)):
                earlier -= 1
                yield self._next(), None
            ticks = self._next() if awaited else ticks
        elif ticks is not None:
            while awaited and awaited[0] <= ticks:
                lost = self._next()
                # An interlaced frame may take two packets, so the one before it need not be a loss.
                if lost < ticks and not (frame.interlaced_frame and ticks - lost < frame.duration):
                    yield lost, None
        yield ticks, None if frame.is_corrupt else frame

    def rest(self) -> Iterator[Slot]:
        while self._awaited:
            yield self._next(), None

    def _next(self) -> int:
        self._failed.discard(ticks := heapq.heappop(self._awaited))
        return ticks
