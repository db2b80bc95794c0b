"""Images and calibrations from ROS messages."""

from typing import Any

import cv2
import numpy as np

from scalix.readers.footage import DamagedFrame
from scalix.readers.images import decode_image
from scalix_core.arrays import Array
from scalix_core.calibration.entry import Calibration, from_matrix

IMAGE_KINDS = ("sensor_msgs/Image", "sensor_msgs/CompressedImage")
INFO_KIND = "sensor_msgs/CameraInfo"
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


def image_of(message: Any) -> Array:
    """Grey or BGR, at the message's own bit depth."""
    if message is None:
        raise DamagedFrame("the message cannot be decoded")
    if not hasattr(message, "encoding"):
        return decode_image(message.data.tobytes())
    if message.encoding.lower() not in ENCODINGS:
        raise DamagedFrame(f"the image encoding '{message.encoding:.40}' is not supported")
    width, channels, conversion = ENCODINGS[message.encoding.lower()]
    row = message.width * channels * width
    if not 0 < row <= message.step or not 0 < message.height * message.step == len(message.data):
        raise DamagedFrame("the image's size does not match its data")
    rows = np.ascontiguousarray(message.data.reshape(message.height, message.step)[:, :row])
    image = rows.view(f"{'>' if message.is_bigendian else '<'}u{width}").astype(f"u{width}")
    image = image.reshape(message.height, message.width, channels) if channels > 1 else image
    try:
        return image if conversion is None else cv2.cvtColor(image, conversion)
    except cv2.error:
        raise DamagedFrame("the image's size does not suit its encoding") from None


def is_calibrated(info: Any) -> bool:
    """ROS marks a camera that was never calibrated with a focal length of 0."""
    return bool(_field(info, "k")[0])


def calibration_of(info: Any, rectified: bool) -> Calibration:
    k, d, p = (_field(info, name) for name in "kdp")
    rectified = rectified and bool(p[0])
    fx, fy, cx, cy = from_matrix(p, "P", 4) if rectified else from_matrix(k, "K")
    intrinsics = fx, fy, cx - info.roi.x_offset, cy - info.roi.y_offset
    size = info.roi.width or info.width, info.roi.height or info.height
    lens = ("", []) if rectified else (info.distortion_model, d)
    return Calibration.of(intrinsics, size if all(size) else None, *lens)


def _field(info: Any, name: str) -> list[float]:
    return getattr(
        info, name if hasattr(info, name) else name.upper()
    ).tolist()  # ROS 1 spells it in capitals
