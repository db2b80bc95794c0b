"""Which log is tried on which sequence, as it was recorded or simulated and with each usual fault."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.carried import logs
from benchmarks.carried.motions import UP, Motion, drive, wave_about
from benchmarks.scored.catalogue import Sequence
from scalix.sensors import read_imu_calibration, read_log
from scalix_core.arrays import Array
from scalix_core.references import GPS, IMU, ODOMETRY, ImuCalibration, Samples

METRE = 1 / 111_210  # degrees of latitude


@dataclass(frozen=True)
class Trial:
    sequence: str
    kind: str
    title: str = ""
    change: Callable[[Array], Array] = lambda log: log
    calibrated: bool = True

    def inputs(self, sequence: Sequence, seed: int) -> tuple[Samples, ImuCalibration | None]:
        """An IMU's log is the sequence's own. The others are simulated from its truth."""
        if self.kind == IMU:
            log = read_log(IMU, sequence.folder / "imu.csv").samples.imu
            calibration = read_imu_calibration(sequence.folder / "camchain-imucam.yaml")
            return Samples(imu=self.change(log)), calibration if self.calibrated else None
        truth = sequence.truth()
        motion = Motion(truth.timestamps, truth.world_T_camera)
        fixes, wheels, _ = logs.gps_and_wheels(motion, seed, true_up(sequence, UP))
        return Samples(**{self.kind: self.change(fixes if self.kind == GPS else wheels)}), None


def true_up(sequence: Sequence, otherwise: Array | None = None) -> Array | None:
    file = sequence.folder / "up.txt"
    return np.loadtxt(file) if file.is_file() else otherwise


def _second_quarter(log: Array) -> Array:
    """(N, 1) bool."""
    return (4 * np.arange(len(log)) // len(log) == 1)[:, None]


def _gap(log: Array) -> Array:
    return log[~_second_quarter(log)[:, 0]]


def _jump(log: Array) -> Array:
    return log + _second_quarter(log) * np.eye(7)[1] * 100 * METRE


def _tunnel(log: Array) -> Array:
    return np.c_[log[:, 0], np.where(_second_quarter(log), log[len(log) // 4], log)[:, 1:]]


def _slip(log: Array) -> Array:
    return np.c_[log[:, 0], log[:, 1] * np.where(6 * np.arange(len(log)) // len(log) == 3, 1.5, 1)]


def _late(seconds: float) -> Callable[[Array], Array]:
    return lambda log: np.c_[log[:, 0] + seconds, log[:, 1:]]


SOUND = [
    Trial("euroc_mh01", IMU),
    Trial("euroc_mh01", IMU, "no calibration, clock 50 ms off", _late(0.05), calibrated=False),
    *(Trial(name, GPS) for name in ("kitti_00_loop", "helicopter")),
    *(Trial(name, ODOMETRY) for name in ("office_walk", "iphone_corridor", "kitti_drive_0005")),
]
WRONG = [
    Trial("euroc_mh01", IMU, "°/s and g", lambda log: log * (1, *[180 / np.pi] * 3, *[1 / 9.81] * 3)),
    Trial("euroc_mh01", IMU, "a quarter missing", _gap),
    Trial("euroc_mh01", IMU, "another run's", lambda _: logs.imu(wave_about(0, 40), 0)[0]),
    Trial("helicopter", GPS, "100 m off for a quarter", _jump),
    Trial("helicopter", GPS, "frozen for a quarter", _tunnel),
    Trial("helicopter", GPS, "clock 20 s off", _late(20)),
    Trial("helicopter", GPS, "another run's", lambda _: logs.gps_and_wheels(drive(0, 60), 0)[0]),
    Trial("iphone_corridor", ODOMETRY, "50% slip for a sixth", _slip),
    Trial("kitti_drive_0005", ODOMETRY, "km/h", lambda log: log * (1, 3.6)),
    Trial("kitti_drive_0005", ODOMETRY, "another run's", lambda _: logs.gps_and_wheels(drive(0, 60), 0)[1]),
]
