"""COLMAP's cameras.txt and cameras.bin."""

import re
import struct
from functools import partial
from typing import Any, NamedTuple

from scalix_api.errors import InputError
from scalix_core.calibration.entry import (
    CORNER_ORIGIN,
    Calibration,
    Entries,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import unsupported
from scalix_core.reading.text import is_number


class Model(NamedTuple):
    name: str
    focals: int
    coefficients: int
    lens: str | None  # None for one that we lack


MODELS = (  # in the order of their numbers
    Model("simple_pinhole", 1, 0, "pinhole"),
    Model("pinhole", 2, 0, "pinhole"),
    Model("simple_radial", 1, 1, "radtan"),
    Model("radial", 1, 2, "radtan"),
    Model("opencv", 2, 4, "radtan"),
    Model("opencv_fisheye", 2, 4, "equidistant"),
    Model("full_opencv", 2, 8, "rational"),
    Model("fov", 2, 1, None),
    Model("simple_radial_fisheye", 1, 1, "equidistant"),
    Model("radial_fisheye", 1, 2, "equidistant"),
    Model("thin_prism_fisheye", 2, 8, None),
    Model("rad_tan_thin_prism_fisheye", 2, 12, None),
    Model("simple_division", 1, 1, None),
    Model("division", 2, 1, None),
    Model("simple_fisheye", 1, 0, "equidistant"),
    Model("fisheye", 2, 0, "equidistant"),
    Model("eucm", 2, 2, None),
    Model("equirectangular", 0, 0, None),
)
BINARY_START = re.compile(rb"(?s).{4}\0{4}.{4}.\0{3}.{3}\0{5}.{3}\0{5}")  # a count, and the first `RECORD`
RECORD = struct.Struct("<IIQQ")  # id, model, width and height; the parameters follow as doubles


def cameras(file: CalibrationFile) -> Entries:
    if BINARY_START.match(file.content):
        return _binary(file.content)
    rows = (row for row in file.rows if len(row) > 4 and row[0].isdigit() and row[1][0].isalpha())
    return {row[0]: partial(_camera, row[1], row[2:]) for row in rows if not is_number(row[1])}


def _binary(content: bytes) -> Entries:
    entries: Entries = {}
    at = 8
    try:
        for _ in range(int.from_bytes(content[:at], "little")):
            key, number, *size = RECORD.unpack_from(content, at)
            if number >= len(MODELS):
                raise unsupported(f"COLMAP's number {number}")
            model = MODELS[number]
            count = model.focals + 2 + model.coefficients
            values = struct.unpack_from(f"<{count}d", content, at + RECORD.size)
            entries[str(key)] = partial(_camera, model.name, [*size, *values])
            at += RECORD.size + 8 * count
    except struct.error:
        raise InputError("it is cut off, or is not COLMAP's cameras.bin") from None
    return {key: entries[key] for key in sorted(entries, key=int)}  # older versions write them in any order


def _camera(name: str, fields: list[Any]) -> Calibration:
    model = next((model for model in MODELS if model.name == name), None)
    if model is None or model.lens is None:
        raise unsupported(name.upper())
    width, height, *rest = numbers(
        fields, f"the {name.upper()} camera", 4 + model.focals + model.coefficients
    )
    focals, (cx, cy, *k) = rest[: model.focals], rest[model.focals :]
    intrinsics = focals[0], focals[-1], cx - CORNER_ORIGIN, cy - CORNER_ORIGIN
    return Calibration.of(intrinsics, (width, height), model.lens, k)
