"""The thin Scalix client."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scalix_api.errors import (
    AccessError,
    ConflictError,
    InputError,
    LimitError,
    ScalixError,
    UnavailableError,
)
from scalix_api.status import Status

if TYPE_CHECKING:
    from scalix_api.aio import AsyncClient
    from scalix_api.client import Client
    from scalix_api.site import Site
    from scalix_api.values import Camera, TrackResult, Trajectory

__all__ = [
    "AccessError",
    "AsyncClient",
    "Camera",
    "Client",
    "ConflictError",
    "InputError",
    "LimitError",
    "ScalixError",
    "Site",
    "Status",
    "TrackResult",
    "Trajectory",
    "UnavailableError",
]

# Loaded on first use: a local run imports this package for its errors, and should not pay for gRPC.
_MODULES = {
    "AsyncClient": "aio",
    "Camera": "values",
    "Client": "client",
    "Site": "site",
    "TrackResult": "values",
    "Trajectory": "values",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'scalix_api' has no attribute '{name}'")
    return getattr(import_module(f"scalix_api.{_MODULES[name]}"), name)
