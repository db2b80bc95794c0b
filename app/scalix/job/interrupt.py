"""Turns Ctrl-C and its kin into a request to stop, so that the result is still written."""

import signal
import threading
import time
from typing import Any, Self

SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
REPEAT = 1.0  # seconds; make and timeout pass one Ctrl-C on twice


class Interrupt:
    """A second Ctrl-C gives up at once."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._since = 0.0
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            # nohup asks us to outlive the terminal by ignoring SIGHUP, and that stays so.
            wanted = [s for s in SIGNALS if s.name != "SIGHUP" or signal.getsignal(s) != signal.SIG_IGN]
            self._previous = {number: signal.signal(number, self._caught) for number in wanted}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def requested(self) -> bool:
        return self.signal is not None

    def _caught(self, number: int, _: object) -> None:
        if self.signal is None:
            self.signal, self._since = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() - self._since > REPEAT:
            raise KeyboardInterrupt
