"""A run that outlives its tracker is stored in parts. Each begins with the last frames of the one before."""

import secrets
from dataclasses import replace

from scalix_core.results import Trajectory

KEY_CHARACTERS = 24  # of a part's own; its key begins with those of the part before


def next_key(before: str | None) -> str:
    own = secrets.token_hex(KEY_CHARACTERS // 2)
    return f"{before[-KEY_CHARACTERS:]}.{own}" if before else own


def continues(key: str, before: str) -> bool:
    return key.startswith(f"{before[-KEY_CHARACTERS:]}.")


def until(trajectory: Trajectory, timestamp: float) -> Trajectory:
    """Without the frames from this time on, which the next part has tracked again."""
    kept = trajectory.timestamps < timestamp
    return replace(
        trajectory,
        timestamps=trajectory.timestamps[kept],
        world_T_camera=trajectory.world_T_camera[kept],
        other_maps=tuple(until(other, timestamp) for other in trajectory.other_maps),
    )
