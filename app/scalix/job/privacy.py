"""Where a video was taken is private. Its GPS gives the scale just as well from the middle of the ocean."""

from dataclasses import replace

import numpy as np

from scalix_core.arrays import Array
from scalix_core.geodesy import from_enu, to_enu
from scalix_core.references import Earth
from scalix_core.results import Trajectory

NOWHERE = np.zeros(3)  # latitude, longitude and altitude
NEAR_NOWHERE = 2.0  # degrees; no land lies this near


def placeless(gps: Array) -> Array:
    """The same track, moved rigidly so that its middle fix lies at `NOWHERE`. North stays north."""
    places, has_altitude = gps[:, 1:4].copy(), np.isfinite(gps[:, 3])
    places[~has_altitude, 2] = np.median(places[has_altitude, 2]) if has_altitude.any() else 0.0
    moved = gps.copy()
    # Not the first fix, which may be wherever the receiver was last switched off.
    moved[:, 1:4] = from_enu(to_enu(places, places[len(places) // 2]), NOWHERE)
    moved[~has_altitude, 3] = np.nan
    return moved


def is_nowhere(earth: Earth) -> bool:
    return max(abs(earth.latitude), abs(earth.longitude)) < NEAR_NOWHERE


def off_the_earth(trajectory: Trajectory) -> Trajectory:
    return replace(trajectory, earth=None, other_maps=tuple(map(off_the_earth, trajectory.other_maps)))
