"""Each sensor alone on many made-up runs: its error in its own sigmas, and how often a wrong log passes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.carried import logs
from benchmarks.carried.motions import Motion, drive, film, wave_about
from scalix_backend.references import gps, imu, odometry
from scalix_backend.references.motion.steps import overall
from scalix_backend.references.reading import Path, Reading
from scalix_core.references import ImuCalibration, Samples

Sensor = Callable[[Path, Motion, int], Reading]  # logs the motion with this seed, and reads the path by it


def by_gps(path: Path, motion: Motion, seed: int) -> Reading:
    return gps.measure([path], Samples(gps=logs.gps_and_wheels(motion, seed)[0]))


def by_wheels(path: Path, motion: Motion, seed: int) -> Reading:
    return odometry.measure([path], Samples(odometry=logs.gps_and_wheels(motion, seed)[1]))


def by_imu(path: Path, motion: Motion, seed: int) -> Reading:
    log, camera_T_imu = logs.imu(motion, seed)
    return imu.measure([path], Samples(imu=log), ImuCalibration(camera_T_imu))


def by_bare_imu(path: Path, motion: Motion, seed: int) -> Reading:
    return imu.measure([path], Samples(imu=logs.imu(motion, seed)[0]))


@dataclass(frozen=True)
class Scenario:
    sensor: Sensor
    motion: Callable[[int, float], Motion]
    seconds: float


def walk(seed: int, seconds: float) -> Motion:
    return drive(seed, seconds, speed=1.3)


SCENARIOS = {
    "GPS, a drive of 20 s": Scenario(by_gps, drive, 20),
    "GPS, a drive of 3 min": Scenario(by_gps, drive, 180),
    "GPS, a walk of 1 min": Scenario(by_gps, walk, 60),
    "Wheels, a drive of 20 s": Scenario(by_wheels, drive, 20),
    "Wheels, at a walk for 1 min": Scenario(by_wheels, walk, 60),
    "IMU, in a hand for 5 s": Scenario(by_imu, wave_about, 5),
    "IMU, in a hand for 30 s": Scenario(by_imu, wave_about, 30),
    "The same, uncalibrated": Scenario(by_bare_imu, wave_about, 30),
    "IMU, a drive of 1 min, uncalibrated": Scenario(by_bare_imu, drive, 60),
}


def error_and_sigma(reading: Reading, size: float) -> tuple[float, float]:
    """Both relative, for a path that was `size` times too large."""
    factor, sigma = overall(reading.spans)
    return float(np.log(factor * size)), float(np.hypot(sigma, reading.shared_sigma))


def errors(scenario: Scenario, seeds: range) -> list[tuple[float, float]]:
    """Of the runs in which the log was used. The path is up to 50 times too large or too small."""
    found = []
    for seed in seeds:
        motion, size = (
            scenario.motion(seed, scenario.seconds),
            50 ** np.random.default_rng(seed).uniform(-1, 1),
        )
        reading = scenario.sensor(film(motion, seed, size), motion, seed)
        found += [error_and_sigma(reading, size)] if len(reading.spans) else []
    return found


def impostors(scenario: Scenario, seeds: range) -> list[Reading]:
    """The readings that were not refused, of logs from other runs of this kind and twice this length."""
    readings = (
        scenario.sensor(
            film(scenario.motion(seed, scenario.seconds), seed),
            scenario.motion(seed + seeds.stop, 2 * scenario.seconds),
            seed,
        )
        for seed in seeds
    )
    return [reading for reading in readings if len(reading.spans)]
