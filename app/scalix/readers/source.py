"""Tells what kind of footage an input is, and opens it."""

import math
import re
from pathlib import Path

import cv2

from scalix.readers import listing
from scalix.readers.datasets import euroc, kinect, kitti
from scalix.readers.folder import open_folder
from scalix.readers.footage import Footage, Size
from scalix.readers.webcam import open_webcam
from scalix_api.errors import InputError

DATA_SETS = (kitti.open_odometry, kitti.open_raw, euroc.open_euroc, kinect.open_tum, kinect.open_seven_scenes)
BAG_SUFFIXES = {".bag", ".db3", ".mcap", ".zstd"}
BAG_MAGICS = (b"#ROSBAG", b"\x89MCAP")
STREAM_SCHEMES = ("rtsp", "rtsps", "rtmp", "http", "https")


def open_footage(
    source: str,
    *,
    topic: str | None = None,
    camera_name: str | None = None,
    fps: float | None = None,
    webcam_size: Size | None = None,
) -> Footage:
    """A video, a folder of images, a data set's folder, a bag, a stream's URL or a webcam."""
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)  # we report faults ourselves
    path = Path(source)
    bag = bag_files(path)
    if topic is not None and not bag and path.exists():
        raise InputError(f"--topic is for bags, and {source} is not one")
    if fps is not None and not 0 < fps < math.inf:
        raise InputError(f"--fps must be a positive number, not {fps:g}")
    footage = None
    if bag:
        from scalix.readers.bags.bag import open_bag

        footage = open_bag(source, bag, topic)
    elif source and path.is_dir():
        footage = next(filter(None, (opener(path, camera_name) for opener in DATA_SETS)), None)
        if footage is None:
            return open_folder(path, fps)
    footage = footage or _open_moving(source, webcam_size)
    if fps is not None:
        raise InputError(f"--fps is for plain folders of images, and {footage.name} has its own times")
    return footage


def is_webcam(source: str) -> bool:
    return bool(re.fullmatch(r"\d{1,2}|/dev/video\d+|/dev/v4l/.+", source)) and not Path(source).is_dir()


def _open_moving(source: str, webcam_size: Size | None) -> Footage:
    if is_webcam(source):
        return open_webcam(int(source) if source.isdigit() else source, webcam_size)
    from scalix.readers.video import open_video

    scheme, is_url, rest = source.partition("://")
    if is_url and scheme.lower() not in STREAM_SCHEMES:
        raise InputError(f"{scheme}:// streams are not supported, only {', '.join(STREAM_SCHEMES)}")
    if is_url:
        return open_video(f"{scheme.lower()}://{rest}", live=True)
    if not Path(source).is_file():
        raise InputError(
            f"{source} is not a regular file" if Path(source).exists() else f"{source} does not exist"
        )
    return open_video(source)


def bag_files(path: Path) -> list[Path]:
    """The files of the recording at this path; none if it is no bag."""
    if path.is_dir():
        return [] if len(listing.files(path)) > 1 else listing.files(path, BAG_SUFFIXES)
    if not path.is_file():
        return []
    with path.open("rb") as file:
        return [path] if path.suffix.lower() in BAG_SUFFIXES or file.read(8).startswith(BAG_MAGICS) else []
