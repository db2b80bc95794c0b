"""GoPro's metadata format: nested keys, lengths and values, big-endian, each padded to four bytes."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scalix_core.arrays import Array

HEADER = struct.Struct(">4scBH")  # key, type, a sample's bytes, samples
NESTED, STRUCTURE = b"\0", b"?"
NUMBERS = dict(zip("bBsSlLjJfdqQ", "i1 u1 i2 u2 i4 u4 i8 u8 f4 f8 i4 i8".split(), strict=True))  # noqa: SIM905
FIXED_POINT = {"q": 2**16, "Q": 2**32}


@dataclass(frozen=True)
class Item:
    type: bytes
    size: int  # of one sample
    data: bytes

    @property
    def text(self) -> str:
        return self.data.decode("latin-1").strip("\0 ")


Stream = dict[bytes, Item]  # samples, and the properties that apply to them


def streams(payload: bytes) -> Iterator[Stream]:
    """Those of the first device, which is the camera: others may be mounted anywhere."""
    for key, device in _items(payload):
        if key == b"DEVC" and device.type == NESTED:
            yield from (dict(_items(item.data)) for key, item in _items(device.data) if key == b"STRM")
        return


def scaled(stream: Stream, key: bytes) -> Array:
    """A row for each sample, in its unit. No rows if it is malformed."""
    values, scale = numbers(stream, key), numbers(stream, b"SCAL").ravel()
    if b"SCAL" not in stream:
        return values
    return values / scale if len(scale) in (1, values.shape[1]) else values[:0]


def number(stream: Stream, key: bytes) -> float:
    """A property; NaN if there is none."""
    return float(next(iter(numbers(stream, key).flat), np.nan))


def numbers(stream: Stream, key: bytes) -> Array:
    if (item := stream.get(key)) is None:
        return np.empty((0, 0))
    if item.type == STRUCTURE:
        layout = stream[b"TYPE"].text[: item.size + 16] if b"TYPE" in stream else ""
        types = re.sub(r"(.)\[(\d\d?)\]", lambda array: array[1] * int(array[2]), layout)
    else:
        types = item.type.decode("latin-1")
    if not types or not set(types) <= NUMBERS.keys():
        return np.empty((0, 0))
    fields = np.dtype([("", f">{NUMBERS[letter]}") for letter in types])
    if not item.data or item.size % fields.itemsize:
        return np.empty((0, 0))
    records = np.frombuffer(item.data, fields)
    columns = [records[f"f{i}"].astype(float) / FIXED_POINT.get(letter, 1) for i, letter in enumerate(types)]
    return np.column_stack(columns).reshape(len(item.data) // item.size, -1)


def _items(data: bytes) -> Iterator[tuple[bytes, Item]]:
    offset = 0
    while offset + HEADER.size <= len(data):
        key, letter, size, repeat = HEADER.unpack_from(data, offset)
        start, length = offset + HEADER.size, size * repeat
        if not key.strip(b"\0") or start + length > len(data):
            return
        yield key, Item(letter, size, data[start : start + length])
        offset = start + length + -length % 4
