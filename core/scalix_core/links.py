"""How the tracker sees depth and the backend, whether they are threads or services."""

from concurrent.futures import Future
from typing import Protocol

from scalix_core.messages import DepthEstimate, DepthRequest, Frames, Keyframe, KeyframeUpdate
from scalix_core.results import SessionResult


class DepthLink(Protocol):
    def submit(self, request: DepthRequest) -> Future[DepthEstimate]:
        """Never blocks. The future always ends, with a `ScalixError` if there is no depth to be had."""
        ...


class BackendLink(Protocol):
    @property
    def available(self) -> bool:
        """False while the backend is out of reach. The tracker then stops waiting for answers."""
        ...

    def submit(self, keyframe: Keyframe) -> Future[KeyframeUpdate]:
        """Never blocks. Futures end in order, after an outage too; an error means the session is over."""
        ...

    def finish(self, frames: Frames, full_ba: bool) -> SessionResult:
        """Hand over the frames after the last keyframe, and wait for the final optimisation."""
        ...
