"""Decodes images from the wire, after a look at the header: a small file can hold a huge image."""

import struct

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_api.limits import MAX_PIXELS
from scalix_api.v1 import common_pb2
from scalix_core.arrays import Array
from scalix_core.rpc.arrays import unpack

PNG_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
PNG_END = b"IEND"
JPEG_START, JPEG_END = b"\xff\xd8", b"\xff\xd9"
JPEG_FRAME_HEADERS = (0xC0, 0xC1, 0xC2)  # baseline, extended and progressive
JPEG_TABLES = (0xC4, 0xDB, 0xDD, 0xFE, *range(0xE0, 0xF0))  # segments that may stand before that header


def decode_image(message: common_pb2.Image, what: str) -> Array:
    if message.HasField("pixels"):
        grey = len(message.pixels.shape) == 2
        if len(message.pixels.shape) >= 2:
            _check_size(message.pixels.shape[1], message.pixels.shape[0], what)
        return unpack(message.pixels, "uint8 H W" if grey else "uint8 H W 3", what, {})
    data = message.encoded
    _check_size(*_declared_size(data, what), what)
    try:
        image = cv2.imdecode(
            np.frombuffer(data, np.uint8), cv2.IMREAD_ANYCOLOR | cv2.IMREAD_IGNORE_ORIENTATION
        )
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{what} is a corrupt JPEG or PNG")
    return image


def _check_size(width: int, height: int, what: str) -> None:
    if not 0 < width * height <= MAX_PIXELS:
        raise InputError(f"{what} is {width}×{height}, and must have 1 to {MAX_PIXELS:,} pixels")


def _declared_size(data: bytes, what: str) -> tuple[int, int]:
    """Width and height. A file that is cut short is refused, as the decoder would fill the rest with grey."""
    if data.startswith(PNG_START):
        if data.rfind(PNG_END) < len(PNG_START) + 8:
            raise InputError(f"{what} is a PNG that is cut short")
        return struct.unpack_from(">II", data, len(PNG_START))
    if not data.startswith(JPEG_START):
        raise InputError(f"{what} is neither a JPEG nor a PNG" if data else f"{what} is empty")
    at = len(JPEG_START)
    while at + 9 <= len(data):
        prefix, marker, length, _, height, width = struct.unpack_from(">BBHBHH", data, at)
        if prefix != 0xFF or marker not in (0xFF, *JPEG_FRAME_HEADERS, *JPEG_TABLES):
            raise InputError(f"{what} is a corrupt JPEG")
        if marker in JPEG_FRAME_HEADERS and data.rfind(JPEG_END) > at:
            return width, height
        if marker in JPEG_FRAME_HEADERS:
            break
        at += 1 if marker == 0xFF else 2 + length  # a marker may be padded with 0xFF
    raise InputError(f"{what} is a JPEG that is cut short")
