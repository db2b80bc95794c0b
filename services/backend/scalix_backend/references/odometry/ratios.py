"""The wheels' speed over the camera's, step by step, without the steps in which they slipped."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from scalix_backend.references.motion.steps import Steps, Votes
from scalix_core import rows
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma

NEIGHBOURS = 181  # steps among which the usual ratio is taken, since the map's scale drifts
USUAL_SHARE = 0.35  # of them, that lie closest together
SMOOTHING = 5  # steps; slip lasts, and so stands out of the noise
LEAST_SCATTER = 0.03  # relative; a ratio that changes by less than `SLIP` of these is the map's drift
SLIP = 3.0  # sigmas from the usual ratio
SLOW = 0.3  # share of the usual speed at which noise doubles a ratio's variance
LEVER = 0.15  # m that the camera may sit off the axle, so that it travels farther in a turn
LEAST_SIGMA = 0.01  # relative, of one step
ALIKE = 2.0  # steps that err alike


@dataclass(frozen=True)
class Ratios:
    votes: Votes
    scatter: float  # relative, about the usual ratio
    left_out: float  # share of the steps
    doubt: float  # relative sigma that all the votes share
    notes: list[str]


def compare(steps: Steps, speed: Array, seen: Array) -> Ratios:
    """`speed` is the log's in m/s, and `seen` the camera's in the map's unit."""
    ratio = np.log(speed.clip(1e-3 * speed.max()) / seen.clip(1e-3 * seen.max()))
    smooth = np.median(_neighbours(ratio, SMOOTHING), axis=1)
    usual = _mode(_neighbours(smooth, NEIGHBOURS))
    pace = np.maximum(speed, seen * np.exp(usual))
    noise = np.hypot(1, SLOW * np.median(pace) / pace)
    off, lasting = (ratio - usual) / noise, (smooth - usual) / noise
    kept = np.abs(lasting) <= SLIP * _clipped_sigma(lasting)
    scatter = robust_sigma(off[kept])
    kept &= np.abs(off) <= SLIP * max(scatter, LEAST_SCATTER)

    # The drift of the map is what the spans are to correct, so only what is faster counts as their noise.
    quick = robust_sigma(np.diff(off[kept])) / np.sqrt(2) if kept.sum() > 1 else scatter
    bend = LEVER * steps.turn / (pace * steps.seconds)[:, None]
    weight = kept / (ALIKE * (max(quick, LEAST_SIGMA) * noise) ** 2 + (bend**2).sum(axis=1))
    # Off to one side, a camera gains in one turn what it loses in the opposite one. Ahead, it always gains.
    aside = np.linalg.norm(np.average(bend, axis=0, weights=weight))
    ahead = np.average((bend**2).sum(axis=1), weights=weight) / 2
    # What was left out may have been the map's own fault, and the more likely so the more of it there is.
    left_out = 1 - float(kept.mean())
    dispute = left_out * float(np.mean(np.abs(off).clip(0, 0.5) * ~kept))

    votes = rows.take(Votes(steps.piece, steps.start, steps.end, weight, weight * ratio), kept)
    slipped = ~kept & (np.abs(lasting) > SLIP * LEAST_SCATTER)
    notes = [
        f"For {steps.seconds[which].sum():.0f} s it read {what}; that part is left out."
        for which, what in (
            (slipped & (off > 0), "more than the camera moved, as wheels do that slip"),
            (slipped & (off < 0), "less than the camera moved, as wheels do that skid"),
        )
        if which.sum() > SMOOTHING / 2
    ]
    return Ratios(votes, scatter, left_out, float(np.linalg.norm([aside, ahead, dispute])), notes)


def _neighbours(values: Array, count: int) -> Array:
    """(N, count), the values nearest to each."""
    count = min(count, len(values))
    return sliding_window_view(values, count)[
        (np.arange(len(values)) - count // 2).clip(0, len(values) - count)
    ]


def _mode(values: Array) -> Array:
    """The middle of each row's densest part. Of two such parts the lower one, since slip only adds."""
    ordered = np.sort(values, axis=1)
    count = max(1, int(USUAL_SHARE * ordered.shape[1]))
    widths = ordered[:, count:] - ordered[:, :-count]
    first = np.argmax(widths <= widths.min(axis=1, keepdims=True) + LEAST_SCATTER, axis=1)
    mode = ordered[np.arange(len(ordered)), first + count // 2]
    near = np.abs(ordered - mode[:, None]) <= SLIP * LEAST_SCATTER
    return (ordered * near).sum(axis=1) / near.sum(axis=1)


def _clipped_sigma(values: Array) -> float:
    """Grown from the least, so that a second cluster does not widen it."""
    sigma = LEAST_SCATTER
    for _ in range(5):
        near = values[np.abs(values) <= SLIP * sigma]
        sigma = max(robust_sigma(near), LEAST_SCATTER) if len(near) else 2 * sigma
    return sigma
