"""Warnings that only the recorder can give. The tracker words those about loss, maps and depth."""

import math
from collections.abc import Iterator, Mapping, Sequence

from scalix_core.messages import WEAK_SCALE_SIGMA

WEAK, NOT_METRES = "The scale is weak", "not in metres"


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
    if counts["tracking"] + counts["degraded"]:
        yield from scale_cautions(scale_sigma, said)


def scale_cautions(sigma: float, said: Sequence[str]) -> Iterator[str]:
    if WEAK_SCALE_SIGMA < sigma < math.inf and not any(warning.startswith(WEAK) for warning in said):
        yield f"{WEAK}: all lengths may be off by {sigma:.0%} (one sigma). Check a known distance."
    if not math.isfinite(sigma) and not any(NOT_METRES in warning for warning in said):
        yield (
            f"The scale is unknown, so the lengths are {NOT_METRES}. Measure a known distance in "
            "report.html, or run again with --camera-height, --marker, --imu, --gps or --odometry."
        )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
