"""One call as a servicer sees it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import grpc

from scalix_api.codes import IdleError
from scalix_api.errors import AccessError, InputError, ScalixError, UnavailableError
from scalix_api.limits import MAX_IN_FLIGHT, check_site
from scalix_core.rpc.access import ADMIN, Tokens, bearer

QUEUE_BYTES = 16 * 2**20  # once this much is queued, or MAX_IN_FLIGHT requests, the stream is not read
OPENING_SECONDS = 10.0  # for the first request


class Call:
    def __init__(self, context: grpc.ServicerContext, tokens: Tokens, on_loopback: bool) -> None:
        authorization = dict(context.invocation_metadata()).get("authorization", "")
        self._context, self._grant = context, tokens.grant(authorization)
        self._administered = tokens.administered(authorization, on_loopback)
        self.token = bearer(authorization)
        self.stopped = threading.Event()  # the caller has gone, or the server is draining
        self.sending_since: float | None = None  # while a response waits for the caller to read
        self._callbacks: list[Callable[[], object]] = []
        self._lock = threading.Lock()
        if not context.add_callback(self.stop):
            self.stop()

    @property
    def alive(self) -> bool:
        return self._context.is_active()

    def covers(self, site: str) -> bool:
        return self._grant is None or site in self._grant

    def require(self, site: str) -> None:
        check_site(site)
        if not self.covers(site):
            allowed = ", ".join(sorted(self._grant or ()))
            raise AccessError(f"this token does not cover the site '{site}'; name one of its own: {allowed}")

    def require_admin(self, site: str) -> None:
        self.require(site)
        if self._administered is not None and site not in self._administered:
            raise AccessError(
                f"this needs a token that may administer the site '{site}': the server's --admin-token, "
                f"or one with {ADMIN} in its --tokens file"
            )

    def on_stop(self, callback: Callable[[], object]) -> None:
        with self._lock:
            if not self.stopped.is_set():
                return self._callbacks.append(callback)
        callback()

    def stop(self) -> None:
        with self._lock:
            self.stopped.set()
            callbacks, self._callbacks = self._callbacks, []
        for callback in callbacks:
            callback()

    def cancel(self) -> None:
        self._context.cancel()


class Inbox:
    """A stream's requests, read ahead into a bounded queue. Beyond it, flow control holds the caller back."""

    def __init__(
        self, stream: Iterator[bytes], parse: Callable[[bytes], Any], call: Call, idle: float
    ) -> None:
        self._parse, self._call, self._idle = parse, call, idle
        self._patience = min(idle, OPENING_SECONDS)
        self._queue: deque[bytes] = deque()
        self._bytes = 0
        self._changed = threading.Condition()
        self._ended = False
        self._error: ScalixError | None = None
        call.on_stop(lambda: self._end(UnavailableError("the server is shutting down")))
        threading.Thread(target=self._read, args=(stream,), name="inbox", daemon=True).start()

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def opening(self) -> Any:
        """The `open` that a session's stream must begin with."""
        first = next(self, None)
        if first is None or not first.HasField("open"):
            raise InputError("the first request of a stream must be `open`")
        return first.open

    def __iter__(self) -> "Inbox":
        return self

    def __next__(self) -> Any:
        with self._changed:
            if not self._changed.wait_for(lambda: self._queue or self._ended, self._patience):
                raise IdleError(f"no request came for {self._patience:g} s")
            if not self._call.alive:
                raise StopIteration
            if not self._queue:
                raise self._error or StopIteration
            data = self._queue.popleft()
            self._bytes -= len(data)
            self._patience = self._idle
            self._changed.notify_all()
        return self._parse(data)

    def _read(self, stream: Iterator[bytes]) -> None:
        try:
            for data in stream:
                with self._changed:
                    if self._ended:
                        return
                    self._queue.append(data)
                    self._bytes += len(data)
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: self._has_room or self._ended)
        except grpc.RpcError:
            pass  # the caller has gone
        self._end(None)

    @property
    def _has_room(self) -> bool:
        return len(self._queue) < MAX_IN_FLIGHT and self._bytes < QUEUE_BYTES

    def _end(self, error: ScalixError | None) -> None:
        with self._changed:
            if not self._ended:
                self._ended, self._error = True, error
            self._changed.notify_all()
