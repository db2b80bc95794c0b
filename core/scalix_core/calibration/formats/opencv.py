"""A camera matrix and its distortion, from OpenCV's FileStorage or in a .npz. ROS's YAML is of this kind."""

import re
from functools import partial

from scalix_core.calibration.entry import Calibration, Entries, from_matrix, numbers
from scalix_core.calibration.file import CalibrationFile
from scalix_core.calibration.keys import distortion, with_lens
from scalix_core.reading.documents import Document

SUFFIX = r"_?(\d*|l|r|left|right)"  # of one camera of a pair
MATRIX_KEY = re.compile(rf"(?:(?:cam(?:era)?|intrinsics?)_?(?:matrix|mat|mtx)|mtx|[km]){SUFFIX}")
DISTORTION_KEY = re.compile(rf"(?:dist(?:ortion)?(?:_?coef(?:ficient|f)?s?)?|d){SUFFIX}")
OTHER_KEYS = {
    "image_width",
    "distortion_coefficients",
    "projection_matrix",
}  # of a file that lacks its matrix


def cameras(file: CalibrationFile) -> Entries:
    document = file.document
    matrices = (
        MATRIX_KEY.fullmatch(key) for key, value in document.items() if isinstance(value, list | dict)
    )
    name = str(document.get("camera_name") or "camera")
    return {match[1] or name: partial(_camera, document, match[0], match[1]) for match in matrices if match}


def _camera(document: Document, key: str, suffix: str) -> Calibration:
    lenses = [match for match in map(DISTORTION_KEY.fullmatch, document) if match]
    own = max((match[0] for match in lenses if match[1] == suffix), key=len, default=None)
    matrix = numbers(document[key], key, 9)
    if key.startswith("intrinsic") and not (matrix[2] or matrix[5]):  # Open3D and MATLAB go by columns
        matrix = matrix[::3] + matrix[1::3] + matrix[2::3]
    others = {match[0] for match in lenses if match[1] not in ("", suffix) and suffix}  # cameras' lenses
    k = distortion({name: value for name, value in document.items() if name not in others}, own)
    return with_lens(from_matrix(matrix, key), document, k)
