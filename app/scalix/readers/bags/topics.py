"""Which image topic to track, and which CameraInfo belongs to it. Only their names tell."""

import re
from collections import Counter

from scalix.readers.bags.storage import Topic
from scalix_api.errors import InputError

IMAGE_KINDS = ("sensor_msgs/Image", "sensor_msgs/CompressedImage")
INFO_KIND = "sensor_msgs/CameraInfo"
PLAIN_WORDS = {
    "cam",
    "camera",
    "compressed",
    "data",
    "image",
    "images",
    "img",
    "info",
    "raw",
    "rect",
    "rectified",
}
COLOUR_WORDS = {
    "color",
    "colour",
    "mono",
    "rgb",
}  # they tell one camera's topics apart, and seldom two cameras
DEPTH_WORDS = {"compresseddepth", "confidence", "depth", "disparity"}
INFRARED_WORDS = {"infra", "infrared", "ir"}
SIDES = {"left", "right"}


def image_topic(topics: list[Topic], name: str | None, bag: str) -> tuple[Topic, list[str]]:
    """The named one, or else the only one that is neither depth nor a depth camera's infrared; and a note."""
    images = [topic for topic in topics if topic.kind in IMAGE_KINDS]
    if not images:
        raise InputError(f"{bag} holds no sensor_msgs/Image or CompressedImage messages")
    if name is None:
        chosen = _without(_without(images, DEPTH_WORDS), INFRARED_WORDS)
    else:
        chosen = [topic for topic in images if is_named(topic, name)]
    if len(chosen) != 1:
        fault = "several image topics" if chosen else f"no image topic {name}"
        raise InputError(f"{bag} has {fault}; give --topic one of: {listed(images)}")
    note = f"The image topic {listed(chosen)} is used. --topic picks one of: {listed(images)}."
    return chosen[0], [note] if name is None and len(images) > 1 else []


def info_topics(topics: list[Topic], image: Topic) -> tuple[list[Topic], bool]:
    """The CameraInfo topics that may be this image's, and whether the names leave no doubt."""
    infos = [topic for topic in topics if topic.kind == INFO_KIND]
    images = [topic for topic in topics if topic.kind in IMAGE_KINDS]
    others = [other for other in _without(images, DEPTH_WORDS) if _camera(other) != _camera(image)]
    near = _nearest(infos, image)
    if twins := [
        info for info in near or infos if _camera(info) == _camera(image) and (near or _camera(info))
    ]:
        return twins, len(twins) == 1
    if len(infos) == len(images) == 1:
        return infos, len(SIDES & (_camera(infos[0]) + _camera(image)).keys()) < len(SIDES)
    free = [info for info in near if all(_camera(info) != _camera(other) for other in others)]
    fitting = [info for info in free if _camera(info) <= _camera(image)]
    fitting = [info for info in fitting if not any(_camera(info) < _camera(better) for better in fitting)]
    if len(fitting) != 1:
        return fitting or free, False
    rivals = [other for other in others if _camera(fitting[0]) <= _camera(other)]
    return fitting, not any(fitting[0] in _nearest(infos, rival) for rival in rivals)


def is_named(topic: Topic, name: str) -> bool:
    return topic.name.strip("/") == name.strip("/")


def listed(topics: list[Topic]) -> str:
    return ", ".join(" ".join(topic.name.split()) for topic in topics)


def _nearest(infos: list[Topic], image: Topic) -> list[Topic]:
    """Those in the innermost of the image's namespaces that has any."""
    # RealSense Viewer puts them one level further down, in `info`.
    spaces = {info: info.name.rpartition("/")[0].removesuffix("/info").strip("/") for info in infos}
    path = f"/{image.name.strip('/')}/"
    around = {
        info: len(space) for info, space in spaces.items() if path.startswith(f"/{space}/") or not space
    }
    return [info for info, depth in around.items() if depth == max(around.values())]


def _without(images: list[Topic], words: set[str]) -> list[Topic]:
    """Unless that leaves none. A word that all have, as in /depth_camera/rgb, does not count."""
    counts = [sum(count for word, count in _words(topic).items() if word in words) for topic in images]
    return [topic for topic, count in zip(images, counts, strict=True) if count == min(counts)]


def _words(topic: Topic) -> Counter[str]:
    return Counter(re.findall(r"[a-z]+|\d+", topic.name.lower()))


def _camera(topic: Topic) -> Counter[str]:
    """The words of a name that say which camera it is."""
    return Counter({word: n for word, n in _words(topic).items() if word not in PLAIN_WORDS | COLOUR_WORDS})
