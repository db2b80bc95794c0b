"""The end of a session that is closed without `finish`. As in a local run, its last frames reach the map."""

import threading
import time
from contextlib import suppress

from scalix_api.errors import ScalixError
from scalix_tracker.rpc.backend_link import RemoteBackend
from scalix_tracker.tracker import Tracker

STORE_SECONDS = 0.5  # before `store` is answered with what is left


class HandOver:
    def __init__(self, tracker: Tracker, backend: RemoteBackend) -> None:
        self._tracker, self._backend = tracker, backend
        self._thread = threading.Thread(target=self._work, name="hand-over", daemon=True)
        self.begun = False
        self.posed_frames = 0

    @property
    def unstored_frames(self) -> int:
        if self.begun and not self._thread.is_alive():
            return self._backend.unstored_frames
        return max(self.posed_frames - self._backend.stored_frames, self._backend.unstored_frames)

    def wait(self, seconds: float = STORE_SECONDS) -> None:
        """Begins it if need be. It goes on after these seconds."""
        if not self.begun:
            self._thread.start()
            self.begun = True
        self._thread.join(seconds)
        if self.unstored_frames and not self._thread.is_alive():
            time.sleep(STORE_SECONDS)  # or the client would ask again at once

    def _work(self) -> None:
        with suppress(ScalixError):
            self._tracker.finish()
