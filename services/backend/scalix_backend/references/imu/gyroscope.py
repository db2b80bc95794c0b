"""The IMU's clock, its rotation against the camera and its gyroscope's bias, from the turns that both saw."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.motion import clock
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import Steps
from scalix_core import geometry
from scalix_core.arrays import Array

STEP = 0.1  # s; turns this short add up like vectors
UNITS = {np.pi / 180: "Its rates are in degrees a second.", 180 / np.pi: "Its rates are 57 times too small."}
CLEARLY = 2.0  # times less misfit, that overturns what the user stated
WILD = 5.0  # times the mean misfit
LEAST_NOISE = 0.002  # rad/s, of the camera's rate of turn
STEADY = 0.02  # rad/s; less misfit than this is never a mismatch
MOST_MISFIT = 0.4  # share of the rates of turn
STATED_SIGMA = 0.005  # rad, of a calibration's rotation
FOUND_SIGMA = 0.005  # rad, that a rolling shutter and the lens leave to one that is found
LARGEST_BIAS = 0.2  # rad/s


@dataclass(frozen=True)
class Mounting:
    camera_R_imu: Array
    information: Array  # (3, 3), on that rotation about the camera's axes
    gain: float  # turns the log's rates into rad/s; negative if its axes are left-handed
    bias: Array  # (3,), rad/s after the gain
    fits: bool  # the camera turned as the gyroscope did
    stated: bool  # the rotation is the calibration's
    notes: list[str]


def synchronise(steps: Steps, gyroscope: Series, stated: float) -> clock.Clock:
    seen = steps.turn / steps.seconds[:, None]

    def evidence_at(offset: float) -> float:
        logged = gyroscope.mean(steps.start + offset, steps.end + offset)
        known = np.isfinite(logged[:, 0])
        if known.sum() < clock.FEWEST:
            return 0.0
        ours, theirs = (rates[known] - rates[known].mean(axis=0) for rates in (seen, logged))
        turned = theirs @ _best_map(ours, theirs).T
        return clock.evidence(ours, turned * (turned * ours).sum() / max((turned**2).sum(), 1e-30))

    return clock.synchronise(Series(steps.middle, seen), gyroscope, evidence_at, STEP, stated)


def mount(steps: Steps, logged: Array, stated: Array | None) -> Mounting:
    """`logged` (S, 3) holds each step's mean rates, and `stated` is the calibration's `camera_R_imu`."""
    seen = steps.turn / steps.seconds[:, None]
    ours, theirs = seen - seen.mean(axis=0), logged - logged.mean(axis=0)

    def misfit(camera_M_imu: Array) -> float:
        error = ours - theirs @ camera_M_imu.T
        return max(1.25 * float(np.abs(error).mean()), LEAST_NOISE)  # the sigma, were it normal

    rotation, gain, notes = geometry.best_rotation(ours, theirs), 1.0, []
    either = _best_map(ours, theirs)
    if CLEARLY * misfit((unit := min(UNITS, key=lambda unit: misfit(unit * either))) * either) < misfit(
        either
    ):
        gain, notes = unit, [UNITS[unit]]
    if CLEARLY * misfit(gain * either) < misfit(gain * rotation):
        gain, rotation = -gain, -either
        notes.append("Its axes are left-handed.")
    error = np.linalg.norm(ours - gain * theirs @ rotation.T, axis=1)
    tame = error <= WILD * error.mean()
    ours, theirs = seen[tame] - seen[tame].mean(axis=0), logged[tame] - logged[tame].mean(axis=0)
    rotation = geometry.best_rotation(ours, gain * theirs)
    noise, turned = misfit(gain * rotation), gain * theirs @ rotation.T
    # Only what both saw tells of the rotation, and neither's noise.
    shared = (ours.T @ turned + turned.T @ ours) / 2
    values, axes = np.linalg.eigh((np.trace(shared) * np.eye(3) - shared) / noise**2)
    information = axes / (1 / values.clip(1) + FOUND_SIGMA**2) @ axes.T

    holds = stated is not None and misfit(gain * stated) < CLEARLY * noise
    if stated is not None and holds:
        rotation, information = stated, np.eye(3) / STATED_SIGMA**2
    elif stated is not None:
        off = np.degrees(geometry.rotation_angle(stated.T @ rotation))
        notes.append(f"The calibration's rotation is {off:.0f}° from what the motion shows, and is not used.")
    bias = np.mean(gain * logged[tame] - seen[tame] @ rotation, axis=0)
    size = max(float(np.sqrt(np.mean(rates**2))) for rates in (ours, turned))
    left = np.sqrt(np.mean((ours - turned) ** 2))
    fits = left < max(MOST_MISFIT * size, STEADY) and np.linalg.norm(bias) < LARGEST_BIAS
    return Mounting(rotation, information, gain, bias, bool(fits), holds, notes)


def _best_map(to: Array, origin: Array) -> Array:
    """As `best_rotation`, but it may mirror."""
    u, _, vt = np.linalg.svd(to.T @ origin)
    return u @ vt
