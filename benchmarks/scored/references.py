"""Which sequence is run with which reference, and the flags that give it to `scalix run`."""

from pathlib import Path

import numpy as np

from benchmarks.carried import logs
from benchmarks.carried.motions import UP, Motion
from benchmarks.carried.trials import true_up
from benchmarks.scored.catalogue import Sequence
from benchmarks.staged.cases import KITTI_HEIGHT

HEIGHT, IMU, GPS, WHEELS = "height", "imu", "gps", "wheels"
TITLES = {HEIGHT: "camera height", IMU: "IMU", GPS: "GPS, simulated", WHEELS: "wheels, simulated"}
SEQUENCES = {
    HEIGHT: ("kitti_00_loop", "kitti_04", "kitti_drive_0095", "kitti_drive_0005"),
    IMU: ("euroc_mh01",),
    GPS: ("kitti_00_loop", "helicopter"),
    WHEELS: ("office_walk", "iphone_corridor", "kitti_drive_0005"),
}


def reference_flags(reference: str, sequence: Sequence, seed: int, folder: Path) -> list[object]:
    """A simulated log is written to `folder`."""
    if reference == HEIGHT:
        return ["--camera-height", KITTI_HEIGHT]
    if reference == IMU:
        log, calibration = sequence.folder / "imu.csv", sequence.folder / "camchain-imucam.yaml"
        return ["--imu", log, "--imu-calibration", calibration]
    truth, log = sequence.truth(), folder / f"{reference}.csv"
    motion = Motion(truth.timestamps, truth.world_T_camera)
    fixes, speeds, _ = logs.gps_and_wheels(motion, seed, true_up(sequence, UP))
    if reference == GPS:
        np.savetxt(log, fixes[:, :4], "%.8f", ",", header="time,latitude,longitude,altitude", comments="")
        return ["--gps", log]
    np.savetxt(log, speeds, "%.4f", ",", header="time,speed", comments="")
    return ["--odometry", log]
