"""The transforms.json of nerfstudio and Instant-NGP."""

import math
from functools import partial

from scalix_api.errors import InputError
from scalix_core.calibration.entry import (
    CORNER_ORIGIN,
    Calibration,
    Entries,
    named,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import is_fisheye, unsupported
from scalix_core.reading.documents import Document

FOCAL_KEYS = {"fl_x", "camera_angle_x"}
LENS_KEYS = (
    *sorted(FOCAL_KEYS),
    "fl_y",
    "cx",
    "cy",
    "w",
    "h",
    "camera_model",
    "is_fisheye",
    "distortion_params",
)
LENS_KEYS += ("k1", "k2", "k3", "k4", "p1", "p2")
PERSPECTIVE = {"simple_pinhole", "simple_radial", "radial"}  # COLMAP's names, beside the usual ones


def cameras(file: CalibrationFile) -> Entries:
    """Where frames have lenses of their own, each lens is named by the number of its first frame."""
    document, frames = file.document, file.document.get("frames")
    own = (
        [(i, f) for i, f in enumerate(frames) if isinstance(f, dict) and f]
        if isinstance(frames, list)
        else []
    )
    shared = _lens(document)
    lenses: dict[str, tuple[int, Document]] = {}
    for index, frame in own or [(0, {})]:
        if FOCAL_KEYS & ((lens := _lens(frame)).keys() | shared.keys()):
            lenses.setdefault(str(lens), (index, lens))
    return {
        str(i) if len(lenses) > 1 else "camera": partial(_camera, shared, lens) for i, lens in lenses.values()
    }


def _lens(document: Document) -> Document:
    return {key: document[key] for key in LENS_KEYS if key in document}


def _camera(shared: Document, own: Document) -> Calibration:
    values = shared | own
    lens = "fisheye" if values.get("is_fisheye") == "true" else str(values.get("camera_model", "opencv"))
    fisheye = lens not in PERSPECTIVE and is_fisheye(lens)
    width, height = named(values, ("w", "h"))
    if "fl_x" in values:
        (fx,) = named(values, ["fl_x"])
    elif 0 < (angle := named(values, ["camera_angle_x"])[0]) < math.pi:
        fx = width / angle if fisheye else width / 2 / (math.tan(angle / 2) or math.nan)
    else:
        raise InputError(f"camera_angle_x is {angle:g}, which is no field of view in radians")
    fy, cx, cy = named({"fl_y": fx, "cx": width / 2, "cy": height / 2} | values, ("fl_y", "cx", "cy"))
    k1, k2, k3, k4, p1, p2 = (
        numbers(values["distortion_params"], "distortion_params", 6)
        if "distortion_params" in values
        else named(values, ("k1", "k2", "k3", "k4", "p1", "p2"), default=0)
    )
    if k4 and not fisheye:  # a fourth term of the polynomial, where OpenCV's k4 divides
        raise unsupported(f"{lens} with k4")
    lens, k = ("fisheye", (k1, k2, k3, k4)) if fisheye else ("radtan", (k1, k2, p1, p2, k3))
    return Calibration.of((fx, fy, cx - CORNER_ORIGIN, cy - CORNER_ORIGIN), (width, height), lens, k)
