"""The wheels' speed over the camera's, step by step, without the steps in which they slipped."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scalix_backend.references.motion.steps import Steps, Votes
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma

BLOCK = 1000  # steps that share a usual ratio, since the map's scale drifts
USUAL_SHARE = 0.35  # of them, that lie closest together
SMOOTHING = 5  # steps; slip lasts, and so stands out of the noise
LEAST_SCATTER = 0.02  # relative; a ratio that changes by less than `SLIP` of these is the map's drift
SLIP = 3.0  # sigmas from the usual ratio
GROWTHS = 5  # of the cluster of usual ratios
GROSS = 0.25  # relative; the steps beside such a slip are left out too
STOPPED = 0.2  # of the usual ratio; below it the sensor has dropped out
SLOW = 0.3  # share of the usual speed at which noise doubles a ratio's variance
LEVER = 0.15  # m that the camera may sit off the axle, so that it travels farther in a turn
LEAST_SIGMA = 0.01  # relative, of one step
ALIKE = 2.0  # steps that err alike

TOO_MUCH = "more than the camera moved, as wheels do that slip"
TOO_LITTLE = "less than the camera moved, as wheels do that skid or a sensor that drops out"


@dataclass(frozen=True)
class Ratios:
    votes: Votes
    scatter: float  # relative, about the usual ratio
    left_out: float  # share of the steps
    short: float  # share in which turning wheels read far too little; then the usual ratio may be the slip
    doubt: float  # relative sigma that all the votes share
    notes: list[str]


def compare(steps: Steps, speed: Array, seen: Array) -> Ratios:
    """`speed` is the log's in m/s, and `seen` the camera's in the map's unit."""
    ratio = np.log(speed.clip(1e-3 * speed.max()) / seen.clip(1e-3 * seen.max()))
    smooth = np.median(_neighbours(ratio, SMOOTHING), axis=1)
    blocks = np.array_split(smooth, len(smooth) // BLOCK + 1)
    usual = np.concatenate([np.full(len(block), _mode(block)) for block in blocks])
    pace = np.maximum(speed, seen * np.exp(usual))
    noise = np.hypot(1, SLOW * np.median(pace) / pace)
    centre, spread = _cluster((smooth - usual) / noise)
    usual += centre
    off, lasting = (ratio - usual) / noise, (smooth - usual) / noise
    kept = np.abs(lasting) <= SLIP * spread
    scatter = robust_sigma(off[kept])
    kept &= np.abs(off) <= SLIP * max(scatter, LEAST_SCATTER)

    # The drift of the map is what the spans are to correct, so only what is faster counts as their noise.
    quick = robust_sigma(np.diff(off[kept])) / np.sqrt(2) if kept.sum() > 1 else scatter
    bend = LEVER * steps.turn / (pace * steps.seconds)[:, None]
    clear = kept & (np.convolve(~kept & (np.abs(off) > GROSS), np.ones(3), "same") == 0)
    variance = ALIKE * (max(quick, LEAST_SIGMA) * noise) ** 2 + (bend**2).sum(axis=1)
    weight = (clear if clear.any() else kept) / variance
    # Off to one side, a camera gains in one turn what it loses in the opposite one. Ahead, it always gains.
    aside = np.linalg.norm(np.average(bend, axis=0, weights=weight))
    ahead = np.average((bend**2).sum(axis=1), weights=weight) / 2
    # What was left out may have been the map's own fault, and the more likely so the more of it there is.
    stopped = ratio - usual < np.log(STOPPED)
    left_out = 1 - float(kept.mean())
    dispute = left_out * float(np.mean(np.abs(off).clip(0, 0.5) * ~kept * ~stopped))
    # Of a ratio that wanders, a part may be slip too mild to be told from drift.
    creep = math.sqrt(max(np.average(off**2, weights=weight) - quick**2 - LEAST_SCATTER**2, 0)) / 2

    votes = rows.take(Votes(steps.piece, steps.start, steps.end, weight, weight * ratio), kept)
    slipped = ~kept & (np.abs(lasting) > SLIP * LEAST_SCATTER)
    notes = [
        f"For {steps.seconds[which].sum():.0f} s it read {what}; that part is left out."
        for which, what in ((slipped & (off > 0), TOO_MUCH), (slipped & (off < 0), TOO_LITTLE))
        if which.sum() > SMOOTHING / 2
    ]
    short = float(np.mean(slipped & (off < 0) & ~stopped))
    return Ratios(votes, scatter, left_out, short, math.hypot(aside, ahead, dispute, creep), notes)


def _neighbours(values: Array, count: int) -> Array:
    """(N, count), the values nearest to each."""
    count = min(count, len(values))
    firsts = (np.arange(len(values)) - count // 2).clip(0, len(values) - count)
    return sliding_window_view(values, count)[firsts]


def _mode(values: Array) -> float:
    """The middle of the densest part. Of two such parts the lower one, since slip only adds."""
    ordered, count = np.sort(values), max(1, int(USUAL_SHARE * len(values)))
    widths = ordered[count:] - ordered[:-count]
    mode = ordered[np.argmax(widths <= widths.min() + LEAST_SCATTER) + count // 2]
    return float(values[np.abs(values - mode) <= SLIP * LEAST_SCATTER].mean())


def _cluster(values: Array) -> tuple[float, float]:
    """The centre and sigma of the values about 0. It grows from the least, so as not to take in another."""
    centre, sigma = 0.0, LEAST_SCATTER
    for _ in range(GROWTHS):
        distance = np.abs(values - centre)
        near = values[distance <= max(SLIP * sigma, distance.min())]
        centre = float(np.median(near))
        sigma = max(robust_sigma(near - centre), LEAST_SCATTER)
    return centre, sigma
