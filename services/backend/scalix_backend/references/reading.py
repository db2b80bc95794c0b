"""What a reference is shown, and what it answers."""

from dataclasses import dataclass, field

import numpy as np

from scalix_core.arrays import Array
from scalix_core.references import Cues, Earth, Up


@dataclass(frozen=True)
class Path:
    """An unbroken piece of one run. All pieces lie in one map's frame, at its present scale."""

    timestamps: Array  # (N,), seconds on the camera's clock, increasing
    world_T_camera: Array  # (N, 4, 4)
    is_keyframe: Array  # (N,) bool; these were bundle-adjusted, and the frames between only tracked
    up: Up | None = None  # as the pictures show it


@dataclass(frozen=True)
class View:
    """A keyframe with cues, in the same frame as the paths."""

    path: int  # which of them it lies on
    timestamp: float
    world_T_camera: Array
    cues: Cues


@dataclass(frozen=True)
class Spans:
    """From `start` to `end`, the true path is `factor` times as long as the one that was shown.

    Where the camera got well away from the start, the graph takes this of the straight line between the two
    ends, and elsewhere of the span's mean scale. Spans lie within one piece, and may overlap.
    """

    start: Array = field(default_factory=lambda: np.empty(0))  # (S,), seconds on the camera's clock
    end: Array = field(default_factory=lambda: np.empty(0))
    factor: Array = field(default_factory=lambda: np.empty(0))
    sigma: Array = field(default_factory=lambda: np.empty(0))
    """Of the factor's logarithm. Spans count as independent, so widen it for whatever they repeat."""

    def __len__(self) -> int:
        return len(self.start)


@dataclass(frozen=True)
class Reading:
    """A reading without spans says nothing of the size, and gives the `reason`. It may still know `up`."""

    spans: Spans = field(default_factory=Spans)
    shared_sigma: float = 0.01  # relative; the error that all spans have in common, such as a wheel's radius
    confirmed: bool = True  # False if the motion was too plain to show that the log is this run's
    up: Up | None = None  # in the map's frame
    earth: Earth | None = None
    reason: str | None = None  # a clause in plain words, to follow "The IMU was not used: "
    note: str | None = None  # what was found or corrected on the way, as whole sentences
