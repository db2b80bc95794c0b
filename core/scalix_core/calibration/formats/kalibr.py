"""Kalibr's camera chains. EuRoC's sensor.yaml is one camera of such a chain."""

from functools import partial

from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.keys import lens_name, with_lens
from scalix_core.calibration.lenses import unsupported
from scalix_core.reading.documents import Document

KEYS = {"intrinsics", "camera_model", "rostopic"}


def cameras(file: CalibrationFile) -> Entries:
    chain = {"camera": file.document} if KEYS & file.document.keys() else file.document
    parts = ((name, part) for name, part in chain.items() if isinstance(part, dict))
    return {name: partial(_camera, part) for name, part in parts if KEYS & part.keys()}


def _camera(document: Document) -> Calibration:
    if (projection := str(document.get("camera_model", "pinhole"))) != "pinhole":
        raise unsupported(projection)
    lens = lens_name(document)
    coefficients = document.get("distortion_coeffs", document.get("distortion_coefficients"))
    k = numbers([] if lens in ("", "none") and not coefficients else coefficients, "distortion_coeffs")
    return with_lens(numbers(document.get("intrinsics"), "intrinsics", 4), document, k)
