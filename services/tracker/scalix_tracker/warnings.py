"""What a user should know about a finished run."""

import numpy as np

from scalix_api.status import Status
from scalix_core.messages import WEAK_SCALE_SIGMA
from scalix_core.results import SessionResult
from scalix_tracker.dispatch.depths import Depths


def of_run(
    session: SessionResult, statuses: dict[Status, int], depths: Depths, refusal: BaseException | None
) -> tuple[str, ...]:
    trajectory, total, found = session.trajectory, sum(statuses.values()), []
    if refusal:
        found.append(f"The last keyframes did not reach the map ({refusal}).")
    if not len(trajectory):
        return (*found, "No frame could be tracked.", *session.warnings)
    if statuses[Status.LOST]:
        found.append(f"Tracking was lost on {statuses[Status.LOST]} of {total} frames.")
    if trajectory.other_maps:
        found.append(f"The run fell into {1 + len(trajectory.other_maps)} maps that never overlapped.")
    if depths.failures:
        reason = f" (last: {depths.failure})" if depths.failure else ""
        found.append(f"{depths.failures} keyframes did not get the depth they asked for{reason}.")
    if not np.isfinite(session.keyframes.scale).any() and not np.isfinite(trajectory.scale_sigma):
        found.append("No keyframe had depth, so the trajectory is not in metres.")
    elif not np.isfinite(sigma := trajectory.scale_sigma):
        found.append("The scale is unknown, so the trajectory is not in metres.")
    elif sigma > WEAK_SCALE_SIGMA:
        found.append(
            f"The scale is weak: all lengths may be off by {sigma:.0%} (one sigma). Check a known distance."
        )
    return (*found, *session.warnings)
