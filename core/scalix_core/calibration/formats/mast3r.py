"""MASt3R-SLAM's intrinsics: an image size, and DPVO's numbers under a key."""

from scalix_core.calibration.entry import Entries
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.formats.dpvo import from_list


def cameras(file: CalibrationFile) -> Entries:
    values = file.document.get("calibration")
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        return {}
    return {"camera": lambda: from_list(values, file.document)}
