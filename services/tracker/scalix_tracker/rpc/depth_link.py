"""A `DepthLink` to the depth service."""

import logging
import queue
import threading
import time
from concurrent.futures import Future

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.errors import ScalixError, UnavailableError
from scalix_api.v1.depth_pb2 import EstimateRequest
from scalix_api.v1.depth_pb2_grpc import DepthServiceStub
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_core.rpc.checks import check_depth
from scalix_core.rpc.codec import decode, encode
from scalix_core.rpc.conversation import Conversation
from scalix_core.rpc.logs import log

PROBE_SECONDS = 1.0
MAX_QUEUED = 2  # requests behind the one under way; live input never waits, and could outrun the network


class RemoteDepth:
    """After a failure, requests fail at once, so that tracking pays for a slow service only once.

    Meanwhile the latest image is tried now and then, until the service answers in time again.
    """

    def __init__(self, endpoint: Endpoint, deadline_seconds: float) -> None:
        self._endpoint, self._deadline = endpoint, deadline_seconds
        self._queue: queue.SimpleQueue[tuple[DepthRequest, Future[DepthEstimate]] | None] = (
            queue.SimpleQueue()
        )
        self._conversation: Conversation | None = None
        self._failure: ScalixError | None = None
        self._latest: DepthRequest | None = None
        self.seconds = 0.0  # spent waiting for the depth that came
        threading.Thread(target=self._work, name="depth-link", daemon=True).start()

    def submit(self, request: DepthRequest) -> Future[DepthEstimate]:
        future: Future[DepthEstimate] = Future()
        self._latest = request
        if failure := self._failure:
            future.set_exception(UnavailableError(str(failure)))
        elif self._queue.qsize() >= MAX_QUEUED:
            future.set_exception(UnavailableError("the depth service is too slow"))
        else:
            self._queue.put((request, future))
        return future

    def close(self) -> None:
        self._queue.put(None)

    def _work(self) -> None:
        while True:
            try:
                job = self._queue.get(timeout=PROBE_SECONDS if self._failure else None)
            except queue.Empty:
                assert self._latest is not None
                self._try(self._latest, Future())
                continue
            if job is None:
                return self._hang_up()
            if self._failure:
                job[1].set_exception(UnavailableError(str(self._failure)))
            else:
                self._try(*job)

    def _try(self, request: DepthRequest, future: Future[DepthEstimate]) -> None:
        started = time.perf_counter()
        try:
            estimate = self._estimate(encode(request, EstimateRequest()))
        except ScalixError as error:
            if not self._failure:
                log("depth is unavailable", logging.WARNING, reason=str(error))
            self._failure = error
            return future.set_exception(error)
        except Exception as bug:  # a future that never ends would hang the tracker
            return future.set_exception(bug)
        if self._failure:
            log("depth is back")
        self._failure = None
        self.seconds += time.perf_counter() - started
        future.set_result(estimate)

    def _estimate(self, request: EstimateRequest) -> DepthEstimate:
        reused = self._conversation is not None
        self._conversation = self._conversation or Conversation(
            self._endpoint, lambda channel: DepthServiceStub(channel).Estimate
        )
        try:
            response = self._conversation.ask(request, self._deadline)
        except ScalixError:
            late = self._conversation.late
            self._hang_up()
            if reused and not late:  # the stream had gone idle, or its replica was replaced
                return self._estimate(request)
            raise
        if response.HasField("error"):
            raise codes.from_message(response.error)
        estimate = decode(DepthEstimate, response.estimate)
        check_depth(estimate)
        return estimate

    def _hang_up(self) -> None:
        if self._conversation:
            self._conversation.close()
        self._conversation = None
