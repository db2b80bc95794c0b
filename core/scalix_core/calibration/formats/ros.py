"""ROS's CameraInfo: the message, as a bag holds it or `topic echo` prints it, and the file that we write."""

import math
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import yaml

from scalix_api.errors import InputError
from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    from_matrix,
    named,
    numbers,
    section,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import shows_fisheye
from scalix_core.reading.documents import Document, parse_keyed

ROS_LENSES = {"rational": "rational_polynomial", "equidistant": "equidistant"}
ECHOED = re.compile(
    r"(?ms)^ *header *:.*?(?=^ *---|\Z)"
)  # the first message, without what was printed before
KITTI_WIDTHS, KITTI_HEIGHTS = range(1224, 1243), range(370, 377)  # pixels of its rectified images
KITTI_NOTE = (
    "These are KITTI's rectified images, and the CameraInfo's K and D are those of its raw lens, "
    "as kitti2bag writes them. Its P is used."
)
FISHEYE_NOTE = (
    "The CameraInfo says plumb_bob, as RealSense's driver long did for every lens, "
    "but its values are a fisheye's, and are read as equidistant."
)


def cameras(file: CalibrationFile) -> Entries:
    first = ECHOED.search(file.text)
    message = parse_keyed(first[0]) if first else {}
    message = message if "k" in message else file.document
    is_message = {"k", "distortion_model"} <= message.keys() and {"header", "p"} & message.keys()
    return {"camera": partial(camera_info, message)} if is_message else {}


def camera_info(message: Document, rectified: bool = False, from_kitti: bool = False) -> Calibration:
    """The camera of the raw images or of the `rectified` ones. The message's keys are in lower case."""
    raw = from_matrix(message["k"], "K")
    ideal = from_matrix(message["p"], "P", 4) if "p" in message else [0.0] * 4
    region = section(message, "roi")
    left, top, *cut = named(region, ("x_offset", "y_offset", "width", "height"), default=0)
    width, height = (
        part or whole for part, whole in zip(cut, named(message, ("width", "height"), default=0), strict=True)
    )

    def off_centre(intrinsics: list[float]) -> float:
        return math.dist(intrinsics[2:], (width / 2, height / 2))

    # KITTI's rectified images are cut from larger ones, so the raw lens's centre is not theirs.
    from_kitti = from_kitti or (width in KITTI_WIDTHS and height in KITTI_HEIGHTS)
    mislabelled = from_kitti and off_centre(raw) > off_centre(ideal)
    use_ideal = bool(ideal[0]) and (rectified or mislabelled or not raw[0])
    fx, fy, cx, cy = ideal if use_ideal else raw
    if not fx:
        raise InputError("its focal length is 0, which marks a camera that was never calibrated")
    lens, k = ("", []) if use_ideal else (str(message["distortion_model"]), numbers(message.get("d"), "D"))
    notes = [KITTI_NOTE] if use_ideal and raw[0] and not rectified else []
    if lens == "plumb_bob" and shows_fisheye(raw, k):
        lens, notes = "equidistant", [FISHEYE_NOTE]
    found = Calibration.of(
        (fx, fy, cx - left, cy - top), (width, height) if width and height else None, lens, k
    )
    return replace(found, notes=tuple(notes))


def write_camera_info(calibration: Calibration, path: Path) -> None:
    def matrix(*rows: list[float]) -> Document:
        return {"rows": len(rows), "cols": len(rows[0]), "data": [float(x) for row in rows for x in row]}

    assert calibration.size is not None
    (fx, fy, cx, cy), k = calibration.intrinsics, calibration.distortion
    padding = 0 if calibration.model in ROS_LENSES else 5 - len(k)
    document = {
        "image_width": int(calibration.size[0]),
        "image_height": int(calibration.size[1]),
        "camera_name": "camera",
        "camera_matrix": matrix([fx, 0, cx], [0, fy, cy], [0, 0, 1]),
        "distortion_model": ROS_LENSES.get(calibration.model, "plumb_bob"),
        "distortion_coefficients": matrix([*k, *[0] * padding]),
        "rectification_matrix": matrix([1, 0, 0], [0, 1, 0], [0, 0, 1]),
        "projection_matrix": matrix([fx, 0, cx, 0], [0, fy, cy, 0], [0, 0, 1, 0]),
    }
    path.write_text(yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=200), "utf-8")
