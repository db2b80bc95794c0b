"""A backend session on a thread of this process, as the tracker wants to see it."""

from concurrent.futures import Future, ThreadPoolExecutor

from scalix_backend.session import Session
from scalix_core.messages import Frames, Keyframe, KeyframeUpdate
from scalix_core.results import SessionResult


class ThreadedBackend:
    available = True

    def __init__(self, session: Session) -> None:
        self._session = session
        self._worker = ThreadPoolExecutor(1, "scalix-backend")

    def submit(self, keyframe: Keyframe) -> Future[KeyframeUpdate]:
        return self._worker.submit(self._session.add_keyframe, keyframe)

    def finish(self, frames: Frames, full_ba: bool) -> SessionResult:
        return self._worker.submit(self._session.finish, frames, full_ba).result()

    def close(self) -> None:
        self._worker.shutdown()
        self._session.close()
