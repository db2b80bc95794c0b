"""camodocal's camera files, which VINS-Mono holds in its settings and VINS-Fusion names in them."""

import re
from functools import partial

from scalix_api.errors import InputError
from scalix_core.calibration.entry import (
    PINHOLE_KEYS,
    Calibration,
    Entries,
    named,
    section,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.lenses import coefficient_names, is_fisheye
from scalix_core.reading.documents import Document, naming

PARAMETERS = {"projection_parameters", "poly_parameters"}


def cameras(file: CalibrationFile) -> Entries:
    document = file.document
    if PARAMETERS & document.keys():
        return {str(document.get("camera_name") or "camera"): partial(_camera, document)}
    links = filter(None, (re.fullmatch(r"(cam\d)_calib", key) for key in document))
    return {link[1]: partial(_linked, file, str(document[link[0]])) for link in links}


def _linked(settings: CalibrationFile, name: str) -> Calibration:
    beside = (path for path in settings.path.parent.iterdir() if path.name.lower() == name.removeprefix("./"))
    if (path := next(beside, None)) is None:
        raise InputError(f"it names the camera's file {name[:80]!r}, which is not beside it: give that file")
    with naming(path.name):
        return _camera(CalibrationFile(path).document)


def _camera(document: Document) -> Calibration:
    lens = str(document.get("model_type", "pinhole"))
    values = section(document, "distortion_parameters") | section(document, "projection_parameters")
    if is_fisheye(lens):  # its k1 is the factor on the angle itself, which is 1
        keys, coefficients = ("mu", "mv", "u0", "v0"), ["k2", "k3", "k4", "k5"]
    else:
        keys, coefficients = PINHOLE_KEYS, coefficient_names(lens)
    size = named(document, ("image_width", "image_height"))
    return Calibration.of(named(values, keys), size, lens, named(values, coefficients, default=0))
