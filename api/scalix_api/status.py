"""How far a frame's pose can be trusted."""

import sys
from enum import Enum

if sys.version_info >= (3, 11):
    from enum import StrEnum
else:  # ROS 2 Humble has Python 3.10

    class StrEnum(str, Enum):
        def __str__(self) -> str:
            return self.value


class Status(StrEnum):
    TRACKING = "tracking"
    """The pose was measured, and every part of the system is working."""
    DEGRADED = "degraded"
    """The pose was measured, but depth or the backend is out of reach, so it drifts faster."""
    LOST = "lost"
    """There is no pose."""
