"""A path cut into short steps, and what a sensor says of these gathered into spans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_backend.references.reading import Path, Spans
from scalix_core import geometry, rows
from scalix_core.arrays import Array

LONGEST_BRIDGE = 5.0  # s; a span ends where the sensor says nothing for longer
WIDEST_SIGMA = 0.5  # relative; a span that is less sure says nothing
NOTABLE = 2.0  # s without samples that the user is told of

NO_OVERLAP = "it and the tracked video share too little time, as when their clocks differ"


@dataclass(frozen=True)
class Steps:
    """Each runs from one frame to a later one of the same piece."""

    piece: Array  # (S,)
    start: Array  # (S,), seconds
    end: Array
    world_T_start: Array  # (S, 4, 4)
    world_T_end: Array

    def __len__(self) -> int:
        return len(self.piece)

    @property
    def seconds(self) -> Array:
        return self.end - self.start

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2

    @property
    def shift(self) -> Array:
        """(S, 3), along the map's axes."""
        return self.world_T_end[:, :3, 3] - self.world_T_start[:, :3, 3]

    @property
    def turn(self) -> Array:
        """(S, 3), a rotation vector along the camera's axes."""
        start_R_world = self.world_T_start[:, :3, :3].swapaxes(1, 2)
        return geometry.log_rotation(start_R_world @ self.world_T_end[:, :3, :3])


def cut(paths: Sequence[Path], seconds: float) -> Steps:
    """Steps of about this long, or from frame to frame where those are farther apart. In order of time."""
    parts = [Steps(np.empty(0, int), np.empty(0), np.empty(0), np.empty((0, 4, 4)), np.empty((0, 4, 4)))]
    for piece, path in enumerate(paths):
        if len(path.timestamps) > 1:
            stride = max(1, round(seconds / np.median(np.diff(path.timestamps))))
            times, poses = path.timestamps[::stride], path.world_T_camera[::stride]
            parts.append(Steps(np.full(len(times) - 1, piece), times[:-1], times[1:], poses[:-1], poses[1:]))
    steps = rows.join(parts)
    return rows.take(steps, np.argsort(steps.start, kind="stable"))


def missing(steps: Steps, covered: Array) -> list[str]:
    """A note on the steps for which a log has no samples."""
    seconds = steps.seconds[~covered].sum()
    return [f"It has no samples for {seconds:.0f} s of the video."] if seconds > NOTABLE else []


@dataclass(frozen=True)
class Votes:
    """Each step's part in a fit of the logarithm of the factor on the path.

    Where errors are correlated, the weights share out the joint fit's information, and the weighted mean
    of all steps is its estimate. So is that of any spans made of them.
    """

    piece: Array  # (S,)
    start: Array  # (S,), seconds on the camera's clock
    end: Array
    weight: Array
    moment: Array  # the weight times the logarithm

    def spans(self, seconds: float, sigma: float) -> Spans:
        """Each lasts at least so long and is at least so sure, as far as its stretch of path allows."""
        apart = (np.diff(self.piece) != 0) | (self.start[1:] - self.end[:-1] > LONGEST_BRIDGE)
        firsts: list[int] = []
        for stretch in np.split(np.arange(len(self.piece)), np.flatnonzero(apart) + 1):
            firsts += stretch[:1].tolist()
            weight, left = 0.0, self.weight[stretch].sum()
            for row in stretch[:-1]:
                weight, left = weight + self.weight[row], left - self.weight[row]
                lasts = min(self.end[row] - self.start[firsts[-1]], self.end[stretch[-1]] - self.end[row])
                if min(weight, left) >= sigma**-2 and lasts >= seconds:
                    firsts.append(row + 1)
                    weight = 0.0
        if not firsts:
            return Spans()
        weights, moments = np.add.reduceat(self.weight, firsts), np.add.reduceat(self.moment, firsts)
        start, end = self.start[firsts], np.maximum.reduceat(self.end, firsts)
        told = weights > WIDEST_SIGMA**-2
        return Spans(start[told], end[told], np.exp(moments[told] / weights[told]), weights[told] ** -0.5)


def overall(spans: Spans) -> tuple[float, float]:
    """The one factor that fits all spans best, and its relative sigma without what they share."""
    weights = spans.sigma**-2.0
    return float(np.exp(np.average(np.log(spans.factor), weights=weights))), float(weights.sum() ** -0.5)
