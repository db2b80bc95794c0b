"""A depth engine on a thread of its own, so that tracking goes on while the network runs."""

from concurrent.futures import Future, ThreadPoolExecutor

from scalix_api.errors import UnavailableError
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_core.stopwatch import Stopwatch
from scalix_depth.engine import DepthEngine


class ThreadedDepth:
    def __init__(self, engine: DepthEngine) -> None:
        self._engine = engine
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="depth")
        self._closed = False
        self._watch = Stopwatch()

    @property
    def seconds(self) -> dict[str, float]:
        """CPU time spent in the engine."""
        return dict(self._watch.seconds)

    def submit(self, request: DepthRequest) -> Future[DepthEstimate]:
        try:
            return self._thread.submit(self._estimate, request)
        except RuntimeError:  # the executor is shut down
            refused: Future[DepthEstimate] = Future()
            refused.set_exception(UnavailableError("the depth engine is closed"))
            return refused

    def close(self) -> None:
        """Requests that have not started end with an error."""
        self._closed = True
        self._thread.shutdown()

    def _estimate(self, request: DepthRequest) -> DepthEstimate:
        if self._closed:
            raise UnavailableError("the depth engine is closed")
        with self._watch("depth"):
            return self._engine.estimate(request)
