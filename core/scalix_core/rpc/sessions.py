"""Sessions that outlive their streams, one for each robot of a site."""

import logging
import threading
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, Protocol

from scalix_api.errors import ConflictError, LimitError, UnavailableError
from scalix_api.limits import check_name
from scalix_core.rpc import metrics
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.logs import log

GRACE_SECONDS = 15.0  # a session whose link is down keeps its seat this long, even when others wait for one
SWEEP_SECONDS = 0.5


class Session(Protocol):
    """Its calls come one at a time."""

    @property
    def outdated(self) -> bool:
        """It cannot go on, so a new one takes its place."""

    def attach(self) -> Any:
        """A stream has opened or resumed it. Returns the first response."""

    def answer(self, request: Any, waiting: int) -> Any:
        """`waiting` requests are queued behind this one."""

    def detach(self) -> None:
        """Its stream has broken; another may come."""

    def close(self) -> None: ...


@dataclass
class Seat:
    site: str
    robot: str
    key: str = ""  # of the latest caller
    call: Call | None = None
    heard: float = field(default_factory=time.monotonic)
    busy: threading.Lock = field(default_factory=threading.Lock)  # guards the two below
    session: Session | None = None
    session_key: str = ""

    @property
    def connected(self) -> bool:
        return (call := self.call) is not None and call.alive


class Sessions:
    def __init__(self, service: str, limit: int, idle: float) -> None:
        self._service, self._limit, self._idle = service, limit, idle
        self._seats: dict[tuple[str, str], Seat] = {}
        self._lock = threading.Lock()
        metrics.SESSIONS.labels(service).set_function(lambda: len(self._seats))
        threading.Thread(target=self._sweep, name="sessions", daemon=True).start()

    def connected(self, site: str, robot: str) -> bool:
        return (seat := self._seats.get((site, robot))) is not None and seat.connected

    def converse(
        self, site: str, robot: str, key: str, inbox: Inbox, call: Call, create: Callable[[], Session]
    ) -> Generator[Any, None, None]:
        """The responses of one stream, to its opening and to each request after it."""
        call.require(site)
        check_name(robot, "robot name")
        check_name(key, "session key")
        seat, over = self._take(site, robot, key, call), True
        try:
            with seat.busy:
                self._check_turn(seat, call)
                resumed = seat.session is not None and seat.session_key == key and not seat.session.outdated
                if not resumed:
                    self._close(seat, "replaced")
                session = seat.session = seat.session or create()
                seat.session_key, over = key, False
                response = session.attach()
            log(
                "session resumed" if resumed else "session opened",
                service=self._service,
                site=site,
                robot=robot,
            )
            yield response
            for request in inbox:
                over = True  # unless the answer comes: after a bug, the engine's state cannot be trusted
                if request.HasField("close"):
                    return
                with seat.busy:
                    self._check_turn(seat, call)
                    response = session.answer(request, inbox.waiting)
                    seat.heard, over = time.monotonic(), False
                yield response
        finally:
            self._leave(seat, call, over)

    def close(self) -> None:
        with self._lock:
            seats = list(self._seats.values())
        closers = [
            threading.Thread(target=self._retire, args=(seat, "shutdown"), daemon=True) for seat in seats
        ]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join()

    def _take(self, site: str, robot: str, key: str, call: Call) -> Seat:
        if (site, robot) not in self._seats and len(self._seats) >= self._limit:
            for seat in self._unattended(GRACE_SECONDS)[:1]:
                self._retire(seat, "made room")
        with self._lock:
            seat = self._seats.get((site, robot)) or Seat(site, robot)
            if (site, robot) not in self._seats and len(self._seats) >= self._limit:
                raise LimitError(f"the {self._service} is at its limit of {self._limit} robots")
            if seat.connected and seat.key != key:
                raise ConflictError(f"a robot named '{robot}' is already connected to the site '{site}'")
            if seat.call:  # the same robot on a new link, before the old one was seen to be dead
                seat.call.cancel()
            seat.key, seat.call, seat.heard = key, call, time.monotonic()
            self._seats[site, robot] = seat
        return seat

    def _check_turn(self, seat: Seat, call: Call) -> None:
        if seat.call is not call:
            raise UnavailableError("a newer stream has taken the session over")

    def _leave(self, seat: Seat, call: Call, over: bool) -> None:
        with seat.busy:
            with self._lock:
                if seat.call is not call:
                    return
                seat.call = None
            if seat.session and not over:
                seat.session.detach()
                return log(
                    "session waits to be resumed", service=self._service, site=seat.site, robot=seat.robot
                )
        self._retire(seat, "closed")

    def _retire(self, seat: Seat, why: str) -> None:
        with seat.busy:
            if seat.connected:
                return
            self._close(seat, why)
            with self._lock:
                if not seat.connected and self._seats.get((seat.site, seat.robot)) is seat:
                    seat.call = None
                    del self._seats[seat.site, seat.robot]

    def _close(self, seat: Seat, why: str) -> None:
        session, seat.session = seat.session, None
        if session:
            fields: dict[str, Any] = {"service": self._service, "site": seat.site, "robot": seat.robot}
            try:
                session.close()
                log("session ended", why=why, **fields)
            except Exception:  # the seat must come free all the same
                log("session ended badly", logging.ERROR, traceback=True, **fields)

    def _unattended(self, seconds: float) -> list[Seat]:
        """Seats without a stream that have been silent for so long, the longest first."""
        with self._lock:
            seats = [
                s for s in self._seats.values() if s.call is None and time.monotonic() - s.heard > seconds
            ]
        return sorted(seats, key=lambda seat: seat.heard)

    def _sweep(self) -> None:
        while True:
            time.sleep(SWEEP_SECONDS)
            for seat in self._unattended(self._idle):
                self._retire(seat, "idle")
