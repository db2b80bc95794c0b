"""The calibration that a bag brings for one of its image topics."""

import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from scalix.readers.bags.recording import Recording
from scalix.readers.bags.storage import Topic
from scalix.readers.bags.topics import INFO_KIND, info_topics, is_named, listed
from scalix.readers.footage import Size
from scalix_api.errors import InputError
from scalix_core.calibration.formats.ros import camera_info
from scalix_core.camera import Camera, fit_camera
from scalix_core.reading.documents import Document, naming

KITTI_TOPIC = re.compile(r"kitti/camera_(gray|color)_(left|right)/")  # as kitti2bag names them
RECTIFIED_TOPIC = re.compile(
    r"(?i)image_rect|(?<![a-z])(?<!non_)(?<!not_)(rect|rectified|undistorted)(?![a-z])"
)


def bag_camera(
    bag: Recording, image: Topic, size: Size, name: str | None
) -> tuple[Callable[[], tuple[Camera, list[str]]] | None, list[str]]:
    """`Footage.camera`, and notes. `name` may pick a CameraInfo topic."""
    every = [topic for topic in bag.topics if topic.kind == INFO_KIND]
    named = [topic for topic in every if name is not None and is_named(topic, name)]
    candidates, sure = (named, True) if named else info_topics(bag.topics, image)
    messages = {topic: content for topic in candidates if (content := _first(bag, topic))}
    if not sure:
        messages, sure = _settled(messages, _first(bag, image))
    if not any(map(_is_calibrated, messages.values())):
        note = f"No CameraInfo is named like {image.name}; --camera-name picks one of: {listed(every)}."
        return None, [note] if every and not candidates else []

    def camera() -> tuple[Camera, list[str]]:
        if not sure:  # asked only now, since --camera makes the question needless
            raise InputError(
                f"it is unclear which CameraInfo of {bag.name} belongs to {image.name}: "
                f"give --camera, or --camera-name one of: {listed(every)}"
            )
        topic, message = next(iter(messages.items()))
        with naming(f"calibration {listed([topic])} in {bag.name}"):
            rectified, from_kitti = (bool(kind.search(image.name)) for kind in (RECTIFIED_TOPIC, KITTI_TOPIC))
            found, notes = fit_camera(camera_info(_document(message), rectified, from_kitti), size)
        unused = f"The bag has no CameraInfo topic '{name}', so {topic.name} is used."
        return found, notes + [unused] * (name is not None and not named)

    return camera, []


def _settled(messages: dict[Topic, Any], image: Any) -> tuple[dict[Topic, Any], bool]:
    """Where names leave a doubt: the one in the image's frame, or any of several that agree."""
    frame = image.header.frame_id
    framed = {topic: info for topic, info in messages.items() if frame and info.header.frame_id == frame}
    if len(framed) == 1:
        return framed, True
    return messages, len(messages) > 1 and len({str(_document(info)) for info in messages.values()}) == 1


def _first(bag: Recording, topic: Topic) -> Any:
    return next((content for _, content in bag.first(topic) if content), None)


def _is_calibrated(info: Any) -> bool:
    """ROS marks a camera that was never calibrated with focal lengths of 0."""
    return any(_document(info)[matrix][0] for matrix in "kp")


def _document(info: Any) -> Document:
    """ROS 1 spells the matrices in capitals."""
    values = {field.name.lower(): getattr(info, field.name) for field in fields(info)}
    region = {field.name: getattr(info.roi, field.name) for field in fields(info.roi)}
    plain = {key: values[key] for key in ("width", "height", "distortion_model")}
    return plain | {key: values[key].tolist() for key in "kdp"} | {"roi": region}
