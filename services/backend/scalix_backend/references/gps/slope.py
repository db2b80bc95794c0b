"""A receiver measures over the ground. How steeply the camera climbed is less sure, and bears on the size."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scalix_backend.references.gps.fit import Fit
from scalix_backend.references.reading import Path
from scalix_core.arrays import Array
from scalix_core.references import Up

BEYOND = 3.0  # sigmas of the pictures' vertical, from which a slope is real
STEEPEST = math.radians(85)

NO_HEIGHTS = "It has no altitudes and the camera seems to climb or descend, so its size is less sure."
TOO_STEEP = "Its altitudes change faster than the pictures show, so its size is less sure: are they in feet?"


def doubt(fits: Sequence[Fit], up: Up, has_altitude: bool) -> float:
    """Relative sigma of the size, where the fixes tilt the path otherwise than the pictures do.

    Either may be wrong. Altitudes that say a path is level are believed: no mistake of units does that.
    """
    gaps = []
    for found in fits:
        spread = found.pairs.position - found.pairs.position.mean(axis=0)
        seen, logged = _slope(spread, up.vector), _slope(spread, found.enu_R_world[2])
        excess = logged - seen if has_altitude else seen - logged
        gaps.append(abs(math.log(math.cos(seen) / math.cos(logged))) * (excess > BEYOND * up.sigma))
    return float(np.mean(gaps)) / 2


def over_ground(paths: Sequence[Path], up: Up) -> tuple[Sequence[Path], float]:
    """The paths without their climb, if they clearly have one, and the relative sigma that this adds."""
    positions = [path.world_T_camera[:, :3, 3] for path in paths]
    slope = _slope(np.vstack([each - each.mean(axis=0) for each in positions]), up.vector)
    if slope <= BEYOND * up.sigma:
        return paths, 0.0
    flat = [replace(path, world_T_camera=path.world_T_camera.copy()) for path in paths]
    for path, position in zip(flat, positions, strict=True):
        path.world_T_camera[:, :3, 3] -= np.outer(position @ up.vector, up.vector)
    return flat, math.tan(slope) * up.sigma


def _slope(spread: Array, up: Array) -> float:
    """Radians out of the level, of positions about their mean."""
    sine = float(np.linalg.norm(spread @ up) / max(float(np.linalg.norm(spread)), 1e-30))
    return min(math.asin(min(sine, 1)), STEEPEST)
