"""The info.txt of BundleFusion's frames, and of 12-Scenes and 3RScan, which share its layout."""

from functools import partial

from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    from_matrix,
    named,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.reading.documents import Document

MATRIX_KEY = "m_calibrationcolorintrinsic"


def cameras(file: CalibrationFile) -> Entries:
    keyed = {row[0]: row[1:] for row in file.rows if row[0].startswith("m_")}
    return {"camera": partial(_camera, keyed)} if MATRIX_KEY in keyed else {}


def _camera(keyed: Document) -> Calibration:
    intrinsics = from_matrix(keyed[MATRIX_KEY][:12], "m_calibrationColorIntrinsic", 4)
    return Calibration.of(intrinsics, named(keyed, ("m_colorwidth", "m_colorheight")))
