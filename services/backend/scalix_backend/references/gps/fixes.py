"""A GPS log in metres, about once a second, and the camera's place at each of its times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scalix_backend.references.reading import Path
from scalix_core import geodesy
from scalix_core.arrays import Array

INTERVAL = 1.0  # s; a receiver's faster fixes repeat the same errors
CONSUMER_SIGMA = 2.5  # m, along east and along north, where the log states none
LEAST_SIGMA = 0.5  # m; the antenna is not at the camera
VERTICAL = 2.0  # a height's sigma over the horizontal one, where the log states none
NO_HEIGHT = 20.0  # m, the sigma of a height that is not known: the path is taken to be about level


@dataclass(frozen=True)
class Fixes:
    time: Array  # (F,), seconds on the receiver's clock
    place: Array  # (F, 3): latitude, longitude, and an altitude that is made up where the log has none
    enu: Array  # (F, 3), metres from some place among them
    sigma: Array  # (F, 3), metres
    repeated: Array  # (F,), seconds for which the receiver then went on giving the same position

    def __len__(self) -> int:
        return len(self.time)


def read_fixes(log: Array) -> Fixes:
    """From `Samples.gps`. A position that is merely repeated is no new measurement."""
    news = np.flatnonzero(np.append(True, np.diff(log[:, 1:3], axis=0).any(axis=1)))
    repeated = log[np.append(news[1:], len(log)) - 1, 0] - log[news, 0]
    # A quarter of an interval keeps a log of exactly that rate away from the edges of the bins.
    chosen = np.unique(np.floor((log[news, 0] - log[0, 0]) / INTERVAL + 0.25), return_index=True)[1]
    time, latitude, longitude, altitude, across, upwards, _ = log[news[chosen]].T
    known = np.isfinite(altitude)
    if known.any() and np.ptp(altitude[known]) > 0:
        altitude = np.interp(time, time[known], altitude[known])
    else:  # some logs give one height throughout
        altitude, known = np.full(len(time), altitude[known][0] if known.any() else 0.0), np.zeros_like(known)
    across = np.where(across > 0, across, CONSUMER_SIGMA).clip(LEAST_SIGMA)
    upwards = np.where(known, np.where(upwards > 0, upwards, VERTICAL * across).clip(LEAST_SIGMA), NO_HEIGHT)
    place = np.c_[latitude, longitude, altitude]
    middle = place[np.argsort(latitude, kind="stable")[len(place) // 2]]  # never a wild fix
    sigma = np.c_[across, across, upwards]
    return Fixes(time, place, geodesy.to_enu(place, middle), sigma, np.maximum.reduceat(repeated, chosen))


def locate(paths: Sequence[Path], times: Array) -> tuple[Array, Array]:
    """The piece of path at each of these rising times, or −1, and the camera's position (N, 3)."""
    pieces, positions = np.full(len(times), -1), np.zeros((len(times), 3))
    for piece, path in enumerate(paths):
        if len(path.timestamps) > 1:
            own = slice(
                times.searchsorted(path.timestamps[0]), times.searchsorted(path.timestamps[-1], "right")
            )
            pieces[own] = piece
            for axis in range(3):
                positions[own, axis] = np.interp(times[own], path.timestamps, path.world_T_camera[:, axis, 3])
    return pieces, positions
