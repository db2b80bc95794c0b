"""The thread that owns the engine, so that ROS's callbacks never wait for it."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from scalix_api import ConflictError, InputError, LimitError, ScalixError, UnavailableError
from scalix_ros.engines import Engine

RETRY_SECONDS = 1.0


class Worker:
    """`on_result` gets each tracked image with its future, and `on_trouble` what keeps the engine from
    opening. Both are called on other threads than the caller's."""

    def __init__(
        self,
        open_engine: Callable[[], Engine],
        on_result: Callable[[Any, Future[Any]], None],
        on_trouble: Callable[[Exception], None],
    ) -> None:
        self._open_engine, self._on_result, self._on_trouble = open_engine, on_result, on_trouble
        self.engine: Engine | None = None
        self.failure: Exception | None = None  # what ended the thread
        self.dropped = 0
        self._changed = threading.Condition()
        self._image: tuple[Any, float] | None = None
        self._tasks: deque[tuple[Callable[[Engine], None], Future[None]]] = deque()
        self._stopping = threading.Event()
        self._holding = False  # an engine that has yet to be closed
        self._thread = threading.Thread(target=self._run, name="scalix-worker", daemon=True)
        self._thread.start()

    def offer(self, image: Any, seconds: float) -> None:
        """The image takes the place of one that is still waiting."""
        with self._changed:
            self.dropped += self._image is not None and self.engine is not None
            self._image = image, seconds
            self._changed.notify()

    def save_map(self, path: Path) -> Future[None]:
        return self._queue(lambda engine: engine.save_map(path))

    def reset(self) -> Future[None]:
        """Done once the run has ended. The next begins by itself."""
        return self._queue(self._close)

    def stop(self, patience: float | None) -> bool:
        """Closes the engine. False if the thread still runs: it was only opening one, or took too long."""
        with self._changed:
            self._stopping.set()
            self._changed.notify()
        self._thread.join(patience if self._holding else RETRY_SECONDS)
        return not self._thread.is_alive()

    def _queue(self, task: Callable[[Engine], None]) -> Future[None]:
        done: Future[None] = Future()
        with self._changed:
            self._tasks.append((task, done))
            self._changed.notify()
        return done

    def _run(self) -> None:
        try:
            try:
                while not self._stopping.is_set():
                    self._step(self.engine) if self.engine else self._open()
            finally:
                if self.engine:
                    self._close(self.engine)
        except Exception as error:
            self.failure = error

    def _open(self) -> None:
        try:
            self.engine, self._holding = self._open_engine(), True
        except (ConflictError, LimitError, UnavailableError) as error:  # a seat or a name may come free
            self._on_trouble(error)
            self._stopping.wait(RETRY_SECONDS)

    def _close(self, engine: Engine) -> None:
        self.engine = None
        engine.slam.close()
        self._holding = False

    def _step(self, engine: Engine) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._image or self._tasks or self._stopping.is_set())
            task = self._tasks.popleft() if self._tasks else None
            frame, self._image = (None, self._image) if task else (self._image, None)
        if task:
            work, done = task
            try:
                work(engine)
                done.set_result(None)
            except (ScalixError, OSError) as error:
                done.set_exception(error)
        elif frame:
            header = frame[0].header
            try:
                answer = engine.submit(*frame)
            except InputError as error:  # a bad image does not end the run
                answer = Future()
                answer.set_exception(error)
            answer.add_done_callback(lambda answered: self._on_result(header, answered))
