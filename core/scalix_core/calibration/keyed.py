"""Calibrations made of keys and values: ROS, OpenCV, Kalibr, EuRoC and ORB-SLAM."""

import re
from functools import partial
from typing import Any
from xml.etree import ElementTree

from scalix_api.errors import InputError
from scalix_core.calibration.entry import Calibration, Entries, from_matrix, numbers, unsupported

Document = dict[str, Any]

MATRIX_KEY = re.compile(r"(camera_?matrix|[km](?=_?\d*$))_?(\d*)")
DISTORTION_KEYS = ("distortion_coefficients", "distortion_coeffs", "dist_coeffs", "distcoeffs", "dist", "d")
SIZE_KEYS = (("image_width", "image_height"), ("width", "height"))
KALIBR_KEYS = {"intrinsics", "camera_model", "rostopic"}
ROS_KEYS = {"image_width", "distortion_coefficients", "projection_matrix"}


def keyed_entries(document: Document) -> Entries:
    if any(re.match(r"camera\d?\.", key) for key in document):
        names = sorted({key.partition(".")[0] for key in document if re.match(r"camera\d?\.[fc][xy]", key)})
        return {name: partial(_orb_slam, document, name) for name in names or ["camera"]}
    matrices = [m for key, value in document.items() if (m := MATRIX_KEY.fullmatch(key)) and _is_list(value)]
    if matrices:
        name = str(document.get("camera_name") or "camera")
        return {match[2] or name: partial(_opencv, document, match[0], match[2]) for match in matrices}
    if KALIBR_KEYS & document.keys():
        return {"camera": partial(_kalibr, document)}
    if ROS_KEYS & document.keys():
        raise InputError("it lacks camera_matrix")
    chain = {key: value for key, value in document.items() if isinstance(value, dict)}
    return {name: partial(_kalibr, part) for name, part in chain.items() if KALIBR_KEYS & part.keys()}


def parse_xml(text: str) -> Document:
    """OpenCV's XML, in the shape of its YAML."""
    try:
        root = ElementTree.fromstring(re.sub(r"<\?.*?\?>", "", text.lower()))
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error})") from None
    return {node.tag: {part.tag: part.text for part in node} or (node.text or "").strip() for node in root}


def _is_list(value: Any) -> bool:
    return isinstance(value, list | dict)


def _opencv(document: Document, matrix: str, suffix: str) -> Calibration:
    """ROS's camera_info is OpenCV's layout with the lens named."""
    keys = [key + joint + suffix for key in DISTORTION_KEYS for joint in ("", "_")]
    key = next((key for key in keys if key in document), None)
    lens = str(document.get("distortion_model", "fisheye" if document.get("fisheye_model") == "1" else ""))
    if key is None and lens not in ("", "none", "pinhole"):
        raise InputError(f"it lacks distortion_coefficients for its {lens} lens")
    distortion = numbers(document[key], key) if key else []
    return Calibration.of(from_matrix(document[matrix], matrix), _size(document), lens, distortion)


def _kalibr(document: Document) -> Calibration:
    """EuRoC's sensor.yaml is one camera of a Kalibr chain."""
    if (projection := str(document.get("camera_model", "pinhole"))) != "pinhole":
        raise unsupported(projection)
    lens = str(document.get("distortion_model", "none"))
    coefficients = document.get("distortion_coeffs", document.get("distortion_coefficients"))
    distortion = numbers([] if lens == "none" and not coefficients else coefficients, "distortion_coeffs")
    return Calibration.of(
        numbers(document.get("intrinsics"), "intrinsics", 4), _size(document), lens, distortion
    )


def _orb_slam(document: Document, name: str) -> Calibration:
    def value(key: str, default: str | None = None) -> float:
        return numbers(document.get(key, default), key.capitalize(), 1)[0]

    lens = str(document.get("camera.type", "pinhole"))
    order = ("k1", "k2", "k3", "k4") if lens == "kannalabrandt8" else ("k1", "k2", "p1", "p2", "k3")
    has_size = "camera.width" in document or "camera.height" in document
    return Calibration.of(
        [value(f"{name}.{key}") for key in ("fx", "fy", "cx", "cy")],
        (value("camera.width"), value("camera.height")) if has_size else None,
        lens,
        [value(f"{name}.{key}", "0") for key in order],
    )


def _size(document: Document) -> list[float] | None:
    for keys in SIZE_KEYS:
        if any(key in document for key in keys):
            return [numbers(document.get(key), key, 1)[0] for key in keys]
    key = next((key for key in ("resolution", "image_size", "imagesize") if key in document), None)
    return numbers(document[key], key, 2) if key else None
