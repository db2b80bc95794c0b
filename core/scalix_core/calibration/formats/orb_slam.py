"""The settings of ORB-SLAM 2 and 3."""

import re
from dataclasses import replace
from functools import partial

from scalix_core.calibration.entry import (
    PINHOLE_KEYS,
    Calibration,
    Entries,
    from_matrix,
    named,
    numbers,
    section,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import coefficient_names
from scalix_core.reading.documents import Document

RECTIFIED_NOTE = (
    "In ORB-SLAM's stereo settings, Camera describes rectified images. "
    "For those that the camera recorded, give --camera-name left or right."
)


def cameras(file: CalibrationFile) -> Entries:
    document = file.document
    if not any(re.match(r"camera\d?\.", key) for key in document):
        return {}
    names = sorted({key.partition(".")[0] for key in document if re.match(r"camera\d?\.[fc][xy]", key)})
    sides = [side for side in ("left", "right") if f"{side}.k" in document]
    entries: Entries = {name: partial(_camera, document, name) for name in names or ["camera"]}
    return entries | {side: partial(_unrectified, section(document, side), side.upper()) for side in sides}


def _unrectified(own: Document, side: str) -> Calibration:
    size, k = named(own, ("width", "height"), f"{side}."), numbers(own.get("d"), f"{side}.D")
    return Calibration.of(from_matrix(own["k"], f"{side}.K"), size, k=k)


def _camera(document: Document, name: str) -> Calibration:
    common, own, label = section(document, "camera"), section(document, name), f"{name.capitalize()}."
    lens = str(common.get("type", "pinhole"))
    k = named(own, coefficient_names(lens)[:5], label, default=0)
    intrinsics = named(own, PINHOLE_KEYS, label)
    size = named(common, ("width", "height"), "Camera.") if {"width", "height"} & common.keys() else None
    notes = (RECTIFIED_NOTE,) if "left.k" in document else ()
    return replace(Calibration.of(intrinsics, size, lens, k), notes=notes)
