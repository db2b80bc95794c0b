"""How far a frame's pose can be trusted."""

from enum import StrEnum


class Status(StrEnum):
    TRACKING = "tracking"
    """The pose was measured, and every part of the system is working."""
    DEGRADED = "degraded"
    """The pose was measured, but depth or the backend is out of reach, so it drifts faster."""
    LOST = "lost"
    """There is no pose."""
