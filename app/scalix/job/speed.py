"""How fast a run was. Start-up and writing are left out."""

import time
from array import array
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

import numpy as np

from scalix_core.messages import TrackResult

PERCENTILES = {"p50": 50, "p99": 99, "max": 100}


class Speed:
    def __init__(self) -> None:
        self.wall_seconds = 0.0
        self._cpu_seconds = 0.0
        self._began: float | None = None
        self._first_pose: float | None = None
        self._latencies = array("f")

    @contextmanager
    def running(self) -> Iterator[None]:
        self._began = self._began or time.time()
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            self.wall_seconds += time.perf_counter() - wall
            self._cpu_seconds += time.process_time() - cpu

    def await_answer(self, answer: Future[TrackResult | None], since: float) -> None:
        """A server's answer is timed when it arrives, which is before the loop looks at it."""

        def arrived(_: object) -> None:
            if answer.exception() is None and (result := answer.result()) is not None:
                self._latencies.append(time.monotonic() - since)
                if self._first_pose is None and result.world_T_camera is not None:
                    self._first_pose = time.time()

        answer.add_done_callback(arrived)

    def summary(self) -> dict[str, Any]:
        latencies = self._latencies.tolist() or [np.nan]
        return {
            "began": self._began,
            "first_pose": self._first_pose,
            "cpu_seconds": self._cpu_seconds,
            "latency": {name: np.percentile(latencies, rank) for name, rank in PERCENTILES.items()},
        }
