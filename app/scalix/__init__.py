"""SLAM in metres from one camera."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scalix.slam import Slam
    from scalix_api import ScalixError, Status
    from scalix_core.camera import Camera
    from scalix_core.config import Config
    from scalix_core.messages import TrackResult
    from scalix_core.results import Trajectory

__all__ = ["Camera", "Config", "ScalixError", "Slam", "Status", "TrackResult", "Trajectory"]

_HOMES = {
    "Camera": "scalix_core.camera",
    "Config": "scalix_core.config",
    "ScalixError": "scalix_api",
    "Slam": "scalix.slam",
    "Status": "scalix_api",
    "TrackResult": "scalix_core.messages",
    "Trajectory": "scalix_core.results",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `scalix --help` does not wait for the engines."""
    if name not in _HOMES:
        raise AttributeError(f"module 'scalix' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)
