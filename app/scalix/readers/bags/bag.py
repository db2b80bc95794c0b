"""One image topic of a bag as footage, with the calibration from its CameraInfo."""

from functools import partial
from pathlib import Path
from typing import Any

from scalix.readers.bags.recording import Recording, deserialised, stamp
from scalix.readers.bags.sensor_msgs import (
    IMAGE_KINDS,
    INFO_KIND,
    calibration_of,
    image_of,
    is_calibrated,
)
from scalix.readers.bags.storage import Topic
from scalix.readers.footage import Clock, Cut, DamagedFrame, Footage, Scan, Shot, Size
from scalix.readers.images import EightBit
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera


def open_bag(name: str, files: list[Path], topic_name: str | None = None) -> Footage:
    bag = Recording(name, files)
    topics = bag.topics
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
        clock=Clock("stamps" if stamped else "recorder"),
        bag=bag,
        camera=camera if calibrated else None,
        notes=() if stamped else (f"{topic.name} has no header stamps, so the times of recording are used.",),
    )


def _chosen(bag: Recording, topics: list[Topic], name: str | None) -> Topic:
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


def _first_image(bag: Recording, topic: Topic) -> tuple[Array, float, bool]:
    """The first image that decodes, the first frame's time, and whether the driver stamps its messages."""
    fault, origin, stamped = "it has no whole message", None, True
    for message, content in bag.first(topic):
        if origin is None and content is not None:
            stamped = stamp(content) != 0
            origin = (stamp(content) if stamped else message.logged) / 10**9
        try:
            return image_of(content), origin or 0.0, stamped
        except DamagedFrame as damage:
            fault = str(damage)
    raise InputError(f"cannot read {topic.name} in {bag.name}: {fault}")


def _scan(bag: Recording, topic: Topic, first: Array, stamped: bool, start: float) -> Scan:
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
            delay = message.logged - stamp(content)  # and a damaged message keeps that of the one before
        yield Shot(index, (message.logged - delay) / 10**9, partial(load, content))
        index += 1
