"""A camera matrix and its distortion, from OpenCV's FileStorage or in a .npz. ROS's YAML is of this kind."""

import re
from dataclasses import replace
from functools import partial

from scalix_api.errors import InputError
from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    from_matrix,
    named,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import unnamed_lens
from scalix_core.reading.documents import Document

SUFFIX = r"_?(\d*|l|r|left|right)"  # of one camera of a pair
MATRIX_KEY = re.compile(rf"(?:cam(?:era)?_?(?:matrix|mat|mtx)|mtx|[km]){SUFFIX}")
DISTORTION_KEY = re.compile(rf"(?:dist(?:ortion)?(?:_?coef(?:ficient|f)?s?)?|d){SUFFIX}")
SIZE_PAIRS = (("image_width", "image_height"), ("width", "height"))
SIZE_KEYS = ("resolution", "image_size", "imagesize", "img_size", "dim")
LENS_KEYS = ("distortion_model", "camera_model", "model_type", "model")
FISHEYE_FLAGS = ("fisheye_model", "fisheye", "is_fisheye", "use_fisheye")
OTHER_KEYS = {
    "image_width",
    "distortion_coefficients",
    "projection_matrix",
}  # of a file that lacks its matrix


def cameras(file: CalibrationFile) -> Entries:
    document = file.document
    matrices = (
        MATRIX_KEY.fullmatch(key) for key, value in document.items() if isinstance(value, list | dict)
    )
    name = str(document.get("camera_name") or "camera")
    return {match[1] or name: partial(_camera, document, match[0], match[1]) for match in matrices if match}


def _camera(document: Document, matrix: str, suffix: str) -> Calibration:
    keys = [m[0] for key in document if (m := DISTORTION_KEY.fullmatch(key)) and m[1] == suffix]
    key, lens = max(keys, key=len, default=None), lens_name(document)
    if key is None and lens not in ("", "none", "pinhole"):
        raise InputError(f"it lacks distortion_coefficients for its {lens[:40]!r} lens")
    k = numbers(document[key], key) if key else []
    return with_lens(from_matrix(document[matrix], matrix), image_size(document), lens, k)


def lens_name(document: Document) -> str:
    """Empty if the file does not say."""
    if "distortion_model" in document:
        return str(document["distortion_model"])
    flags = [str(document[key]) for key in FISHEYE_FLAGS if key in document]
    # These keys may name the projection or the product instead, so only a fisheye is believed.
    if {"1", "true"} & {*flags} or any(
        re.search("fisheye|equidist|kannala", str(document.get(key))) for key in LENS_KEYS
    ):
        return "fisheye"
    return "pinhole" if flags else ""


def with_lens(intrinsics: list[float], size: list[float] | None, lens: str, k: list[float]) -> Calibration:
    lens, notes = (lens, ()) if lens else unnamed_lens(intrinsics, k)
    return replace(Calibration.of(intrinsics, size, lens, k), notes=notes)


def image_size(document: Document) -> list[float] | None:
    for keys in SIZE_PAIRS:
        if any(key in document for key in keys):
            return named(document, keys)
    key = next((key for key in SIZE_KEYS if key in document), None)
    return numbers(document[key], key, 2) if key else None
