"""The size of a run from a log of its speed: the distance that the wheels rolled, against the camera's."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.references.motion import clock
from scalix_backend.references.motion.series import Series
from scalix_backend.references.motion.steps import NO_OVERLAP, cut, missing
from scalix_backend.references.odometry.ratios import compare
from scalix_backend.references.odometry.travel import travel
from scalix_backend.references.reading import Path, Reading
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.references import Samples

WHEEL_SIGMA = 0.015  # relative; a wheel's radius changes with wear, load and pressure
STEP = 0.5  # s, over which the two distances are compared
SHORTEST_GAP = 0.3  # s; a speed changes little between the bursts in which a serial link hands it over
FEWEST_STEPS = 4
STANDING = 0.2  # share of the usual speed, below which a step says nothing
SLOWEST = 0.03  # m/s; a usual speed below it is the sensor's noise
USUAL_SCATTER, MOST_SCATTER = 0.06, 0.25  # relative, of a step's ratio; more is another run's log
MOST_LEFT_OUT, MOST_SHORT = 0.5, 0.2  # shares of the steps; see `Ratios`
SPAN_SECONDS, SPAN_SIGMA = 2.0, 0.03  # s and relative, the least that a span holds

MISMATCH = "its speed does not rise and fall with the camera's: the wheels slip, or it is another run's log"


def measure(paths: Sequence[Path], samples: Samples) -> Reading:
    return measure_speed(paths, samples.odometry, WHEEL_SIGMA)


def measure_speed(paths: Sequence[Path], log: Array, steady_sigma: float) -> Reading:
    """`log` (N, 2) holds times and speeds, whose steady relative error has `steady_sigma`."""
    steps = cut(paths, STEP)
    if len(steps) < FEWEST_STEPS or len(log) < 2:
        return Reading(reason=NO_OVERLAP)
    distance, shake = travel(paths, steps)
    seen, logged = distance / steps.seconds, Series(log[:, 0], np.abs(log[:, 1:]), SHORTEST_GAP)

    def speed_at(offset: float) -> Array:
        return logged.mean(steps.start + offset, steps.end + offset)[:, 0]

    def evidence_at(offset: float) -> float:
        speed = speed_at(offset)
        known = np.isfinite(speed) & (seen > 0)
        factor = np.median(speed[known] / seen[known]) if known.any() else 1.0
        return clock.evidence(speed[known, None], factor * seen[known, None])

    timing = clock.synchronise(Series(steps.middle, seen[:, None]), logged, evidence_at, STEP)
    speed = speed_at(timing.offset)
    covered = np.isfinite(speed)
    if covered.sum() < FEWEST_STEPS:
        return Reading(reason=NO_OVERLAP)
    usual, usually_seen = np.quantile(speed[covered], 0.9), np.quantile(seen[covered], 0.9)
    moving = covered & ((speed > STANDING * usual) | (seen > STANDING * usually_seen))
    if usual < SLOWEST or not usually_seen or moving.sum() < FEWEST_STEPS:
        return Reading(reason="it or the camera shows hardly any motion")

    ratios = compare(rows.take(steps, moving), speed[moving], seen[moving])
    most = timing.tolerance(USUAL_SCATTER, MOST_SCATTER)
    if ratios.scatter > most or ratios.left_out > MOST_LEFT_OUT or ratios.short > MOST_SHORT:
        return Reading(reason=MISMATCH)
    return Reading(
        ratios.votes.spans(SPAN_SECONDS, SPAN_SIGMA),
        shared_sigma=float(np.linalg.norm([steady_sigma, shake, ratios.doubt])),
        note=" ".join(timing.notes(1) + ratios.notes + missing(steps, covered)) or None,
        confirmed=timing.confirmed,
    )
