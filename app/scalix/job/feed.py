"""Hands logs to the estimator in pieces that fit a message, and early enough for any clock's offset."""

import math
from collections.abc import Callable

import numpy as np

from scalix_core.references import GPS, IMU, ODOMETRY, Samples

CHUNK = 4096  # rows
LEAD = {IMU: 30.0, GPS: math.inf, ODOMETRY: math.inf}  # seconds by which each log runs ahead of the frames
SLACK = 1.0  # seconds of further lead, so that not every frame brings a piece


class Feed:
    def __init__(self, samples: Samples, add: Callable[[Samples], None]) -> None:
        self._unsent = {kind: getattr(samples, kind) for kind in LEAD}
        self._add, self._started = add, False

    def advance(self, timestamp: float) -> None:
        """Call before each frame."""
        for kind, rows in self._unsent.items():
            if not self._started:  # --start may skip most of a log
                rows = rows[np.searchsorted(rows[:, 0], timestamp - LEAD[kind]) :]
            due = 0
            if len(rows) and rows[0, 0] <= timestamp + LEAD[kind]:
                due = int(np.searchsorted(rows[:, 0], timestamp + LEAD[kind] + SLACK))
            for start in range(0, due, CHUNK):
                self._add(Samples(**{kind: rows[start : min(start + CHUNK, due)]}))
            self._unsent[kind] = rows[due:]
        self._started = True
