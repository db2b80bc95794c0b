"""The settings of stella_vslam, and of OpenVSLAM, which spells the same keys with dots."""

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


def cameras(file: CalibrationFile) -> Entries:
    camera, rectifier = section(file.document, "camera"), section(file.document, "stereorectifier")
    if not {"cols", "setup"} & camera.keys():
        return {}
    # With a rectifier, `Camera` describes what it makes of the images, and not the images.
    sides = [side for side in ("left", "right") if f"k_{side}" in rectifier]
    entries: Entries = {side: partial(_unrectified, camera, rectifier, side) for side in sides}
    return entries | {"camera": partial(_camera, camera)}


def _camera(camera: Document) -> Calibration:
    lens = str(camera.get("model", "perspective"))
    k = named(camera, coefficient_names(lens), "Camera.", default=0)
    return Calibration.of(named(camera, PINHOLE_KEYS, "Camera."), _size(camera), lens, k)


def _unrectified(camera: Document, rectifier: Document, side: str) -> Calibration:
    intrinsics = from_matrix(rectifier[f"k_{side}"], f"StereoRectifier.K_{side}")
    k = numbers(rectifier.get(f"d_{side}"), f"StereoRectifier.D_{side}")
    return Calibration.of(intrinsics, _size(camera), str(rectifier.get("model", "perspective")), k)


def _size(camera: Document) -> list[float]:
    return named(camera, ("cols", "rows"), "Camera.")
