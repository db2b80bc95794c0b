"""Which troubles a client waits out, and what it tells its user of them."""

import logging
import time

from scalix_api import codes
from scalix_api.errors import ConflictError, LimitError, ScalixError, UnavailableError
from scalix_api.v1.tracker_pb2 import TrackResponse

log = logging.getLogger("scalix_api")


class Outages:
    def __init__(self, address: str, first_contact: float) -> None:
        """`first_contact` is how many seconds to try an address at which nothing answers."""
        self._address, self._give_up = address, time.monotonic() + first_contact
        self._opened = False
        self._of_backend = ""
        self.of_link: ScalixError | None = None
        """Why the last stream ended, until another has opened."""
        self.unstored = 0
        """Frames that were tracked and are not in the map file yet, when last we heard."""

    def note_opening(self) -> None:
        self._opened, self.of_link = True, None

    def note_answer(self, response: TrackResponse) -> None:
        if response.trouble and response.trouble != self._of_backend:
            log.warning("tracking goes on, but nothing is being stored: %s", response.trouble)
        self.unstored, self._of_backend = response.unstored, response.trouble

    def may_pass(self, trouble: ScalixError) -> bool:
        if self._opened:
            # After an outage, a dead tracker may hold our name or our seat for a few more seconds.
            return isinstance(trouble, UnavailableError | ConflictError | LimitError)
        if isinstance(trouble, codes.UnreachableError):
            return time.monotonic() < self._give_up
        return isinstance(trouble, UnavailableError)

    def note_retry(self, trouble: ScalixError, waits_for_server: bool) -> None:
        idle = isinstance(trouble, codes.IdleError)
        brief = isinstance(trouble, codes.UnreachableError) and not (self._opened or waits_for_server)
        if self.of_link is None and not (idle or brief):
            log.warning("%s; trying again", trouble)
        self.of_link = trouble
        self.unstored = 0 if idle else self.unstored  # the tracker hands over what is left

    def note_closing(self, unanswered: int, connected: bool, error: ScalixError | None) -> None:
        if unanswered or self.unstored:
            why = self._of_backend or "it is still at work"
            why = why if connected and not unanswered else "it is out of reach, or too slow"
            log.warning(
                "closing, but %s has not stored the last %d frames, %d of them unanswered: %s",
                *(self._address, unanswered + self.unstored, unanswered, error or why),
            )
