"""What the three kinds of bag file have in common.

rosbags' own readers need the index at a file's end, and hold all of it in memory. These need neither.
"""

import bz2
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from scalix_api.errors import InputError
from scalix_core.reading.limits import IMAGE, MEGABYTE

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
LARGEST_RECORD = IMAGE.megabytes * MEGABYTE  # bytes; a longer one is a damaged length
UNPACKERS: dict[str, Callable] = {
    "bz2": bz2.BZ2Decompressor,
    "lz4": lz4.frame.LZ4FrameDecompressor,
    "zstd": zstd.ZstdDecompressor,
}


class Broken(Exception):
    """The file cannot be read past this point."""


@dataclass(frozen=True)
class Topic:
    name: str
    kind: str  # such as "sensor_msgs/Image"
    encoding: str  # "ros1" or "cdr"
    count: int | None


@dataclass(frozen=True)
class Message:
    topic: str
    logged: int  # nanoseconds
    data: bytes


@dataclass(frozen=True)
class Storage:
    magic: bytes
    topics: Callable[[Path], list[Topic]]
    messages: Callable[[Path, Collection[str]], Iterator[Message | None]]  # None for a damaged chunk


def take(file: BinaryIO, count: int) -> bytes:
    if count > LARGEST_RECORD or len(data := file.read(count)) < count:
        raise Broken
    return data


def unpacked(compression: str, data: bytes) -> bytes:
    """As much as a cut-off chunk still holds."""
    try:
        return UNPACKERS[compression]().decompress(data, LARGEST_RECORD)
    except (KeyError, OSError, RuntimeError, zstd.ZstdError):
        raise Broken from None


def unpack_file(source: Path, target: Path, magics: tuple[bytes, ...]) -> None:
    """As much as a cut-off file still holds, and only the start of what begins with none of the `magics`."""
    try:
        with zstd.open(source) as packed, target.open("wb") as file, suppress(EOFError, zstd.ZstdError):
            file.write(head := packed.read(max(map(len, magics))))
            while head.startswith(magics) and (block := packed.read1()):
                file.write(block)
    except OSError as error:
        raise InputError(f"cannot unpack {source} into the temporary folder: {error.strerror}") from None
