"""The size of a run and its vertical, from an IMU. It needs no calibration if the camera turns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scalix_backend.references.imu import accelerometer, gyroscope
from scalix_backend.references.imu.accelerometer import BIAS_SIGMA, GRAVITY, OPEN_ANGLE, Fit, Prior
from scalix_backend.references.imu.preintegration import Triples, preintegrate
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import NO_OVERLAP, cut, missing
from scalix_backend.references.reading import Path, Reading
from scalix_core import geometry, rows
from scalix_core.arrays import Array
from scalix_core.references import ImuCalibration, Samples, Up

STEP = 0.25  # s between the frames whose accelerations are compared
FEWEST_STEPS = 7
BLOCK_SECONDS = 40.0  # over which the bias and the map's tilt are taken to hold
UNITS = {
    1.0: None,
    GRAVITY: "in g",
    GRAVITY / 1000: "in thousandths of g",
    1 / GRAVITY: "9.8 times too large",
}
GRAVITY_WITHIN = 1.25  # times; an accelerometer's usual reading is gravity
FRESH = 0.1  # share of the rows; a log in which fewer change has no noise to tell gaps by
NOISE = 0.01  # m/s², the least error of a residual
STATED_LEVER, UNKNOWN_LEVER = 0.01, 0.3  # m, the sigma of the IMU's place against the camera
GAIN_SIGMA = 0.01  # relative, of a consumer accelerometer
TILT_SIGMA = 0.01  # rad, by which its axes are skewed and the map's own tilt drifts
WIDEST_SIGMA = 0.1  # relative; noise alone can pass for a scale that is less sure
MOST_DILUTION = 0.15  # see `Fit`
REVERSED = -0.7  # correlation of the two accelerations
LIVELY = 0.3  # m/s², RMS; the camera must show an acceleration this large
SPAN_SECONDS, SPAN_SIGMA = 4.0, 0.03  # s and relative, the least that a span holds

TURNS_DIFFER = (
    "the camera does not turn as its gyroscope does: the video may be stabilised, or the log another run's"
)


def measure(paths: Sequence[Path], samples: Samples, calibration: ImuCalibration | None = None) -> Reading:
    log, stated, turns = _fresh(samples.imu), calibration or ImuCalibration(), cut(paths, gyroscope.STEP)
    if len(turns) < FEWEST_STEPS or len(log) < 2:
        return Reading(reason=NO_OVERLAP)
    felt = max(float(np.median(np.linalg.norm(log[:, 4:], axis=1))), 1e-9)
    unit = min(UNITS, key=lambda unit: abs(np.log(unit * felt / GRAVITY)))
    if abs(np.log(unit * felt / GRAVITY)) > np.log(GRAVITY_WITHIN):
        return Reading(
            reason=f"its accelerometer usually reads {felt:.2g}, which is not gravity in a known unit"
        )

    rates = Series(log[:, 0], log[:, 1:4])
    timing = gyroscope.synchronise(turns, rates, stated.time_offset or 0.0)
    logged = rates.mean(turns.start + timing.offset, turns.end + timing.offset)
    covered = np.isfinite(logged[:, 0])
    if covered.sum() < FEWEST_STEPS:
        return Reading(reason=NO_OVERLAP)
    given = stated.camera_T_imu
    mounting = gyroscope.mount(
        rows.take(turns, covered), logged[covered], None if given is None else given[:3, :3]
    )
    if not mounting.fits:
        return Reading(reason=TURNS_DIFFER)
    if not mounting.stated and not (
        timing.confirmed and np.linalg.eigvalsh(mounting.information)[1] > OPEN_ANGLE**-2
    ):
        return Reading(
            reason="the camera has turned too little to show how the IMU is mounted; give its calibration"
        )

    notes = timing.notes(3) + mounting.notes + missing(turns, covered)
    notes += [f"Its accelerations are {UNITS[unit]}."] if UNITS[unit] else []
    lever = given[:3, 3] if given is not None and mounting.stated else np.zeros(3)
    prior = Prior(
        geometry.pose(mounting.camera_R_imu, lever),
        STATED_LEVER if mounting.stated else UNKNOWN_LEVER,
        mounting.information,
        float(np.hypot(NOISE, (stated.accelerometer_noise or 0) / np.sqrt(STEP))),
    )
    corrected = np.c_[mounting.gain * log[:, 1:4] - mounting.bias, np.sign(mounting.gain) * unit * log[:, 4:]]
    blocks = _blocks(preintegrate(cut(paths, STEP), Series(log[:, 0] - timing.offset, corrected)))
    if not blocks:
        return Reading(reason=NO_OVERLAP)
    if (
        accelerometer.open_axis(prior) is None
        and accelerometer.likeness(rows.join(blocks), prior.camera_T_imu)[0] < REVERSED
    ):
        blocks = [replace(block, motion=-block.motion) for block in blocks]
        notes.append("Its accelerations have the opposite sign, as an iPhone's do.")
    return replace(_reading(blocks, prior), note=" ".join(notes) or None)


def _fresh(log: Array) -> Array:
    """Without the rows by which a logger fills a gap. A real sensor's noise never repeats itself."""
    changes = np.diff(log[:, 1:], axis=0, prepend=np.nan).any(axis=1) & log[:, 1:].any(axis=1)
    return log[changes] if changes.sum() > FRESH * len(log) else log


def _blocks(triples: Triples) -> list[Triples]:
    blocks = []
    for piece in np.unique(triples.piece[triples.known]):
        known = np.flatnonzero((triples.piece == piece) & triples.known)
        count = int((triples.end[known[-1]] - triples.start[known[0]]) / BLOCK_SECONDS) + 1
        blocks += [
            rows.take(triples, part) for part in np.array_split(np.arange(known[0], known[-1] + 1), count)
        ]
    return [block for block in blocks if block.known.sum() >= FEWEST_STEPS]


def _reading(blocks: list[Triples], prior: Prior) -> Reading:
    fits = [fit for block in blocks if (fit := accelerometer.fit(block, prior)) and _tells(fit)]
    if not fits:
        return _without_scale(blocks, prior)
    weights = [fit.votes.weight.sum() for fit in fits]
    dilution = np.average([fit.dilution for fit in fits], weights=weights)
    return Reading(
        rows.join([fit.votes for fit in fits]).spans(SPAN_SECONDS, SPAN_SIGMA),
        shared_sigma=float(np.hypot(GAIN_SIGMA, dilution / 2)),
        up=_mean_up([fit.up for fit in fits]),
    )


def _tells(fit: Fit) -> bool:
    return fit.votes.weight.sum() > WIDEST_SIGMA**-2 and fit.dilution < MOST_DILUTION


def _without_scale(blocks: list[Triples], prior: Prior) -> Reading:
    """At a steady speed the accelerometer feels gravity alone."""
    felt = np.vstack([accelerometer.motions(block, prior.camera_T_imu)[1] for block in blocks])
    mean, unrest = felt.mean(axis=0), float(np.linalg.norm(felt.std(axis=0)))
    if unrest > LIVELY:
        return Reading(reason="its accelerations do not match those of the camera's path")
    mounted = 1 / np.linalg.eigvalsh(prior.information)[1]
    up = Up(mean / np.linalg.norm(mean), float(np.sqrt((BIAS_SIGMA**2 + LIVELY**2) / GRAVITY**2 + mounted)))
    return Reading(
        up=up, reason="the speed hardly changed, and an IMU learns the size only from accelerations"
    )


def _mean_up(ups: list[Up]) -> Up:
    """The blocks share one bias, so together they are no surer than the best of them."""
    vectors, sigmas = np.array([up.vector for up in ups]), np.array([up.sigma for up in ups])
    mean: Array = np.average(vectors, axis=0, weights=sigmas**-2)
    scatter = np.average(((vectors - mean) ** 2).sum(axis=1), weights=sigmas**-2)
    return Up(mean / np.linalg.norm(mean), float(np.sqrt(max(sigmas.min() ** 2, scatter) + TILT_SIGMA**2)))
