"""DPVO's and DROID-SLAM's one line: fx fy cx cy, and perhaps OpenCV's distortion."""

from functools import partial
from typing import Any

from scalix_api.errors import InputError
from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.keys import image_size
from scalix_core.reading.documents import Document
from scalix_core.reading.text import is_number

LENGTHS = (4, 8, 9, 12)


def cameras(file: CalibrationFile) -> Entries:
    fields = [field for row in file.rows for field in row]
    if len(file.rows) in (1, len(fields)) and len(fields) >= min(LENGTHS) and all(map(is_number, fields)):
        return {"camera": partial(from_list, fields, {})}
    return {}


def from_list(fields: list[Any], document: Document) -> Calibration:
    values = numbers(fields, "calibration")
    if len(values) not in LENGTHS:
        raise InputError(
            f"it has {len(values)} numbers, where fx fy cx cy and the distortion make 4, 8, 9 or 12"
        )
    return Calibration.of(values[:4], image_size(document, values[:4]), k=values[4:])
