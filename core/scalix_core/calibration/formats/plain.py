"""fx, fy, cx and cy under their own names. RealSense's library calls the last two ppx and ppy."""

from functools import partial

from scalix_core.calibration.entry import PINHOLE_KEYS, Calibration, Entries, named
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.keys import distortion, with_lens
from scalix_core.reading.documents import Document


def cameras(file: CalibrationFile) -> Entries:
    return {"camera": partial(_camera, file.document)} if "fx" in file.document else {}


def _camera(document: Document) -> Calibration:
    intrinsics = named(document, ("fx", "fy", "ppx", "ppy") if "ppx" in document else PINHOLE_KEYS)
    return with_lens(intrinsics, document, distortion(document, None))
