"""The files of one recording, as topics and their messages."""

import struct
import weakref
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore

from scalix.readers.bags import mcap, ros1, sqlite
from scalix.readers.bags.storage import ZSTD_MAGIC, Broken, Message, Storage, Topic, unpack_file, unpacked
from scalix.readers.footage import Cut
from scalix.readers.images import PROBED_FRAMES
from scalix_api.errors import InputError

STORAGES = (ros1.STORAGE, mcap.STORAGE, sqlite.STORAGE)
REALSENSE_TAIL = 4  # bytes: its own recorder appends the unit of depth to every Image


class Recording:
    def __init__(self, name: str, files: list[Path]) -> None:
        self.name = name
        self._parts = [self._part(file) for file in files]
        self.topics = self._topics()
        """Those that have messages, by name."""

    def messages(self, *topics: Topic) -> Generator[Message | Cut, None, None]:
        """In the order of the files, in one pass over them."""
        for file, storage in self._parts:
            try:
                for message in storage.messages(file, {topic.name for topic in topics}):
                    yield message or Cut(f"A part of {file.name} is damaged, and its frames are missing.")
            except Broken:
                yield Cut(f"{file.name} is cut off. The result covers what came before the cut.")

    def contents(self, *topics: Topic) -> Iterator[tuple[Message, Any]]:
        """Each whole message with its fields, which are named as in ROS."""
        named = {topic.name: topic for topic in topics}
        for message in self.messages(*topics):
            if isinstance(message, Message) and (content := deserialised(named[message.topic], message.data)):
                yield message, content

    def first(self, topic: Topic) -> Generator[tuple[Message, Any], None, None]:
        """The first few messages, each with its content or None."""
        with closing(self.messages(topic)) as messages:
            for message in islice((m for m in messages if isinstance(m, Message)), PROBED_FRAMES):
                yield message, deserialised(topic, message.data)

    def _topics(self) -> list[Topic]:
        found: dict[str, Topic] = {}
        for topic in (topic for file, storage in self._parts for topic in storage.topics(file)):
            if topic.count != 0 and topic.encoding in ("ros1", "cdr"):
                earlier = found[topic.name].count or 0 if topic.name in found else 0
                found[topic.name] = replace(topic, count=topic.count and topic.count + earlier)
        return sorted(found.values(), key=lambda topic: topic.name)

    def _part(self, file: Path) -> tuple[Path, Storage]:
        if file.suffix.lower() == ".zstd":  # ROS 2 can compress each file as a whole
            folder = TemporaryDirectory(prefix="scalix-bag-")
            weakref.finalize(self, folder.cleanup)
            packed, file = file, Path(folder.name, file.stem)
            unpack_file(packed, file, tuple(storage.magic for storage in STORAGES))
        with file.open("rb") as opened:
            head = opened.read(16)
        if storage := next((storage for storage in STORAGES if head.startswith(storage.magic)), None):
            return file, storage
        raise InputError(f"{file} is not a ROS bag or an MCAP file")


def deserialised(topic: Topic, data: bytes) -> Any:
    """None if the message is damaged."""
    content = _deserialised(topic, data)
    if content is None and topic.kind == "sensor_msgs/Image" and topic.encoding == "ros1":
        return _deserialised(topic, data[:-REALSENSE_TAIL])
    return content


def _deserialised(topic: Topic, data: bytes) -> Any:
    kind = topic.kind.replace("/", "/msg/")
    try:
        if topic.encoding == "ros1":
            return _types(Stores.ROS1_NOETIC).deserialize_ros1(data, kind)
        data = unpacked("zstd", data) if data.startswith(ZSTD_MAGIC) else data
        return _types(Stores.ROS2_HUMBLE).deserialize_cdr(data, kind)
    except (Broken, SerdeError, AssertionError, IndexError, ValueError, struct.error):
        return None


def stamp(content: Any) -> int:
    """The nanoseconds in a message's header; 0 if its driver leaves them out."""
    return int(content.header.stamp.sec) * 10**9 + int(content.header.stamp.nanosec)


@cache
def _types(store: Stores) -> Any:
    return get_typestore(store)
