"""A camera matrix and nothing else: 3×3 as in 3DMatch, 4×4 as in ScanNet, or 3×3 on one line."""

from scalix_core.calibration.entry import (
    Calibration,
    Entries,
    from_matrix,
    numbers,
)
from scalix_core.calibration.file import CalibrationFile
from scalix_core.reading.text import is_number


def cameras(file: CalibrationFile) -> Entries:
    shape = [len(row) for row in file.rows]
    if shape not in ([3] * 3, [4] * 3, [4] * 4, [9]) or not all(is_number(row[0]) for row in file.rows):
        return {}
    if shape == [9] and numbers(file.rows, "the line")[3]:  # which would be cy in DPVO's format
        return {}
    columns = 4 if shape[0] == 4 else 3
    return {"camera": lambda: Calibration.of(from_matrix(file.rows[:3], "the matrix", columns), None)}
