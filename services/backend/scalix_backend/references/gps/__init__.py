"""The size of a run, its vertical and its place on the Earth, from a GPS log."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scalix_backend.references import odometry
from scalix_backend.references.gps import slope
from scalix_backend.references.gps.earth import assumed_up, place
from scalix_backend.references.gps.faults import frozen_seconds
from scalix_backend.references.gps.fit import Fit, fit
from scalix_backend.references.gps.fixes import INTERVAL, NO_HEIGHT, Fixes, locate, read_fixes
from scalix_backend.references.gps.pairs import align, pair, velocities
from scalix_backend.references.motion import clock
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import NO_OVERLAP, cut, missing, overall
from scalix_backend.references.reading import Path, Reading
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.references import Samples

SHARED_SIGMA = 0.001  # relative; a GPS has no error of scale, but its clock and its antenna's place tell
WIDEST_SIGMA = 0.2  # relative; wander alone can pass for a path that is less sure
USUAL_EXCESS, MOST_EXCESS = 1.5, 10.0  # see `Fit`
REFUTED = -8.0  # evidence, as in `clock`
MIRRORED = -0.5  # cosine of the angle between its vertical and the pictures'
LEAST_SOUND = 0.5  # share of the steps
SPAN_SECONDS, SPAN_SIGMA = 10.0, 0.03  # s and relative, the least that a span holds
SPEED_SIGMA, SPEED_SECONDS = 0.15, 10.0  # m/s, the error of a receiver's speed, and for how long it persists
SLOPE_SIGMA = 0.02  # relative; that speed is over the ground, and the camera may climb
SHORT_PATH_SIGMA = 0.03  # relative; the speed is consulted when the positions are less sure

MISMATCH = "its track does not have the shape of the camera's path: it may be another run's log"
TOO_SHORT = "the path is too short against the wander of its fixes"
BY_SPEED = "The path is short, so the size is taken from its speed."
UNKNOWN_CLIMB = "it and the pictures disagree on how steeply the camera climbed"


def measure(paths: Sequence[Path], samples: Samples) -> Reading:
    steps = cut(paths, INTERVAL)
    if len(steps) < 3 or len(samples.gps) < 3:
        return Reading(reason=NO_OVERLAP)
    fixes = read_fixes(samples.gps)
    if len(fixes) < 3:
        return Reading(reason="its position hardly ever changes")
    velocity = np.diff(fixes.enu, axis=0) / np.diff(fixes.time)[:, None] * (1, 1, 0)
    timing = clock.synchronise(
        Series(steps.middle, steps.shift / steps.seconds[:, None]),
        Series((fixes.time[1:] + fixes.time[:-1]) / 2, velocity),
        lambda offset: _evidence(paths, fixes, offset),
        INTERVAL,
    )
    up, blocks = assumed_up(paths), pair(paths, fixes, timing.offset)
    if not blocks:
        return Reading(reason=NO_OVERLAP)
    most = timing.tolerance(USUAL_EXCESS, MOST_EXCESS)
    fits = [found for block in blocks if (found := fit(block, up.vector)) and found.excess < most]
    sound, joined = sum(found.sound.sum() for found in fits), sum(block.joined.sum() for block in blocks)
    if timing.evidence < REFUTED or sound < LEAST_SOUND * joined:
        return Reading(reason=MISMATCH)

    logged = Series(samples.gps[:, 0] - timing.offset, samples.gps[:, 1:2])
    covered = np.isfinite(logged.mean(steps.start, steps.end)[:, 0])
    notes = timing.notes(1) + _faults(paths, fits, joined - sound) + missing(steps, covered)
    earth, vertical = place(fits, up, has_altitude=bool(np.isfinite(samples.gps[:, 3]).any()))
    # A misfit beyond the receiver's errors is no noise that would average out.
    warped = np.mean([found.misfit * (found.excess > USUAL_EXCESS) for found in fits])
    mirrored = earth.enu_R_world[2] @ up.vector < MIRRORED
    if mirrored and (warped or _fits_exchanged(paths, samples.gps, timing.offset, fits)):
        return Reading(reason="its track mirrors the camera's path: latitude and longitude may be exchanged")
    spans = rows.join([found.votes for found in fits]).spans(SPAN_SECONDS, SPAN_SIGMA)
    reading = Reading(spans, float(np.hypot(SHARED_SIGMA, warped / 2)), confirmed=timing.confirmed)
    has_heights = bool((fixes.sigma[:, 2] != NO_HEIGHT).any())
    tilted = slope.doubt(fits, up, has_heights)
    if steep := tilted > _sigma(reading):
        notes.append(slope.TOO_STEEP if has_heights else slope.NO_HEIGHTS)
    reading = replace(reading, shared_sigma=float(np.hypot(reading.shared_sigma, tilted)))
    if _sigma(reading) > SHORT_PATH_SIGMA:
        by_speed = _by_speed(paths, samples.gps, timing.offset)
        if _sigma(by_speed) < _sigma(reading):
            reading = by_speed
            notes.append("Its speed is used instead." if steep else BY_SPEED)
    if _sigma(reading) > WIDEST_SIGMA:
        reading = Reading(reason=UNKNOWN_CLIMB if steep else TOO_SHORT)
    return replace(reading, up=None if steep else vertical, earth=earth, note=" ".join(notes) or None)


def _evidence(paths: Sequence[Path], fixes: Fixes, offset: float) -> float:
    total = 0.0
    for block in pair(paths, fixes, offset):
        logged, seen = velocities(block)
        factor, rotation = align(logged, seen)
        total += clock.evidence(logged[:, :2], factor * seen @ rotation[:2].T)
    return total


def _fits_exchanged(paths: Sequence[Path], log: Array, offset: float, fits: list[Fit]) -> bool:
    """A gently bent track hides that it is stretched. With the two exchanged it then fits, and upright."""
    if np.abs(log[:, 2]).max() > 90:
        return False
    up, blocks = assumed_up(paths).vector, pair(paths, read_fixes(log[:, (0, 2, 1, 3, 4, 5, 6)]), offset)
    upright = [f for block in blocks if (f := fit(block, up)) and f.enu_R_world[2] @ up > -MIRRORED]
    return bool(upright) and max(f.excess for f in upright) <= max(f.excess for f in fits)


def _by_speed(paths: Sequence[Path], log: Array, offset: float) -> Reading:
    """A receiver measures its speed by the Doppler shift, which does not wander with the position."""
    speeds = log[np.isfinite(log[:, 6])][:, (0, 6)] - (offset, 0)
    during = speeds[locate(paths, speeds[:, 0])[0] >= 0]
    if len(during) < 2 or not during[:, 1].any():
        return Reading()
    noise = SPEED_SIGMA / np.abs(during[:, 1]).mean() / np.sqrt(max(1, np.ptp(during[:, 0]) / SPEED_SECONDS))
    level, tilt_sigma = slope.over_ground(paths, assumed_up(paths))
    return odometry.measure_speed(level, during, float(np.linalg.norm([noise, SLOPE_SIGMA, tilt_sigma])))


def _sigma(reading: Reading) -> float:
    return float(np.hypot(overall(reading.spans)[1], reading.shared_sigma)) if len(reading.spans) else np.inf


def _faults(paths: Sequence[Path], fits: list[Fit], unsound: int) -> list[str]:
    frozen = sum(frozen_seconds(paths, found.pairs, found.factor) for found in fits)
    notes = []
    if frozen:
        notes.append(f"Its position froze for {frozen:.0f} s; that part is left out.")
    if unsound:
        notes.append(f"It jumped or stuck at {unsound} of its fixes; those steps are left out.")
    return notes
