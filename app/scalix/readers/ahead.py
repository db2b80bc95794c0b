"""Reads frames in a thread of their own, a bounded number ahead of the tracker."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Self

from scalix.readers.footage import Cut, Frame, Gap
from scalix.readers.frames import Stream

CAPACITY = 4  # frames: bridges a keyframe, and keeps a live pose within 0.14 s of the camera at 30 Hz
POLL = 0.1  # seconds between looks at whether to stop, while no frame comes
LINGER = 1.0  # seconds to wait for a reader that hangs in a silent stream


class ReadAhead:
    """Recorded input waits when the queue is full. Live input turns its stalest frame into a `Gap`."""

    def __init__(self, items: Stream, *, live: bool) -> None:
        self.seconds = 0.0
        """CPU time spent reading."""
        self._queue: deque[Frame | Gap | Cut] = deque()
        self._changed = threading.Condition()
        self._frames, self._ended, self._closed = 0, False, False
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._read, args=(items, live), name="reader", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join(LINGER)

    def until(self, stopped: Callable[[], bool]) -> Iterator[Frame | Gap | Cut]:
        """The items in order, and then the reader's error if it had one."""
        while not stopped():
            with self._changed:
                if not self._changed.wait_for(lambda: self._queue or self._ended, POLL):
                    continue
                if not self._queue:
                    break
                item = self._queue.popleft()
                self._frames -= isinstance(item, Frame)
                self._changed.notify_all()
            yield item
        if self._error and not self._queue:
            raise self._error

    def _read(self, items: Stream, live: bool) -> None:
        try:
            with closing(items):
                for item in items:
                    self.seconds = time.thread_time()
                    if live and isinstance(item, Frame) and item.due is None:
                        item = replace(item, due=time.monotonic())
                    with self._changed:
                        self._changed.wait_for(lambda: live or self._frames < CAPACITY or self._closed)
                        if self._closed:
                            return
                        self._put(item)
        except Exception as error:  # raised again on the tracker's side, after the frames before it
            self._error = error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _put(self, item: Frame | Gap | Cut) -> None:
        self._queue.append(item)
        self._frames += isinstance(item, Frame)
        if self._frames > CAPACITY:
            place, stalest = next((i, old) for i, old in enumerate(self._queue) if isinstance(old, Frame))
            self._queue[place] = Gap(stalest.index, stalest.timestamp, "dropped")
            self._frames -= 1
        self._changed.notify_all()


def paced(items: Stream) -> Stream:
    """Holds each frame back until its time has come, as if a camera were giving them."""
    offset = None
    with closing(items):
        for item in items:
            if isinstance(item, Frame):
                offset = time.monotonic() - item.timestamp if offset is None else offset
                due = item.timestamp + offset
                time.sleep(max(0.0, due - time.monotonic()))
                item = replace(item, due=due)
            yield item
