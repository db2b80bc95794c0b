"""Metrics for each robot. Their number is bounded: the sessions that are held, and the latest that ended."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from prometheus_client import REGISTRY
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

DEPARTED_ROBOTS = 64  # keep their series, so that a short run is still scraped
LABELS = ("service", "site", "robot")


@dataclass
class RobotCounts:
    sessions: int = 0
    frames: Counter[str] = field(default_factory=Counter)  # by status
    keyframes: int = 0
    unstored: int = 0


class Roster(Collector):
    def __init__(self) -> None:
        self._robots: dict[tuple[str, str, str], RobotCounts] = {}  # those that left longest ago first
        self._lock = threading.Lock()

    @contextmanager
    def present(self, service: str, site: str, robot: str) -> Iterator[RobotCounts]:
        with self._lock:
            counts = self._robots.setdefault((service, site, robot), RobotCounts())
            counts.sessions += 1
        try:
            yield counts
        finally:
            with self._lock:
                counts.sessions, counts.unstored = counts.sessions - 1, 0
                self._robots[service, site, robot] = self._robots.pop((service, site, robot))
                for labels in [key for key, each in self._robots.items() if not each.sessions][
                    :-DEPARTED_ROBOTS
                ]:
                    del self._robots[labels]

    def collect(self) -> list[Metric]:
        present = GaugeMetricFamily("scalix_robot_present", "Whether it has a session", labels=LABELS)
        frames = CounterMetricFamily("scalix_robot_frames", "Frames by status", labels=(*LABELS, "status"))
        unstored = GaugeMetricFamily("scalix_robot_unstored_frames", "Not in the map file yet", labels=LABELS)
        keyframes = CounterMetricFamily("scalix_robot_keyframes", "Keyframes answered", labels=LABELS)
        with self._lock:
            robots = list(self._robots.items())
        for labels, counts in robots:
            present.add_metric(labels, counts.sessions > 0)
            if labels[0] == "backend":
                keyframes.add_metric(labels, counts.keyframes)
                continue
            unstored.add_metric(labels, counts.unstored)
            for status, count in dict(counts.frames).items():
                frames.add_metric((*labels, status), count)
        return [present, frames, unstored, keyframes]


ROSTER = Roster()
REGISTRY.register(ROSTER)
