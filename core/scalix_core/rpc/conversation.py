"""A stream to another service, used one request at a time and each under a deadline."""

import queue
import threading
from collections.abc import Callable
from typing import Any

import grpc

from scalix_api import codes
from scalix_api.endpoint import Endpoint
from scalix_api.errors import UnavailableError


class Conversation:
    def __init__(self, endpoint: Endpoint, method: Callable[[grpc.Channel], Any]) -> None:
        self._address = endpoint.address
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.late = False  # whether a deadline ended it
        self._channel = endpoint.channel()
        self._call = method(self._channel)(iter(self._requests.get, None), metadata=endpoint.metadata)

    def ask(self, request: Any, seconds: float | None) -> Any:
        """The response, which may itself hold an error. After an exception, the conversation is over."""
        timer = threading.Timer(seconds or 0, self._give_up)
        timer.daemon = True
        if seconds is not None:
            timer.start()
        self._requests.put(request)
        try:
            return next(self._call)
        except StopIteration:
            raise UnavailableError(f"{self._address} ended the stream") from None
        except grpc.RpcError as failure:
            if self.late:
                raise UnavailableError(f"{self._address} gave no answer in {seconds:g} s") from None
            raise codes.from_call(failure, self._address) from None
        finally:
            timer.cancel()

    def close(self) -> None:
        self._requests.put(None)
        self._call.cancel()
        self._channel.close()

    def _give_up(self) -> None:
        self.late = True
        self._call.cancel()
