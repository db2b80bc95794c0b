"""Tells what kind of footage an input is, and opens it."""

import math
import re
from dataclasses import replace
from pathlib import Path

import cv2

from scalix.readers import listing
from scalix.readers.datasets import LAYOUTS
from scalix.readers.folder import open_folder
from scalix.readers.footage import Footage, Size
from scalix.readers.webcam import open_webcam
from scalix_api.errors import InputError

BAG_SUFFIXES = {".bag", ".db3", ".mcap", ".zstd"}
BAG_MAGICS = (b"#ROSBAG", b"\x89MCAP")
STREAM_SCHEMES = ("rtsp", "rtsps", "rtmp", "http", "https")
SPHERE_HINT = (
    "The picture is 2:1, as 360° footage is, but no tag says so, and it is tracked as an ordinary camera's. "
    "If it is 360°, export it with its tag, or cut a view and give --fov 90: "
    "ffmpeg -i IN -vf v360=e:flat:h_fov=90:v_fov=73.74:w=640:h=480 OUT"
)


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
    if bag:
        from scalix.readers.bags.bag import open_bag

        footage = _own_times(open_bag(source, bag, topic, camera_name), fps)
    elif source and path.is_dir():
        data_set = next(filter(None, (opener(path, camera_name) for opener in LAYOUTS.values())), None)
        footage = _own_times(data_set, fps) if data_set else open_folder(path, fps)
    elif is_webcam(source):
        footage = _own_times(open_webcam(int(source) if source.isdigit() else source, webcam_size), fps)
    else:
        footage = _open_video(source, fps)
    if footage.size[0] == 2 * footage.size[1] and footage.camera is None:
        return replace(footage, notes=(*footage.notes, SPHERE_HINT))
    return footage


def is_webcam(source: str) -> bool:
    return bool(re.fullmatch(r"\d{1,2}|/dev/video\d+|/dev/v4l/.+", source)) and not Path(source).is_dir()


def _own_times(footage: Footage, fps: float | None) -> Footage:
    if fps is not None:
        raise InputError(
            f"--fps is for videos and plain folders of images, and {footage.name} has its own times"
        )
    return footage


def _open_video(source: str, fps: float | None) -> Footage:
    from scalix.readers.video import open_video

    scheme, is_url, rest = source.partition("://")
    if is_url and scheme.lower() not in STREAM_SCHEMES:
        raise InputError(f"{scheme}:// streams are not supported, only {', '.join(STREAM_SCHEMES)}")
    if is_url:
        return open_video(f"{scheme.lower()}://{rest}", is_url=True, fps=fps)
    if not Path(source).is_file():
        raise InputError(
            f"{source} is not a regular file" if Path(source).exists() else f"{source} does not exist"
        )
    return open_video(source, fps=fps)


def bag_files(path: Path) -> list[Path]:
    """The files of the recording at this path; none if it is no bag."""
    if path.is_dir():
        files = [] if len(listing.files(path)) > 1 else listing.files(path, BAG_SUFFIXES)
        # `ros2 bag play` leaves what it unpacked beside the packed file, and `rosbag reindex` its original.
        copies = {file.with_suffix("") for file in files if file.suffix == ".zstd"}
        copies |= {file.with_suffix(".orig.bag") for file in files if file.suffix == ".bag"}
        return [file for file in files if file not in copies]
    if not path.is_file():
        return []
    with path.open("rb") as file:
        return [path] if path.suffix.lower() in BAG_SUFFIXES or file.read(8).startswith(BAG_MAGICS) else []
