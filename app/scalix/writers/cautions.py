"""What a user should know before trusting a result, in plain words."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from scalix_core.results import SessionResult

WEAK_MAP_SCALE = 0.1  # relative sigma of the map's scale
UNFAMILIAR_SCALE = 0.15  # the network's median relative sigma for a keyframe's scale


def cautions(counts: Mapping[str, int], session: SessionResult, first_damage: str) -> Iterator[str]:
    def share(status: str) -> str:
        return f"{counts[status]} of {counted(counts['input'], 'frame')}"

    if counts["damaged"]:
        yield f"{share('damaged')} could not be read and had to be skipped (first: {first_damage})."
    if counts["dropped"]:
        yield f"{share('dropped')} had to be dropped to keep up with the camera."
    if not len(session.trajectory):
        yield "Nothing was tracked. The camera needs sharp, lit images of surfaces with some texture."
        return
    if counts["lost"]:
        yield f"Tracking was lost for {share('lost')}: there is no pose for them."
    if counts["degraded"]:
        yield f"Depth or the backend was out of reach for {share('degraded')}, so the path drifts more there."
    if others := session.trajectory.other_maps:
        yield (
            f"The run fell into {len(others) + 1} maps that were never joined. trajectory.txt holds the "
            f"largest ({counted(len(session.trajectory), 'pose')}); the rest are in trajectory_map<N>.txt."
        )
    yield from _scale_cautions(session)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _scale_cautions(session: SessionResult) -> Iterator[str]:
    sigma, table = session.trajectory.scale_sigma, session.keyframes
    stated = table.scale_sigma[(table.map_ids == session.trajectory.map_id) & np.isfinite(table.scale_sigma)]
    if not math.isfinite(sigma):
        yield "The scale is unknown, because no keyframe had depth: lengths are not in metres."
    elif len(stated) and (typical := np.median(stated)) > UNFAMILIAR_SCALE:
        yield (
            f"The scale is weak: the depth model is unsure of it on these images (±{typical:.0%}), "
            "as happens when they are unlike those it learned from. Check a known distance."
        )
    elif sigma > WEAK_MAP_SCALE:
        yield f"The scale is weak: all lengths may be off by {sigma:.0%} (one sigma). Check a known distance."
