"""KITTI's calib.txt and calib_cam_to_cam.txt: the cameras of the rectified images."""

import re
from functools import partial

from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    from_matrix,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.reading.text import is_number


def cameras(file: CalibrationFile) -> Entries:
    keyed = {row[0]: row[1:] for row in file.rows if len(row) > 2 and all(map(is_number, row[1:3]))}
    matches = filter(None, (re.fullmatch(r"p(?:_rect_0)?(\d)", key) for key in keyed))
    return {f"p{m[1]}": partial(_camera, m[0], keyed[m[0]], keyed.get(f"s_rect_0{m[1]}")) for m in matches}


def _camera(key: str, projection: list[str], size: list[str] | None) -> Calibration:
    return Calibration.of(
        from_matrix(projection, key.upper(), 4), numbers(size, "S_rect", 2) if size else None
    )
