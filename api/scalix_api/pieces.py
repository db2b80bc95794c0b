"""Large messages travel in pieces, since a ping cannot overtake one and would time out on a thin link."""

from collections.abc import Iterator
from typing import Any

from google.protobuf.message import DecodeError

from scalix_api.errors import InputError, LimitError

PIECE_BYTES = 64 * 2**10  # a second at 0.5 Mbit/s


def split(message: Any, size: int = PIECE_BYTES) -> Iterator[Any]:
    """Messages of the same type: itself, if it is small."""
    if message.ByteSize() <= size:
        yield message
        return
    data = message.SerializeToString()
    for start in range(0, len(data), size):
        yield type(message)(piece={"data": data[start : start + size], "last": start + size >= len(data)})


class Joiner:
    """For one direction of one stream."""

    def __init__(self, limit: int | None = None) -> None:
        self._limit, self._data = limit, bytearray()

    def take(self, message: Any) -> Any:
        """The whole message, or None while pieces of it are missing."""
        if not message.HasField("piece"):
            return message
        self._data += message.piece.data
        if self._limit and len(self._data) > self._limit:
            self._data = bytearray()
            raise LimitError(f"the pieces of a message take more than {self._limit:,} bytes")
        if not message.piece.last:
            return None
        data, self._data = self._data, bytearray()
        try:
            return type(message).FromString(bytes(data))
        except DecodeError:
            raise InputError("the pieces do not make a message") from None
