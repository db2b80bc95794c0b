"""One image topic of a bag as footage, with the calibration from its CameraInfo."""

import weakref
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scalix.readers.bags import mcap, ros1, sqlite
from scalix.readers.bags.sensor_msgs import (
    IMAGE_KINDS,
    INFO_KIND,
    calibration_of,
    deserialised,
    image_of,
    is_calibrated,
)
from scalix.readers.bags.storage import Broken, Message, Storage, Topic, unpack_file
from scalix.readers.footage import Cut, DamagedFrame, Footage, Scan, Shot, Size
from scalix.readers.images import PROBED_FRAMES, EightBit
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera

STORAGES = (ros1.STORAGE, mcap.STORAGE, sqlite.STORAGE)


class _Bag:
    """The files of one recording, in order."""

    def __init__(self, name: str, files: list[Path]) -> None:
        self.name = name
        self._parts = [self._part(file) for file in files]

    def topics(self) -> list[Topic]:
        found: dict[str, Topic] = {}
        for topic in (topic for file, storage in self._parts for topic in storage.topics(file)):
            if topic.count != 0 and topic.encoding in ("ros1", "cdr"):
                earlier = found[topic.name].count or 0 if topic.name in found else 0
                found[topic.name] = replace(topic, count=topic.count and topic.count + earlier)
        return sorted(found.values(), key=lambda topic: topic.name)

    def messages(self, topic: Topic) -> Generator[Message | Cut, None, None]:
        for file, storage in self._parts:
            try:
                for message in storage.messages(file, {topic.name}):
                    yield message or Cut(f"A part of {file.name} is damaged, and its frames are missing.")
            except Broken:
                yield Cut(f"{file.name} is cut off. The result covers what came before the cut.")

    def first(self, topic: Topic) -> Generator[tuple[Message, Any], None, None]:
        """The first few messages, each with its content or None."""
        with closing(self.messages(topic)) as messages:
            for message in islice((m for m in messages if isinstance(m, Message)), PROBED_FRAMES):
                yield message, deserialised(topic, message.data)

    def _part(self, file: Path) -> tuple[Path, Storage]:
        if file.suffix.lower() == ".zstd":  # ROS 2 can compress each file as a whole
            folder = TemporaryDirectory(prefix="scalix-bag-")
            weakref.finalize(self, folder.cleanup)
            packed, file = file, Path(folder.name, file.stem)
            unpack_file(packed, file)
        with file.open("rb") as opened:
            head = opened.read(16)
        if storage := next((storage for storage in STORAGES if head.startswith(storage.magic)), None):
            return file, storage
        raise InputError(f"{file} is not a ROS bag or an MCAP file")


def open_bag(name: str, files: list[Path], topic_name: str | None = None) -> Footage:
    bag = _Bag(name, files)
    topics = bag.topics()
    topic = _chosen(bag, topics, topic_name)
    image, origin, stamped = _first_image(bag, topic)
    size = (image.shape[1], image.shape[0])
    info = _info_topic(topics, topic)
    message = next((content for _, content in bag.first(info) if content), None) if info else None

    def camera() -> tuple[Camera, list[str]]:
        assert info is not None
        try:
            fitted, note = calibration_of(message, "image_rect" in topic.name).fitted(size)
        except InputError as error:
            raise InputError(f"calibration {info.name} in {name}: {error}") from None
        return fitted, [note] if note else []

    calibrated = message is not None and is_calibrated(message)
    return Footage(
        name,
        size,
        partial(_scan, bag, topic, image, stamped),
        origin,
        topic.count,
        camera=camera if calibrated else None,
        notes=() if stamped else (f"{topic.name} has no header stamps, so the times of recording are used.",),
    )


def _chosen(bag: _Bag, topics: list[Topic], name: str | None) -> Topic:
    images = [topic for topic in topics if topic.kind in IMAGE_KINDS]
    if not images:
        raise InputError(f"{bag.name} holds no sensor_msgs/Image or CompressedImage messages")
    chosen = [topic for topic in images if name is None or topic.name.strip("/") == name.strip("/")]
    if len(chosen) != 1:
        fault = "several image topics" if chosen else f"no image topic {name}"
        raise InputError(f"{bag.name} has {fault}; give --topic one of: {', '.join(t.name for t in images)}")
    return chosen[0]


def _info_topic(topics: list[Topic], image: Topic) -> Topic | None:
    """The CameraInfo in the image topic's innermost namespace, or the only one of a bag with one camera."""
    infos = [topic for topic in topics if topic.kind == INFO_KIND]
    beside = [topic for topic in infos if image.name.startswith(topic.name.rpartition("/")[0] + "/")]
    alone = len(infos) == 1 and sum(topic.kind in IMAGE_KINDS for topic in topics) == 1
    return max(infos if alone else beside, key=lambda topic: topic.name.count("/"), default=None)


def _first_image(bag: _Bag, topic: Topic) -> tuple[Array, float, bool]:
    """The first image that decodes, the first frame's time, and whether the driver stamps its messages."""
    fault, origin, stamped = "it has no whole message", None, True
    for message, content in bag.first(topic):
        if origin is None and content is not None:
            stamped = _stamp(content) != 0
            origin = (_stamp(content) if stamped else message.logged) / 10**9
        try:
            return image_of(content), origin or 0.0, stamped
        except DamagedFrame as damage:
            fault = str(damage)
    raise InputError(f"cannot read {topic.name} in {bag.name}: {fault}")


def _scan(bag: _Bag, topic: Topic, first: Array, stamped: bool, start: float) -> Scan:
    convert = EightBit(first)

    def load(content: Any, size: Size) -> Array:
        return convert(image_of(content), size)

    index, delay = 0, 0
    for message in bag.messages(topic):
        if isinstance(message, Cut):
            yield message
            continue
        content = deserialised(topic, message.data)
        if stamped and content is not None:
            delay = message.logged - _stamp(content)  # and a damaged message keeps that of the one before
        yield Shot(index, (message.logged - delay) / 10**9, partial(load, content))
        index += 1


def _stamp(content: Any) -> int:
    return int(content.header.stamp.sec) * 10**9 + int(content.header.stamp.nanosec)
