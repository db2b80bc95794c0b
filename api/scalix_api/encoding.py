"""Puts a caller's image on the wire, with whichever encoder is installed."""

import io
from collections.abc import Callable
from functools import cache
from typing import Any

from scalix_api.errors import InputError
from scalix_api.limits import MAX_PIXELS
from scalix_api.v1 import common_pb2

RAW_BYTES = 8 * 2**20  # up to here, copying pixels over loopback is quicker than packing a PNG

Encoder = Callable[[bytes, tuple[int, ...], int | None], bytes]  # pixels, shape, JPEG quality or None for PNG


def encode_image(
    image: Any, jpeg_quality: int | None, *, local: bool, what: str = "image"
) -> common_pb2.Image:
    """Takes a JPEG or PNG file's bytes as they are, or an array. No quality means without loss."""
    try:
        view = memoryview(image)
    except (TypeError, ValueError):
        raise InputError(f"the {what} must be an array or JPEG bytes, not {type(image).__name__}") from None
    shape = tuple(view.shape or ())
    if view.format not in (("B", "?") if what == "mask" else ("B",)):
        raise InputError(f"the {what} must be uint8, not {getattr(image, 'dtype', view.format)}")
    if len(shape) == 1:
        return common_pb2.Image(encoded=view.tobytes())
    shape = shape[:2] if shape[2:] == (1,) else shape
    if not shape or shape[2:] not in ((), (3,)) or 0 in shape:
        raise InputError(f"the {what} must be grey (H, W) or BGR (H, W, 3), not {shape}")
    if shape[0] * shape[1] > MAX_PIXELS:
        raise InputError(f"the {what} is {shape[1]}×{shape[0]}, and the limit is {MAX_PIXELS:,} pixels")
    pixels = view.tobytes()
    if jpeg_quality is None and ((local and len(pixels) <= RAW_BYTES) or _encoder() is None):
        return common_pb2.Image(pixels=common_pb2.Array(type="DATA_TYPE_UINT8", shape=shape, data=pixels))
    if (encoder := _encoder()) is None:
        raise InputError("install OpenCV or Pillow to send arrays as JPEG, or pass jpeg_quality=None")
    return common_pb2.Image(encoded=encoder(pixels, shape, jpeg_quality))


@cache
def _encoder() -> Encoder | None:
    for module, encoder in (("cv2", _with_opencv), ("PIL", _with_pillow)):
        try:
            __import__(module)
        except ImportError:
            continue
        return encoder
    return None


def _with_opencv(pixels: bytes, shape: tuple[int, ...], quality: int | None) -> bytes:
    import cv2
    import numpy as np

    form, options = (".png", []) if quality is None else (".jpg", [cv2.IMWRITE_JPEG_QUALITY, quality])
    return cv2.imencode(form, np.frombuffer(pixels, np.uint8).reshape(shape), options)[1].tobytes()


def _with_pillow(pixels: bytes, shape: tuple[int, ...], quality: int | None) -> bytes:
    from PIL import Image

    mode, order = ("L", "L") if len(shape) == 2 else ("RGB", "BGR")
    image, file = Image.frombytes(mode, (shape[1], shape[0]), pixels, "raw", order), io.BytesIO()
    if quality is None:
        image.save(file, "PNG", compress_level=1)
    else:
        image.save(file, "JPEG", quality=quality)
    return file.getvalue()
