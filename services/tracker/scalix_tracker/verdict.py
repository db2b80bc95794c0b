"""What a user should know about a finished run."""

import numpy as np

from scalix_api.status import Status
from scalix_core.results import SessionResult
from scalix_tracker.handover import Handover

WEAK_SCALE = 0.15  # median sigma of the network's scale beyond which the images are unlike its training data


def warnings(session: SessionResult, statuses: dict[Status, int], handover: Handover) -> tuple[str, ...]:
    trajectory, total, found = session.trajectory, sum(statuses.values()), []
    if not len(trajectory):
        return ("No frame could be tracked.",)
    if statuses[Status.LOST]:
        found.append(f"Tracking was lost on {statuses[Status.LOST]} of {total} frames.")
    if trajectory.other_maps:
        found.append(f"The run fell into {1 + len(trajectory.other_maps)} maps that never overlapped.")
    if handover.depth_failures:
        reason = f" (last: {handover.depth_failure})" if handover.depth_failure else ""
        found.append(f"{handover.depth_failures} keyframes did not get the depth they asked for{reason}.")
    if not np.isfinite(trajectory.scale_sigma):
        found.append("No keyframe had depth, so the trajectory is not in metres.")
    elif handover.scale_sigmas and (sigma := np.median(handover.scale_sigmas)) > WEAK_SCALE:
        found.append(
            f"The scale is weak: the depth model is unsure of these images, by {sigma:.0%} on a typical one. "
            "Check the result against a known distance."
        )
    return tuple(found)
