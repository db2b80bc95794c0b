"""The lens and the image size under the keys that people's own scripts give them.

A key that we pass over is worse than one that we refuse: the lens would count as perfect, or the focal length
as that of another resolution.
"""

import math
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from scalix_api.errors import InputError
from scalix_core.calibration.entry import OFF_CENTRE_LIMIT, Calibration, named, numbers, off_centre
from scalix_core.calibration.lenses import coefficient_names, unnamed_lens
from scalix_core.reading.documents import Document

SIZE_PAIRS = (("image_width", "image_height"), ("width", "height"))
SIZE_KEYS = ("resolution", "image_size", "imagesize", "img_size", "dim")
LIKE_A_SIZE = re.compile("size|resolution|shape|dim")
LIKE_A_WIDTH = re.compile(r"(.*)(width|cols|(?<![a-z])w)")
HEIGHTS = {"width": "height", "cols": "rows", "w": "h"}
LIKE_DISTORTION = re.compile(r"(?<!un)dist(?!ance)|coef|^(kc|d)$")
NOT_DISTORTION = re.compile(r"std|dev|err|sigma|cov|flag|fix|model|type")
LENS_KEY = re.compile(r"(cam(era)?|lens|dist(ortion)?|calib(ration)?)?_?(model|type)(_type)?")
FISHEYE_FLAGS = ("fisheye_model", "fisheye", "is_fisheye", "use_fisheye")
OPENCV_COUNTS = (4, 5, 8, 12, 14)  # of distortion coefficients


def lens_name(document: Document) -> str:
    """Empty if the file does not say."""
    if "distortion_model" in document:
        return str(document["distortion_model"])
    flags = [str(document[key]) for key in FISHEYE_FLAGS if key in document]
    # These keys may name the projection or the product instead, so only a fisheye is believed.
    names = (value for key, value in document.items() if LENS_KEY.fullmatch(key) and isinstance(value, str))
    if {"1", "true"} & {*flags} or any(re.search("fisheye|equidist|kannala", name) for name in names):
        return "fisheye"
    return "pinhole" if flags else ""


def with_lens(intrinsics: list[float], document: Document, k: list[float]) -> Calibration:
    lens = lens_name(document)
    lens, notes = (lens, ()) if lens else unnamed_lens(intrinsics, k)
    return replace(Calibration.of(intrinsics, image_size(document, intrinsics), lens, k), notes=notes)


def distortion(document: Document, key: str | None) -> list[float]:
    """The coefficients under `key`, or else under the only key that is named like them, or one by one."""
    lens = lens_name(document)
    if key is None:
        like = [key for key, value in document.items() if _holds_distortion(key, value)]
        if len(like) > 1 or (like and len(_listed(document[like[0]])) not in (0, *OPENCV_COUNTS)):
            raise InputError(
                f"its distortion is unclear from {', '.join(like):.80}: "
                "give distortion_coefficients, in OpenCV's order"
            )
        key = next(iter(like), None)
    values = document if key is None else document[key]
    if _by_name(values):
        only_radial = "k4" in values and not {"p1", "p2", "k5"} & values.keys()
        names = coefficient_names(lens or ("fisheye" if only_radial else ""))
        return named(values, names[: 4 if only_radial and not lens else None], default=0)
    if key is None and lens not in ("", "none", "pinhole"):
        raise InputError(f"it lacks distortion_coefficients for its {lens[:40]!r} lens")
    return numbers(values, key) if key else []


def image_size(document: Document, intrinsics: list[float]) -> list[float] | None:
    """A key of another name may be the chessboard's, so it counts only if it suits the principal point."""

    def miss(size: list[float]) -> float:
        return max(map(abs, off_centre(intrinsics, size))) if min(size) > 0 else math.inf

    def upright(size: list[float]) -> list[float]:  # an array's shape has the height first
        return size[::-1] if miss(size[::-1]) < OFF_CENTRE_LIMIT / 2 < miss(size) else size

    for keys in SIZE_PAIRS:
        if any(key in document for key in keys):
            return named(document, keys)
    if key := next((key for key in SIZE_KEYS if key in document), None):
        return upright(size if len(size := _pair(document[key])) == 2 else numbers(document[key], key, 2))
    pairs = [_pair(value) for key, value in document.items() if LIKE_A_SIZE.search(key)]
    for width in filter(None, map(LIKE_A_WIDTH.fullmatch, document)):
        pairs.append(_listed([document[width[0]], document.get(width[1] + HEIGHTS[width[2]])]))
    sizes = (upright(pair) for pair in pairs if len(pair) == 2 and all(side.is_integer() for side in pair))
    return min((size for size in sizes if miss(size) <= OFF_CENTRE_LIMIT), key=miss, default=None)


def _holds_distortion(key: str, value: Any) -> bool:
    if not LIKE_DISTORTION.search(key) or NOT_DISTORTION.search(key):
        return False
    return _by_name(value) or (len(k := _listed(value)) > 1 and any(k))


def _by_name(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("k1"), str)  # K1 may be a pair's first matrix


def _pair(value: Any) -> list[float]:
    """Of `[640, 480]`, `640x480`, a width and a height by name, or a shape with its channels."""
    if isinstance(value, dict) and "data" not in value:
        value = [value.get("width", value.get("w")), value.get("height", value.get("h"))]
    sides = _listed(re.sub("[x×,()]", " ", value) if isinstance(value, str) else value)
    return sides[:2] if sides[2:] in ([1], [3]) else sides


def _listed(value: Any) -> list[float]:
    with suppress(InputError):
        return numbers(value, "")
    return []
