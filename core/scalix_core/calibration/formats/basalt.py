"""Basalt's calibration.json."""

from functools import partial
from typing import Any

from scalix_core.calibration.entry import (
    PINHOLE_KEYS,
    Calibration,
    Entries,
    named,
    numbers,
    section,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import coefficient_names
from scalix_core.reading.documents import Document


def cameras(file: CalibrationFile) -> Entries:
    rig = section(file.document, "value0")
    lenses, sizes = rig.get("intrinsics"), rig.get("resolution")
    if not isinstance(lenses, list):
        return {}
    sized = dict(enumerate(sizes)) if isinstance(sizes, list) else {}
    found = ((i, lens) for i, lens in enumerate(lenses) if isinstance(lens, dict))
    return {f"cam{i}": partial(_camera, lens, sized.get(i)) for i, lens in found}


def _camera(camera: Document, size: Any) -> Calibration:
    lens, values = str(camera.get("camera_type", "pinhole")), section(camera, "intrinsics")
    k = named(values, coefficient_names(lens), default=0)
    return Calibration.of(
        named(values, PINHOLE_KEYS), numbers(size, "resolution", 2) if size else None, lens, k
    )
