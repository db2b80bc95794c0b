"""Warnings that only the recorder can give. The tracker words those about loss, maps and depth."""

import math
from collections.abc import Iterator, Mapping, Sequence

from scalix_core.messages import WEAK_SCALE_SIGMA

WEAK = "The scale is weak"


def cautions(
    counts: Mapping[str, int], first_damage: str, scale_sigma: float, said: Sequence[str]
) -> Iterator[str]:
    def share(status: str) -> str:
        return f"{counts[status]} of {counted(counts['input'], 'frame')}"

    if counts["damaged"]:
        yield f"{share('damaged')} could not be read and had to be skipped (first: {first_damage})."
    if counts["dropped"]:
        yield f"{share('dropped')} had to be dropped to keep up with the camera."
    if counts["degraded"]:
        yield f"Depth or the backend was out of reach for {share('degraded')}, so the path drifts more there."
    if WEAK_SCALE_SIGMA < scale_sigma < math.inf and not any(warning.startswith(WEAK) for warning in said):
        yield f"{WEAK}: all lengths may be off by {scale_sigma:.0%} (one sigma). Check a known distance."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
