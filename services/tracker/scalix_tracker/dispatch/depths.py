"""The tracker's requests for depth: how many may be open, and what came of them."""

from concurrent.futures import Future

import numpy as np

from scalix_core.links import DepthLink
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_tracker import birth

MOST_OPEN = 2  # requests; twice as many for the first keyframe of a map, which has no other depth
SIGMA_BINS = 1000  # from 0 to 1: a histogram gives the median of a run of any length


class Depths:
    def __init__(self, link: DepthLink, overlap: float) -> None:
        self._link, self._overlap = link, overlap
        self._awaited = 0
        self._overdue: list[Future[DepthEstimate]] = []
        self._sigmas = np.zeros(SIGMA_BINS + 1, np.int64)
        self.failure: str | None = None
        """Why the latest request failed, if it did."""
        self.failures = 0

    @property
    def typical_scale_sigma(self) -> float:
        """The median of the network's own, or 0 if it never answered."""
        counts = self._sigmas.cumsum()
        return int(np.searchsorted(counts, counts[-1] / 2)) / SIGMA_BINS

    def are_wanted(self, share_with_depth: float, needed: bool, first: bool) -> bool:
        """The network is the largest cost, so it sees only new views that need it, a few at a time.

        Requests that were given up still occupy it. Uncounted, they would make every later one late too.
        """
        self._overdue = [request for request in self._overdue if not request.done()]
        always = first or self._overlap == 1 or self.failure is not None
        wanted = always or (needed and share_with_depth <= self._overlap)
        return wanted and self._awaited + len(self._overdue) < MOST_OPEN * (2 if first else 1)

    def ask(self, request: DepthRequest) -> Future[DepthEstimate]:
        self._awaited += 1
        return self._link.submit(request)

    def collect(self, request: Future[DepthEstimate]) -> DepthEstimate | None:
        """The estimate, if it is there now and of any use."""
        self._awaited -= 1
        if not request.done():
            self._overdue.append(request)
            self.failure = "it came too late"
        elif error := request.exception():  # whatever went wrong there, tracking goes on
            self.failure = str(error) or type(error).__name__
        elif 0 < (estimate := request.result()).scale_variance < np.inf and birth.usable(estimate).any():
            self.failure = None
            self._sigmas[round(SIGMA_BINS * min(estimate.scale_variance**0.5, 1))] += 1
            return estimate
        else:
            self.failure = "it held no valid depth"
        self.failures += 1
        return None
