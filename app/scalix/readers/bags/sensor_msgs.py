"""Images from ROS messages."""

from typing import Any

import cv2
import numpy as np

from scalix.readers.footage import DamagedFrame
from scalix.readers.images import as_damage, decode_image
from scalix_core.arrays import Array
from scalix_core.reading.limits import check_pixels

COLOURS = {  # channels and conversion. OpenCV names a Bayer pattern by its second row, and ROS by its first.
    "mono": (1, None),
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
}
ENCODINGS = {f"{name}{8 * width}": (width, *rest) for name, rest in COLOURS.items() for width in (1, 2)}
ENCODINGS |= {"8uc1": ENCODINGS["mono8"], "16uc1": ENCODINGS["mono16"], "8uc3": ENCODINGS["bgr8"]}
ENCODINGS |= dict.fromkeys(("yuv422", "uyvy"), (1, 2, cv2.COLOR_YUV2BGR_UYVY))
ENCODINGS |= dict.fromkeys(("yuv422_yuy2", "yuyv"), (1, 2, cv2.COLOR_YUV2BGR_YUY2))
ENCODINGS["8uc4"] = ENCODINGS["bgra8"]
PLANAR = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}  # as of a Raspberry Pi's camera


def image_of(message: Any) -> Array:
    """Grey or BGR, at the message's own bit depth."""
    if message is None:
        raise DamagedFrame("the message cannot be decoded")
    if not hasattr(message, "encoding"):
        return _decompressed(message)
    with as_damage():
        check_pixels(message.width, message.height, "its picture")
    if message.encoding.lower() in PLANAR:
        return _converted(_planes(message), PLANAR[message.encoding.lower()])
    if message.encoding.lower() not in ENCODINGS:
        raise DamagedFrame(f"the image encoding {message.encoding[:40]!r} is not supported")
    width, channels, conversion = ENCODINGS[message.encoding.lower()]
    row = message.width * channels * width
    if not 0 < row <= message.step or not 0 < message.height * message.step == len(message.data):
        raise DamagedFrame("the image's size does not match its data")
    rows = np.ascontiguousarray(message.data.reshape(message.height, message.step)[:, :row])
    image = rows.view(f"{'>' if message.is_bigendian else '<'}u{width}").astype(f"u{width}")
    image = image.reshape(message.height, message.width, channels) if channels > 1 else image
    return _converted(image, conversion)


def _planes(message: Any) -> Array:
    """Half as many rows of colour follow those of brightness. Some drivers count them in the step."""
    rows = message.height * 3 // 2
    if not rows or not 0 < message.width <= (step := min(message.step, len(message.data) // rows)):
        raise DamagedFrame("the image's size does not match its data")
    return np.ascontiguousarray(message.data[: rows * step].reshape(rows, step)[:, : message.width])


def _decompressed(message: Any) -> Array:
    """image_transport packs a Bayer mosaic as it is, and names it in front: `bayer_rggb8; png compressed`."""
    image, encoding = decode_image(message.data.tobytes()), message.format.partition(";")[0].strip().lower()
    is_mosaic = encoding.startswith("bayer") and encoding in ENCODINGS and image.ndim == 2
    return _converted(image, ENCODINGS[encoding][2] if is_mosaic else None)


def _converted(image: Array, conversion: int | None) -> Array:
    try:
        return image if conversion is None else cv2.cvtColor(image, conversion)
    except cv2.error:
        raise DamagedFrame("the image's size does not suit its encoding") from None
