"""The size of a run and its vertical, from an IMU. It needs no calibration if the camera turns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scalix_backend.references.imu import accelerometer, gyroscope, readings
from scalix_backend.references.imu.accelerometer import OPEN_ANGLE, Prior
from scalix_backend.references.imu.blocks import FEWEST_STEPS, in_blocks, read
from scalix_backend.references.imu.gyroscope import Mounting
from scalix_backend.references.imu.preintegration import preintegrate
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import NO_OVERLAP, cut, missing
from scalix_backend.references.reading import Path, Reading
from scalix_core import geometry, rows
from scalix_core.references import ImuCalibration, Samples

STEP = 0.25  # s between the frames whose accelerations are compared
NOISE = 0.01  # m/s², the least error of a residual
STATED_LEVER, UNKNOWN_LEVER = 0.01, 0.3  # m, the sigma of the IMU's place against the camera
REVERSED = -0.7  # correlation of the two accelerations

TURNS_DIFFER = (
    "the camera does not turn as its gyroscope does: the video may be stabilised, or the log another run's"
)
TOO_STRAIGHT = "the camera has turned too little to show how the IMU is mounted: give its calibration"
NO_GRAVITY = "its accelerations do not hold gravity, in a known unit and along the gyroscope's axes"


def measure(paths: Sequence[Path], samples: Samples, calibration: ImuCalibration | None = None) -> Reading:
    log, stated, turns = (
        readings.fresh(samples.imu),
        calibration or ImuCalibration(),
        cut(paths, gyroscope.STEP),
    )
    if len(turns) < FEWEST_STEPS or len(log) < 2:
        return Reading(reason=NO_OVERLAP)
    timing = gyroscope.synchronise(turns, Series(log[:, 0], log[:, 1:4]), stated.time_offset or 0.0)
    times = log[:, 0] - timing.offset
    means = Series(times, log[:, 1:]).mean(turns.start, turns.end)
    covered = np.isfinite(means[:, 0])
    if covered.sum() < FEWEST_STEPS:
        return Reading(reason=NO_OVERLAP)

    given = None if stated.camera_T_imu is None else stated.camera_T_imu[:3, :3]
    mounting = gyroscope.mount(rows.take(turns, covered), means[covered, :3], given)
    if not mounting.fits:
        return Reading(reason=TURNS_DIFFER)
    has_turned = timing.confirmed and np.linalg.eigvalsh(mounting.information)[1] > OPEN_ANGLE**-2
    if not (mounting.stated or has_turned):
        return Reading(reason=TOO_STRAIGHT)
    world_R_camera = turns.world_T_start[covered, :3, :3]
    felt = readings.felt_gravity(means[covered, 3:], world_R_camera, mounting.camera_R_imu)
    if (unit := readings.unit_of(felt)) is None:
        return Reading(reason=NO_GRAVITY)
    notes = timing.notes(3) + mounting.notes + readings.UNITS[unit] + missing(turns, covered)

    corrected = np.c_[mounting.gain * log[:, 1:4] - mounting.bias, np.sign(mounting.gain) * unit * log[:, 4:]]
    blocks, prior = (
        in_blocks(preintegrate(cut(paths, STEP), Series(times, corrected))),
        _prior(mounting, stated),
    )
    if not blocks:
        return Reading(reason=NO_OVERLAP)
    likeness = accelerometer.likeness(rows.join(blocks), prior.camera_T_imu)[0]
    if likeness < REVERSED and accelerometer.open_axis(prior) is None:
        blocks = [replace(block, motion=-block.motion) for block in blocks]
        notes.append("Its accelerations have the opposite sign.")
    reading, doubt = read(blocks, prior), readings.gain_doubt(unit * felt)
    if doubt > readings.USUAL_OFF:
        notes.append(f"It feels {unit * felt:.2f} times gravity, so its size is less sure: calibrate it.")
    shared_sigma = float(np.hypot(reading.shared_sigma, doubt))
    return replace(reading, shared_sigma=shared_sigma, note=" ".join(notes) or None)


def _prior(mounting: Mounting, stated: ImuCalibration) -> Prior:
    given = stated.camera_T_imu if mounting.stated else None
    return Prior(
        camera_T_imu=geometry.pose(mounting.camera_R_imu, np.zeros(3)) if given is None else given,
        lever_sigma=UNKNOWN_LEVER if given is None else STATED_LEVER,
        information=mounting.information,
        noise=float(np.hypot(NOISE, (stated.accelerometer_noise or 0) / np.sqrt(STEP))),
    )
