"""The MCAP format, with ROS 1 or ROS 2 messages."""

import os
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from scalix.readers.bags.storage import LARGEST_RECORD, Broken, Message, Storage, Topic, take, unpacked

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, STATISTICS, DATA_END = 2, 3, 4, 5, 6, 11, 15
FOOTER_BYTES = 20
CHUNK_PREFIX_BYTES = 28  # two times, the unpacked size and a checksum
STATISTICS_PREFIX_BYTES = 46  # totals and times, before each channel's count
MESSAGE_PREFIX = struct.Struct("<2s4xQ8x")  # channel and log time
MALFORMED = (Broken, struct.error)


def topics(path: Path) -> list[Topic]:
    """From the summary, or by reading all that there is if the file has none."""
    with path.open("rb") as file:
        file.seek(max(0, os.fstat(file.fileno()).st_size - FOOTER_BYTES - len(MAGIC)))
        footer = file.read()
        summary = int.from_bytes(footer[:8], "little") if footer.endswith(MAGIC) else 0
        return (_topics_from(file, summary) if 0 < summary < file.tell() else []) or _topics_from(
            file, len(MAGIC)
        )


def messages(path: Path, wanted: Collection[str]) -> Iterator[Message | None]:
    names: dict[bytes, str] = {}
    with path.open("rb") as file, suppress(struct.error):
        file.seek(len(MAGIC))
        for operation, data in _records(file):
            if operation == CHANNEL:
                names[data[:2]] = _string(BytesIO(data[4:]))
            elif operation == MESSAGE and (name := names.get(data[:2], "")) in wanted:
                yield Message(name, MESSAGE_PREFIX.unpack_from(data)[1], data[MESSAGE_PREFIX.size :])
            elif operation == CHUNK:
                yield None
            elif operation in (DATA_END, FOOTER):
                return
    raise Broken


def _topics_from(file: BinaryIO, position: int) -> list[Topic]:
    kinds: dict[bytes, str] = {}
    channels: dict[bytes, tuple[str, bytes, str]] = {}
    counts: Counter[bytes] = Counter()
    file.seek(position)
    with suppress(*MALFORMED):
        for operation, data in _records(file):
            if operation == SCHEMA:
                kinds[data[:2]] = _string(BytesIO(data[2:]))
            elif operation == CHANNEL:
                rest = BytesIO(data[4:])
                channels[data[:2]] = _string(rest), data[2:4], _string(rest)
            elif operation == MESSAGE:
                counts[data[:2]] += 1
            elif operation == STATISTICS:
                counts = Counter(dict(struct.iter_unpack("<2sQ", data[STATISTICS_PREFIX_BYTES:])))
            elif operation == FOOTER:
                break
    return [
        Topic(name, kinds[schema].replace("/msg/", "/"), encoding, counts[key] if counts else None)
        for key, (name, schema, encoding) in channels.items()
        if schema in kinds
    ]


def _records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    """With the records of each chunk in its place. A chunk itself comes out only if it is damaged."""
    while operation := file.read(1):
        length = int.from_bytes(take(file, 8), "little")
        if not operation[0] or (in_chunk and operation[0] == CHUNK):
            raise Broken
        if operation[0] != CHUNK:
            yield operation[0], take(file, length)
            continue
        chunk = BytesIO(file.read(min(length, LARGEST_RECORD)))
        try:
            take(chunk, CHUNK_PREFIX_BYTES)
            compression, _ = _string(chunk), take(chunk, 8)
            yield from _records(BytesIO(unpacked(compression, chunk.read())) if compression else chunk, True)
        except MALFORMED:
            if len(chunk.getbuffer()) < length:
                raise
            yield CHUNK, b""


def _string(source: BinaryIO) -> str:
    return take(source, int.from_bytes(take(source, 4), "little")).decode(errors="replace")


STORAGE = Storage(MAGIC, topics, messages)
