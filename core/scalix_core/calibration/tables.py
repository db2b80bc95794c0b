"""Calibrations made of rows of numbers: COLMAP, KITTI, ROS's INI and a bare matrix."""

import re
from functools import partial

from scalix_api.errors import InputError
from scalix_core.calibration.entry import Calibration, Entries, from_matrix, numbers, unsupported
from scalix_core.reading.text import is_number, rows

COLMAP_MODELS = {  # how many focal lengths, how many coefficients, and the lens
    "simple_pinhole": (1, 0, "pinhole"),
    "pinhole": (2, 0, "pinhole"),
    "simple_radial": (1, 1, "radtan"),
    "radial": (1, 2, "radtan"),
    "opencv": (2, 4, "radtan"),
    "full_opencv": (2, 8, "rational"),
    "simple_radial_fisheye": (1, 1, "equidistant"),
    "radial_fisheye": (1, 2, "equidistant"),
    "opencv_fisheye": (2, 4, "equidistant"),
}
COLMAP_PIXEL_CENTRE = 0.5  # COLMAP puts the first pixel's centre here, and we put it at 0


def table_entries(text: str) -> Entries:
    """Empty if the text is none of these formats."""
    text = re.sub(r"(?m)^\s*;.*", "", text.lower())
    lines = [fields for _, fields in rows(text.replace(":", " "))]
    if re.search(r"(?m)^\s*\[\s*image\s*\]", text):
        return _ros_ini(text)
    if colmap := [row for row in lines if len(row) > 4 and row[0].isdigit() and row[1][0].isalpha()]:
        return {row[0]: partial(_colmap, row[1], row[2:]) for row in colmap}
    keyed = {row[0]: row[1:] for row in lines if row[1:] and is_number(row[1])}
    if kitti := [match for key in keyed if (match := re.fullmatch(r"p(?:_rect_0)?(\d)", key))]:
        return {f"p{m[1]}": partial(_kitti, m[0], keyed[m[0]], keyed.get(f"s_rect_0{m[1]}")) for m in kitti}
    if [len(row) for row in lines] == [3, 3, 3] and all(is_number(row[0]) for row in lines):
        return {"camera": lambda: Calibration.of(from_matrix(lines, "the matrix"), None)}
    return {}


def _colmap(model: str, fields: list[str]) -> Calibration:
    if model not in COLMAP_MODELS:
        raise unsupported(model.upper())
    focals, coefficients, lens = COLMAP_MODELS[model]
    width, height, *rest = numbers(fields, f"the {model.upper()} camera", 4 + focals + coefficients)
    centre = [value - COLMAP_PIXEL_CENTRE for value in rest[focals : focals + 2]]
    return Calibration.of([rest[0], rest[focals - 1], *centre], (width, height), lens, rest[focals + 2 :])


def _kitti(key: str, projection: list[str], size: list[str] | None) -> Calibration:
    """The camera of the rectified images."""
    return Calibration.of(
        from_matrix(projection, key.upper(), 4), numbers(size, "S_rect", 2) if size else None
    )


def _ros_ini(text: str) -> Entries:
    sections: dict[str, dict[str, list[str]]] = {}
    section: dict[str, list[str]] = {}
    values: list[str] = []
    for _, fields in rows(text):
        if fields[0].startswith("["):
            section = sections.setdefault(" ".join(fields).strip("[] "), {})
        elif re.match(r"[-+.\d]", fields[0]):
            values += fields
        else:
            values = section.setdefault(" ".join(fields), [])
    image = sections.pop("image", {})
    sections.pop("externals", None)

    def camera(keys: dict[str, list[str]]) -> Calibration:
        size = [numbers(image.get(side), f"the image {side}", 1)[0] for side in ("width", "height")]
        intrinsics = from_matrix(keys.get("camera matrix"), "camera matrix")
        return Calibration.of(intrinsics, size, k=numbers(keys.get("distortion"), "distortion"))

    if not sections:
        raise InputError("it lacks a camera section with a camera matrix")
    return {name: partial(camera, keys) for name, keys in sections.items()}
