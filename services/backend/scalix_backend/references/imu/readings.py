"""An IMU's raw readings: which of them are real, and in what unit the accelerations are."""

import numpy as np

from scalix_backend.references.imu.accelerometer import BIAS_SIGMA, GRAVITY
from scalix_core.arrays import Array

FRESH = 0.1  # share of the rows; a log in which fewer change has no noise to tell gaps by
GRAVITY_WITHIN = 1.25  # times; an accelerometer's usual reading is gravity
USUAL_OFF = 3 * BIAS_SIGMA / GRAVITY  # relative; by so much an ordinary bias changes the gravity that is felt
UNITS = {
    1.0: [],
    GRAVITY: ["Its accelerations are in g."],
    GRAVITY / 1000: ["Its accelerations are in thousandths of g."],
    1 / GRAVITY: ["Its accelerations are 9.8 times too large."],
}


def fresh(log: Array) -> Array:
    """Without the rows by which a logger fills a gap. A real sensor's noise never repeats itself."""
    changes = np.diff(log[:, 1:], axis=0, prepend=np.nan).any(axis=1) & log[:, 1:].any(axis=1)
    return log[changes] if changes.sum() > FRESH * len(log) else log


def felt_gravity(force: Array, world_R_camera: Array, camera_R_imu: Array) -> float:
    """In these readings (S, 3), over the true one.

    In the map's frame the motion averages out. So does all of a log from which gravity was taken.
    """
    mean = np.mean(world_R_camera @ (force @ camera_R_imu.T)[:, :, None], axis=0)
    return float(np.linalg.norm(mean)) / GRAVITY


def unit_of(felt: float) -> float | None:
    """The key of `UNITS` under which the readings hold gravity, if there is one."""
    return next((unit for unit in UNITS if 1 / GRAVITY_WITHIN < unit * felt < GRAVITY_WITHIN), None)


def gain_doubt(felt: float) -> float:
    """Relative sigma. A gravity that is off may be a bias, which is harmless, or a wrong gain."""
    return float(np.sqrt(max(np.log(felt) ** 2 - USUAL_OFF**2, 0)))
