"""An IMU's raw readings: which of them are real, and in what unit the accelerations are."""

import numpy as np

from scalix_backend.references.imu.accelerometer import GRAVITY
from scalix_core.arrays import Array

FRESH = 0.1  # share of the rows; a log in which fewer change has no noise to tell gaps by
GRAVITY_WITHIN = 1.25  # times; an accelerometer's usual reading is gravity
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


def unit_of(force: Array, world_R_camera: Array, camera_R_imu: Array) -> float | None:
    """The key of `UNITS` under which these readings (S, 3) hold gravity, if there is one."""
    # In the map's frame the motion averages out. So does all of a log from which gravity was taken.
    felt = np.linalg.norm(np.mean(world_R_camera @ (force @ camera_R_imu.T)[:, :, None], axis=0))
    return next((unit for unit in UNITS if 1 / GRAVITY_WITHIN < unit * felt / GRAVITY < GRAVITY_WITHIN), None)
