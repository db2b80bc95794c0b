"""What every call passes through: tokens, limits, deadlines, metrics, and errors as status codes."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from google.protobuf.message import DecodeError

from scalix_api import codes
from scalix_api.errors import InputError, LimitError, ScalixError, UnavailableError
from scalix_core.rpc import metrics
from scalix_core.rpc.access import Tokens
from scalix_core.rpc.call import Call, Inbox
from scalix_core.rpc.logs import log

HEALTH = "/grpc.health.v1.Health/Check"  # open to all, as an orchestrator's probe carries no token
SWEEP_SECONDS = 0.5


class Gate(grpc.ServerInterceptor):
    """Scalix's servicers get a `Call` in place of gRPC's context, and an `Inbox` in place of its iterator."""

    def __init__(self, tokens: Tokens, max_calls: int, idle: float, on_loopback: bool) -> None:
        self._on_loopback = on_loopback
        self._tokens, self._max_calls, self._idle = tokens, max_calls, idle
        self._calls: dict[str, set[Call]] = defaultdict(set)  # by method
        self._open: set[str] = set()  # names of services
        self._excuse = "the server is warming up"
        self._changed = threading.Condition()
        threading.Thread(target=self._sweep, name="gate", daemon=True).start()

    def open(self, services: Iterable[str]) -> None:
        with self._changed:
            self._open.update(services)

    def drain(self, services: tuple[str, ...], seconds: float) -> None:
        """Refuse new calls, and let those under way answer what they have queued."""

        def calls() -> list[Call]:
            return [
                call for method, each in self._calls.items() if _service(method) in services for call in each
            ]

        with self._changed:
            self._open.difference_update(services)
            self._excuse = "the server is shutting down"
            for call in calls():
                call.stop()
            self._changed.wait_for(lambda: not calls(), seconds)
            for call in calls():
                call.cancel()

    def intercept_service(self, continuation: Callable[[Any], Any], details: Any) -> Any:
        handler, method = continuation(details), details.method
        if handler is None or method == HEALTH:
            return handler
        ours = method.startswith("/scalix_api.")
        received, sent = (metrics.BYTES.labels(method, direction) for direction in ("in", "out"))

        def parse(data: bytes) -> Any:
            received.inc(len(data))
            try:
                return handler.request_deserializer(data)
            except DecodeError:
                raise InputError(f"the request is not a message of {method}") from None

        def serialise(response: Any) -> bytes:
            data = handler.response_serializer(response)
            sent.inc(len(data))
            return data

        def once(request: bytes, context: grpc.ServicerContext) -> Any:
            with self._admitted(method, ours, context) as call:
                return handler.unary_unary(parse(request), call)

        def stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._admitted(method, ours, context) as call:
                request = (
                    Inbox(request, parse, call, self._idle) if handler.request_streaming else parse(request)
                )
                behaviour = handler.stream_stream or handler.unary_stream
                for response in behaviour(request, call if ours else context):
                    call.sending_since = time.monotonic()
                    yield response
                    call.sending_since = None

        if not handler.response_streaming:
            return grpc.unary_unary_rpc_method_handler(once, None, serialise)
        if handler.request_streaming:
            return grpc.stream_stream_rpc_method_handler(stream, None, serialise)
        return grpc.unary_stream_rpc_method_handler(stream, None, serialise)

    @contextmanager
    def _admitted(self, method: str, ours: bool, context: grpc.ServicerContext) -> Iterator[Call]:
        call, code = None, grpc.StatusCode.CANCELLED
        try:
            call = Call(context, self._tokens, self._on_loopback)
            with self._changed:
                if ours and _service(method) not in self._open:
                    raise UnavailableError(self._excuse)
                if len(self._calls[method]) >= self._max_calls:
                    raise LimitError(f"the server is at its limit of {self._max_calls} such calls")
                self._calls[method].add(call)
            yield call
            code = grpc.StatusCode.OK if call.alive else code
        except Exception as error:
            expected = error if isinstance(error, ScalixError) else None
            refusal = expected or ScalixError("the server hit a bug; its log has the details")
            code = codes.code_of(refusal)
            level = logging.WARNING if expected else logging.ERROR
            log(
                "call failed", level, traceback=not expected, method=method, code=code.name, reason=str(error)
            )
            context.set_trailing_metadata((codes.OURS,))
            context.abort(code, str(refusal))
        finally:
            metrics.CALLS.labels(method, code.name).inc()
            with self._changed:
                self._calls[method].difference_update({call})
                self._changed.notify_all()

    def _sweep(self) -> None:
        """A caller that has stopped reading would hold its thread for ever."""
        while True:
            time.sleep(SWEEP_SECONDS)
            with self._changed:
                calls = [call for each in self._calls.values() for call in each]
            for call in calls:
                if (since := call.sending_since) and time.monotonic() - since > self._idle:
                    log("caller stopped reading", logging.WARNING)
                    call.cancel()


def _service(method: str) -> str:
    return method.split("/")[1]
