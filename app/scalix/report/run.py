"""The report of a run that has just ended, while its keyframes' pictures are still at hand."""

from collections.abc import Sequence
from pathlib import Path

from scalix.report.charts import TimeAxis
from scalix.report.history import history
from scalix.report.measuring import measuring
from scalix.report.overview import level_frame, overview
from scalix.report.page import write_report
from scalix.report.plan_view import plan_view
from scalix.surface.views import DepthView
from scalix.writers.spool import Spool
from scalix.writers.summary import Summary
from scalix.writers.world_frame import ENU
from scalix_core.arrays import Array
from scalix_core.results import Cloud, RunResult, Trajectory


def report_run(
    out: Path,
    summary: Summary,
    result: RunResult,
    frames: Array,
    spool: Spool,
    surfaces: Sequence[DepthView],
    dense: Cloud,
    truth: Trajectory | None,
) -> None:
    session = result.session
    level_T_world = level_frame(session.trajectory, north_up=summary["frame"] == ENU)
    write_report(
        out,
        summary,
        overview(session, dense, truth, level_T_world),
        history(session, frames, spool),
        measuring(session, result.camera, spool, level_T_world, TimeAxis.of(frames).start),
        plan_view(surfaces, session.trajectory, level_T_world[:3, :3]),
    )
