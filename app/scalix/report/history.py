"""The parts of the report that tell how the run went, and that no other file holds."""

from dataclasses import dataclass

import numpy as np

from scalix.report import charts
from scalix.report.samples import depth_samples
from scalix.writers.spool import Spool
from scalix_core.arrays import Array
from scalix_core.results import SessionResult

MAX_LOOP_ROWS = 50


@dataclass(frozen=True)
class History:
    """Each is markup, named as in page.html."""

    status_chart: str
    scale_chart: str
    uncertainty_chart: str
    loops: str
    samples: str


def history(session: SessionResult, frames: Array, spool: Spool) -> History:
    axis, referenced = charts.TimeAxis.of(frames), any(r.used for r in session.trajectory.references)
    return History(
        status_chart=charts.status_chart(axis, frames, session.loops),
        scale_chart=charts.scale_chart(axis, session.keyframes, referenced),
        uncertainty_chart=charts.uncertainty_chart(axis, frames),
        loops=_loops(session.loops - axis.start),
        samples=depth_samples(spool, session.keyframes, axis.start),
    )


def _loops(loops: Array) -> str:
    if not len(loops):
        return "<p>No loop was closed.</p>"
    rows = []
    for closed, older in loops[:MAX_LOOP_ROWS].tolist():
        place = "a place that another run mapped" if np.isnan(older) else f"the place seen at {older:.1f} s"
        rows.append(f"<li>At {closed:.1f} s: {place}</li>")
    more = f"<li>and {len(loops) - len(rows):,} more</li>" if len(loops) > len(rows) else ""
    return f"<ul>{''.join(rows)}{more}</ul>"
