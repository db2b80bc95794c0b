"""Charts over the run's time, as SVG. They share one time axis, counted from the first frame."""

import math
from dataclasses import dataclass

import numpy as np

from scalix.report.overview import round_step
from scalix.writers.frame_log import POSED, STATUSES, variances
from scalix_core.arrays import Array
from scalix_core.results import KeyframeTable

WIDTH, LEFT, RIGHT, TOP, BELOW = 1000, 56, 984, 10, 26  # pixels
PLOT_HEIGHT, STRIP_HEIGHT = 170, 34
MAX_MARKS = 1000  # drawn in one chart


@dataclass(frozen=True)
class TimeAxis:
    start: float
    duration: float

    @classmethod
    def of(cls, frames: Array) -> "TimeAxis":
        times = frames["time"][np.isfinite(frames["time"])]
        return cls(float(times.min()), float(np.ptp(times)) or 1.0) if len(times) else cls(0.0, 1.0)

    def x(self, times: Array) -> Array:
        return LEFT + (RIGHT - LEFT) * (times - self.start) / self.duration

    def around(self, label: str, height: int, body: str) -> str:
        seconds = np.arange(0, self.duration * 1.0001, round_step(self.duration / 5))
        ticks = "".join(
            f'<path class="rule" d="M{x:.1f} {TOP}v{height + 5}"/>'
            f'<text x="{x:.1f}" y="{TOP + height + 20}" text-anchor="middle">{second:g} s</text>'
            for second, x in zip(seconds, self.x(self.start + seconds), strict=True)
        )
        box = f"0 0 {WIDTH} {TOP + height + BELOW}"
        return f'<svg viewBox="{box}" role="img" aria-label="{label}">{ticks}{body}</svg>'


def status_chart(axis: TimeAxis, frames: Array, loops: Array) -> str:
    frames = frames[np.isfinite(frames["time"])]
    starts = axis.x(frames["time"])
    ends = np.append(starts[1:], RIGHT)[: len(starts)]
    body = ""
    for code, status in enumerate(STATUSES):  # trouble is drawn last, and at least a pixel wide
        edges = np.flatnonzero(np.diff(frames["status"] == code, prepend=False, append=False))
        spans = zip(starts[edges[::2]].round().tolist(), ends[edges[1::2] - 1].round().tolist(), strict=True)
        boxes = (f"M{a:g} {TOP}h{max(b - a, 1):g}v{STRIP_HEIGHT}H{a:g}z" for a, b in dict.fromkeys(spans))
        body += f'<path class="{status}" d="{"".join(boxes)}"/>'
    body += "".join(f'<path class="loop" d="M{x:.1f} {TOP + 10}l-7 -18h14z"/>' for x in axis.x(loops[:, 0]))
    return axis.around("Tracking status over time", STRIP_HEIGHT, body)


def scale_chart(axis: TimeAxis, keyframes: KeyframeTable, referenced: bool) -> str:
    """What references found to be the steady error of the network is not held against its sigmas."""
    rows = _some(np.flatnonzero(np.isfinite(keyframes.scale) & np.isfinite(keyframes.scale_sigma)))
    if not len(rows):
        return "<p>No keyframe had depth.</p>"
    steady = np.median(keyframes.scale[rows]) if referenced else 1.0
    scale, sigma = keyframes.scale[rows], steady * keyframes.scale_sigma[rows]
    low, high = min((scale - sigma).min(), 0.95 * steady), max((scale + sigma).max(), 1.05 * steady)
    x, (y, above, below) = (
        axis.x(keyframes.timestamps[rows]),
        _y(scale + np.outer((0, 1, -1), sigma), low, high),
    )
    body = _value_ticks(low, high, "")
    body += f'<path class="unity" d="M{LEFT} {_y(np.array(steady), low, high):.1f}H{RIGHT}"/>'
    bars = "".join(f"M{a:.1f} {b:.1f}V{c:.1f}" for a, b, c in zip(x, above, below, strict=True))
    dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(x, y, strict=True))
    body += f'<path class="bars" d="{bars}"/><path class="dots" d="{dots}"/>'
    return axis.around("Scale of each keyframe with its sigma", PLOT_HEIGHT, body)


def uncertainty_chart(axis: TimeAxis, frames: Array) -> str:
    frames = _some(frames[np.isfinite(frames["time"])])
    sigma = np.sqrt(variances(frames)[:, :3].sum(axis=1))
    known = (frames["status"] < POSED) & np.isfinite(sigma)
    if not known.any():
        return "<p>No frame had a pose.</p>"
    high = 1.05 * sigma[known].max() or 1.0
    pens = np.where(np.append(False, known[:-1]), "L", "M")
    steps = zip(pens[known], axis.x(frames["time"][known]), _y(sigma[known], 0, high), strict=True)
    line = "".join(f"{pen}{x:.1f} {y:.1f}" for pen, x, y in steps)
    body = f'{_value_ticks(0, high, " m")}<path class="line" d="{line}"/>'
    return axis.around("Position sigma over time", PLOT_HEIGHT, body)


def _some(rows: Array) -> Array:
    return rows[:: max(1, math.ceil(len(rows) / MAX_MARKS))]


def _y(values: Array, low: float, high: float) -> Array:
    return TOP + PLOT_HEIGHT * (high - values) / (high - low)


def _value_ticks(low: float, high: float, unit: str) -> str:
    step = round_step((high - low) / 3)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return "".join(
        f'<path class="rule" d="M{LEFT} {y:.1f}H{RIGHT}"/>'
        f'<text x="{LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{value:g}{unit}</text>'
        for value, y in zip(values, _y(values, low, high), strict=True)
    )
