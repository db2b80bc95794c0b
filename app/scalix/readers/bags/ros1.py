"""The ROS 1 bag format, version 2.0."""

import os
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from scalix.readers.bags.storage import LARGEST_RECORD, Broken, Message, Storage, Topic, take, unpacked

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, CHUNK, CHUNK_INFO, CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
MALFORMED = (Broken, KeyError, struct.error)

Fields = dict[bytes, bytes]


def topics(path: Path) -> list[Topic]:
    """From the index, or by reading all that there is if the recording was cut off."""
    found: dict[bytes, tuple[str, str]] = {}
    counts: Counter[bytes] = Counter()
    with path.open("rb") as file, suppress(*MALFORMED):
        index = _index_position(file)
        if index:
            file.seek(index)
        for header, data in filter(None, _records(file)):
            if header[b"op"] == CONNECTION:
                found[header[b"conn"]] = _text(header[b"topic"]), _text(_fields(data)[b"type"])
            elif header[b"op"] == MESSAGE:
                counts[header[b"conn"]] += 1
            elif header[b"op"] == CHUNK_INFO:
                counts.update(dict(struct.iter_unpack("<4sI", data)))
    return [Topic(name, kind, "ros1", counts[key]) for key, (name, kind) in found.items()]


def messages(path: Path, wanted: Collection[str]) -> Iterator[Message | None]:
    names: dict[bytes, str] = {}
    with path.open("rb") as file:
        try:
            whole = _index_position(file) is not None
            for record in _records(file):
                if record is None:
                    yield None
                    continue
                header, data = record
                if header[b"op"] == CONNECTION:
                    names[header[b"conn"]] = _text(header[b"topic"])
                elif header[b"op"] == MESSAGE and (name := names.get(header[b"conn"], "")) in wanted:
                    seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                    yield Message(name, seconds * 10**9 + nanoseconds, data)
        except MALFORMED:
            raise Broken from None
    if not whole:
        raise Broken


def _index_position(file: BinaryIO) -> int | None:
    file.seek(len(MAGIC))
    header, _ = next(filter(None, _records(file)), ({}, b""))
    (position,) = struct.unpack("<Q", header[b"index_pos"])
    return position if 0 < position < os.fstat(file.fileno()).st_size else None


def _records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[Fields, bytes] | None]:
    """With the records of each chunk in its place, or None for a chunk that is damaged."""
    while start := file.read(4):
        header = _fields(take(file, int.from_bytes(start, "little")))
        length = int.from_bytes(take(file, 4), "little")
        if header[b"op"] != CHUNK:
            yield header, take(file, length)
        elif in_chunk:
            raise Broken
        elif length:  # 0 in a chunk that was still being written, whose records simply follow
            data, compression = file.read(min(length, LARGEST_RECORD)), _text(header[b"compression"])
            try:
                yield from _records(
                    BytesIO(data if compression == "none" else unpacked(compression, data)), True
                )
            except MALFORMED:
                if len(data) < length:
                    raise
                yield None


def _fields(block: bytes) -> Fields:
    fields, source = {}, BytesIO(block)
    while start := source.read(4):
        name, _, value = take(source, int.from_bytes(start, "little")).partition(b"=")
        fields[name] = value
    return fields


def _text(value: bytes) -> str:
    return value.decode(errors="replace")


STORAGE = Storage(MAGIC, topics, messages)
