"""One image topic of a bag as footage, with the calibration from its CameraInfo."""

from functools import partial
from pathlib import Path
from typing import Any

from scalix.readers.bags.camera_info import bag_camera
from scalix.readers.bags.recording import Recording, deserialised, stamp
from scalix.readers.bags.sensor_msgs import image_of
from scalix.readers.bags.storage import Topic
from scalix.readers.bags.topics import image_topic, listed
from scalix.readers.footage import Clock, Cut, DamagedFrame, Footage, Scan, Shot, Size
from scalix.readers.images import EightBit
from scalix_api.errors import InputError
from scalix_core.arrays import Array


def open_bag(name: str, files: list[Path], topic_name: str | None, camera_name: str | None) -> Footage:
    bag = Recording(name, files)
    topic, notes = image_topic(bag.topics, topic_name, name)
    image, origin, stamped = _first_image(bag, topic)
    if not stamped:
        notes.append(f"{topic.name} has no header stamps, so the times of recording are used.")
    size = (image.shape[1], image.shape[0])
    camera, camera_notes = bag_camera(bag, topic, size, camera_name)
    return Footage(
        name,
        size,
        partial(_scan, bag, topic, image, stamped),
        origin,
        topic.count,
        camera=camera,
        notes=(*notes, *camera_notes),
        clock=Clock("stamps" if stamped else "recorder"),
        bag=bag,
    )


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
    raise InputError(f"cannot read {listed([topic])} in {bag.name}: {fault}")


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
