"""What the sessions of one site share, and how they take turns at it."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, RLock

from scalix_backend.graph.atlas import Atlas
from scalix_backend.graph.background import Background
from scalix_backend.window.lens import Lens
from scalix_core.config import BackendConfig

# Keyframes in work at a time. Their Python is about as long as their kernels, so more would only contend.
AT_ONCE = 3


class Shared:
    def __init__(self, atlas: Atlas, config: BackendConfig) -> None:
        self.atlas, self.config = atlas, config
        self.lock = RLock()
        """Guards the atlas and its store."""
        self.background = Background(atlas, self.lock, config)
        self.lenses: dict[int, Lens] = {}
        """What each mapping run has learnt of its camera, which outlasts its links and its trackers."""
        self._queue: deque[Lock] = deque()  # those in work first
        self._queue_lock = Lock()

    @property
    def crowded(self) -> bool:
        """Another keyframe would have to wait."""
        return len(self._queue) >= AT_ONCE

    @contextmanager
    def unlocked(self) -> Iterator[None]:
        """Within the lock, for work that needs nothing of the atlas. That may have changed afterwards."""
        self.lock.release()
        try:
            yield
        finally:
            self.lock.acquire()

    @contextmanager
    def turn(self) -> Iterator[None]:
        """In the order of arrival, which a semaphore does not keep. Take it before the lock."""
        mine = Lock()
        with self._queue_lock:
            self._queue.append(mine)
            if len(self._queue) > AT_ONCE:
                mine.acquire()
        try:
            mine.acquire()
            yield
        finally:
            with self._queue_lock:
                working = self._queue.index(mine) < AT_ONCE
                self._queue.remove(mine)
                if working and len(self._queue) >= AT_ONCE:
                    self._queue[AT_ONCE - 1].release()
