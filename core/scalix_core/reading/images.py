"""Decodes images, after a look at the header."""

from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.image_headers import declared_size
from scalix_core.reading.limits import IMAGE, check_pixels, read_bytes

AS_STORED = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH  # grey or BGR, at its own bit depth, turned by its EXIF


def read_image(path: str | Path, flags: int = AS_STORED) -> Array:
    return decode_image(read_bytes(path, IMAGE), path, flags)


def decode_image(data: bytes, name: str | Path, flags: int = AS_STORED) -> Array:
    if size := declared_size(data):
        check_pixels(*size, name)
    # Decoders fill the rest of a cut-off JPEG with grey, and write about a cut-off PNG to the terminal.
    cut_jpeg = data.startswith(b"\xff\xd8") and data.rfind(b"\xff\xd9") < data.rfind(b"\xff\xda")
    if cut_jpeg or (data.startswith(b"\x89PNG") and data.rfind(b"IEND") < 0):
        raise InputError(f"{name} is damaged: the image is cut off")
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags) if size and all(size) else None
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{name} is not an image, or is damaged")
    return image
