"""Simulated consumer sensors along a true path, as the columns of `Samples`."""

import numpy as np

from benchmarks.carried.motions import RATE, UP, Motion
from scalix_core import geodesy, geometry
from scalix_core.arrays import Array

ORIGIN = np.array([49.0, 8.4, 120.0])  # made up
WANDER = np.array([2.5, 2.5, 5.0])  # m: east, north, up
WANDER_SECONDS = 30.0
WHEEL_GAIN, WHEEL_NOISE = 1.01, 0.05  # the noise in m/s


def gps_and_wheels(motion: Motion, seed: int, up: Array = UP) -> tuple[Array, Array, Array]:
    """Fixes at 1 Hz, speeds at 10 Hz, and the made-up `enu_R_world`."""
    random, times, position = np.random.default_rng(seed), motion.timestamps, motion.world_T_camera[:, :3, 3]
    east = np.cross(random.normal(size=3), up)
    enu_R_world = np.stack([east, np.cross(up, east), up * np.linalg.norm(east)]) / np.linalg.norm(east)

    seconds, keep = np.arange(0, times[-1], 1.0), np.exp(-1 / WANDER_SECONDS)
    error = random.normal(size=(len(seconds) + 1, 3))
    for k in range(1, len(error)):
        error[k] = keep * error[k - 1] + np.sqrt(1 - keep**2) * error[k]
    true = np.stack([np.interp(seconds, times, axis) for axis in enu_R_world @ position.T], axis=1)
    places = geodesy.from_enu(true + WANDER * error[1:], ORIGIN)

    ticks = np.arange(0, times[-1], 0.1)
    pace = np.linalg.norm(np.diff(position, axis=0), axis=1) / np.diff(times)
    speed = WHEEL_GAIN * np.interp(ticks, times[:-1] + np.diff(times) / 2, pace)
    wheels = np.c_[ticks, speed + random.normal(0, WHEEL_NOISE, len(ticks))]
    return np.c_[seconds, places, np.full((len(seconds), 3), np.nan)], wheels, enu_R_world


def imu(motion: Motion, seed: int) -> tuple[Array, Array]:
    """Samples of a motion at `RATE`, with noise, biases and wrong gains, and a made-up `camera_T_imu`."""
    random = np.random.default_rng([seed, 3])
    camera_T_imu = geometry.pose(geometry.exp_rotation(random.normal(size=3)), random.normal(0, 0.05, 3))
    poses = motion.world_T_camera @ camera_T_imu
    imu_R_world = poses[:, :3, :3].swapaxes(1, 2)
    rates = geometry.log_rotation(imu_R_world[:-2] @ poses[2:, :3, :3]) * RATE / 2
    acceleration = np.diff(poses[:, :3, 3], 2, axis=0) * RATE**2
    force = (imu_R_world[1:-1] @ (acceleration + 9.81 * UP)[:, :, None])[:, :, 0]
    rates += random.normal(0, 0.01, 3) + random.normal(0, 0.004, rates.shape)
    force = (
        force * random.normal(1, 0.007, 3) + random.normal(0, 0.1, 3) + random.normal(0, 0.05, force.shape)
    )
    return np.c_[motion.timestamps[1:-1], rates, force], camera_T_imu
