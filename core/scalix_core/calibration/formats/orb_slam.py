"""The settings of ORB-SLAM 2 and 3."""

import re
from functools import partial

from scalix_core.calibration.entry import (
    PINHOLE_KEYS,
    Calibration,
    Entries,
    named,
    section,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import coefficient_names
from scalix_core.reading.documents import Document


def cameras(file: CalibrationFile) -> Entries:
    document = file.document
    if not any(re.match(r"camera\d?\.", key) for key in document):
        return {}
    names = sorted({key.partition(".")[0] for key in document if re.match(r"camera\d?\.[fc][xy]", key)})
    return {name: partial(_camera, document, name) for name in names or ["camera"]}


def _camera(document: Document, name: str) -> Calibration:
    common, own, label = section(document, "camera"), section(document, name), f"{name.capitalize()}."
    lens = str(common.get("type", "pinhole"))
    k = named(own, coefficient_names(lens)[:5], label, default=0)
    intrinsics = named(own, PINHOLE_KEYS, label)
    size = named(common, ("width", "height"), "Camera.") if {"width", "height"} & common.keys() else None
    return Calibration.of(intrinsics, size, lens, k)
