"""A keyframe in the window, and how a new one is brought to the window's unit."""

from dataclasses import dataclass, field

import numpy as np

from scalix_backend.scene import ids
from scalix_backend.scene.features import View
from scalix_backend.window.lens import Sensed
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import NEAREST

FEWEST_FOR_UNIT = 20  # landmarks


@dataclass(eq=False)
class Member(View):
    index: int | None = None  # in its session; None for a keyframe revived from the map
    node: int | None = None  # None if it adds nothing to the map
    timestamp: float = 0.0
    scale_variance: float | None = None
    shared_variance: float | None = None
    tracked: Array = field(default_factory=lambda: np.empty(0, np.int64))  # the tracker's id for each feature
    sensed: Sensed | None = None  # before the lens correction; None once revived

    def keep(self, which: Array) -> None:
        kept = which.nonzero()[0]
        self.features, self.tracked = rows.take(self.features, kept), self.tracked[kept]
        self.sensed = self.sensed and rows.take(self.sensed, kept)

    def match_unit(self, previous: "Member", optimise_scale: bool) -> None:
        """A tracker's unit drifts while answers are on their way to it, and far during an outage."""
        old, new = ids.common(previous.features.landmarks, self.features.landmarks)
        both = previous.features.placed[old] & self.features.placed[new]
        if np.count_nonzero(both) < FEWEST_FOR_UNIT:
            return
        step, sent = geometry.inverse(previous.world_T_camera) @ self.world_T_camera, self.features.points
        x, y, inverse_depth = sent[new[both]].T / np.array([[1], [1], [self.scale]])
        ahead = step[2, 0] * x + step[2, 1] * y + step[2, 2] + step[2, 3] * inverse_depth
        seen = inverse_depth / np.maximum(ahead, NEAREST)
        ratio = median(seen * previous.scale / previous.features.points[old[both], 2])
        self.world_T_camera = geometry.orthonormalised(
            previous.world_T_camera @ geometry.stretched(step, ratio)
        )
        if optimise_scale and self.scale_variance is not None:
            self.scale *= ratio
        else:
            sent[:, 2] /= ratio
            self.features.sigma[:] /= ratio
