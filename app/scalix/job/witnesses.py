"""Completes what the estimator says of the references, with what only the job knows."""

from dataclasses import replace

from scalix.job.privacy import off_the_earth
from scalix.job.sensing import Sensing
from scalix_core.references import NAMES, ReferenceReport
from scalix_core.results import RunResult

UNHEARD = "nothing of it reached the map"


def accounted(result: RunResult, sensing: Sensing) -> RunResult:
    """Every reference that was given has its entry, and a private GPS leaves no place behind."""
    trajectory = result.session.trajectory
    heard = {report.kind for report in trajectory.references}
    unheard = [ReferenceReport(kind, False, reason=UNHEARD) for kind in sensing.kinds if kind not in heard]
    trajectory = replace(trajectory, references=(*trajectory.references, *unheard))
    session = replace(result.session, trajectory=off_the_earth(trajectory) if sensing.private else trajectory)
    warnings = [f"The {NAMES[report.kind]} was not used: {UNHEARD}." for report in unheard]
    return replace(result, session=session, warnings=(*result.warnings, *warnings))
