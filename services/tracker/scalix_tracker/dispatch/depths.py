"""The tracker's requests for depth: how many may be open, and what came of them."""

from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from scalix_core.links import DepthLink
from scalix_core.messages import DepthEstimate
from scalix_tracker import birth
from scalix_tracker.footage.framing import Framing
from scalix_tracker.footage.orientation import Orientation
from scalix_tracker.frame import Frame

MOST_OPEN = 2  # requests; twice as many for the first keyframe of a map, which has no other depth
MOST_TRIES = 3  # framings of one frame


@dataclass(frozen=True)
class Attempt:
    framing: Framing
    answer: Future[DepthEstimate]

    @property
    def estimate(self) -> DepthEstimate | None:
        return self.answer.result() if self.answer.done() and not self.answer.exception() else None


Request = list[Attempt]  # for one frame, the latest last


class Depths:
    def __init__(self, link: DepthLink, overlap: float, orientation: Orientation) -> None:
        self._link, self._overlap, self._orientation = link, overlap, orientation
        self._awaited = 0
        self._overdue: list[Future[DepthEstimate]] = []
        self.failure: str | None = None
        """Why the latest request failed, if it did."""
        self.failures = 0

    def are_wanted(self, share_with_depth: float, needed: bool, first: bool) -> bool:
        """The network is the largest cost, so it sees only new views that need it, a few at a time.

        Requests that were given up still occupy it. Uncounted, they would make every later one late too.
        """
        self._overdue = [request for request in self._overdue if not request.done()]
        always = first or self._overlap == 1 or self.failure is not None
        wanted = always or (needed and share_with_depth <= self._overlap)
        return wanted and self._awaited + len(self._overdue) < MOST_OPEN * (2 if first else 1)

    def ask(self, frame: Frame) -> Request:
        self._awaited += 1
        return [self._attempt(self._orientation.framing(frame))]

    def ask_again(self, request: Request) -> bool:
        """Turn the picture and ask once more, if the answer says that it was not upright."""
        latest = request[-1]
        better = latest.estimate and self._orientation.better(latest.framing, latest.estimate)
        if not better or len(request) == MOST_TRIES or any(a.framing.turns == better.turns for a in request):
            return False
        request.append(self._attempt(better))
        return True

    def collect(self, request: Request) -> DepthEstimate | None:
        """The estimate, if it is there now and of any use. A turn counts once the network confirms it."""
        self._awaited -= 1
        latest = request[-1]
        turned, first = latest.estimate, request[0].estimate
        chosen = latest if turned and first and self._orientation.confirms(turned, first) else request[0]
        if not latest.answer.done():
            self._overdue.append(latest.answer)
            self.failure = "it came too late"
        elif error := chosen.answer.exception():  # whatever went wrong there, tracking goes on
            self.failure = str(error) or type(error).__name__
        elif (
            0 < (estimate := chosen.answer.result()).scale_variance < np.inf and birth.usable(estimate).any()
        ):
            self.failure = None
            return self._orientation.settle(chosen.framing, estimate)
        else:
            self.failure = "it held no valid depth"
        self.failures += 1
        return None

    def _attempt(self, framing: Framing) -> Attempt:
        return Attempt(framing, self._link.submit(framing.request()))
