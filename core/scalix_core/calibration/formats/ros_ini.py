"""The INI files of ROS's camera_calibration_parsers."""

import re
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
from scalix_core.reading.documents import Document


def cameras(file: CalibrationFile) -> Entries:
    if not any(row[0].startswith("[") and "".join(row) == "[image]" for row in file.rows):
        return {}
    sections: dict[str, dict[str, list[str]]] = {}
    keys: dict[str, list[str]] = {}
    values: list[str] = []
    for fields in file.rows:
        if fields[0].startswith("["):
            keys = sections.setdefault(" ".join(fields).strip("[] "), {})
        elif re.match(r"[-+.\d]", fields[0]):
            values += fields
        else:
            values = keys.setdefault(" ".join(fields), [])
    image = sections.pop("image", {})
    sections.pop("externals", None)
    if not sections:
        raise InputError("it lacks a camera section with a camera matrix")
    return {name: partial(_camera, image, keys) for name, keys in sections.items()}


def _camera(image: Document, keys: Document) -> Calibration:
    size = named(image, ("width", "height"), "the image ")
    intrinsics = from_matrix(keys.get("camera matrix"), "camera matrix")
    return Calibration.of(intrinsics, size, k=numbers(keys.get("distortion"), "distortion"))
