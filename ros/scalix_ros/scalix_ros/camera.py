"""A camera's messages as Scalix takes them."""

from typing import Any

import cv2
import numpy as np
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from scalix_api import Camera, InputError

LENSES = {"plumb_bob": "radtan", "rational_polynomial": "rational"}
LENSES |= dict.fromkeys(("equidistant", "fisheye"), "equidistant")
# Channels, and OpenCV's conversion. It names a Bayer pattern by its second row, and ROS by its first.
LAYOUTS = {
    "mono": (1, ""),
    "bgr": (3, ""),
    "rgb": (3, "RGB2BGR"),
    "bgra": (4, "BGRA2BGR"),
    "rgba": (4, "RGBA2BGR"),
}
LAYOUTS |= {f"bayer_{p}": (1, f"Bayer{p[:1:-1].upper()}2BGR") for p in ("rggb", "bggr", "gbrg", "grbg")}
ENCODINGS = {f"{name}{bits}": (bits // 8, *layout) for name, layout in LAYOUTS.items() for bits in (8, 16)}
ENCODINGS |= {"8uc1": ENCODINGS["mono8"], "8uc3": ENCODINGS["bgr8"], "16uc1": ENCODINGS["mono16"]}
ENCODINGS |= dict.fromkeys(("yuv422", "uyvy"), (1, 2, "YUV2BGR_UYVY"))
ENCODINGS |= dict.fromkeys(("yuv422_yuy2", "yuyv"), (1, 2, "YUV2BGR_YUY2"))


def camera_of(info: CameraInfo, rectified: bool) -> Camera:
    """Of the images as they are sent: cropped to the region of interest, then binned."""
    matrix = np.reshape(info.p if rectified else info.k, (3, -1)).tolist()
    if not matrix[0][0] > 0:
        raise InputError("camera_info holds no calibration: calibrate the camera, and give it to its driver")
    distortion = () if rectified or not any(info.d) else tuple(info.d)
    if distortion and info.distortion_model not in LENSES:
        raise InputError(f"the lens model '{info.distortion_model}' is not one of {', '.join(LENSES)}")
    roi, across, down = info.roi, info.binning_x or 1, info.binning_y or 1
    return Camera(
        width=(roi.width or info.width) // across,
        height=(roi.height or info.height) // down,
        fx=matrix[0][0] / across,
        fy=matrix[1][1] / down,
        cx=(matrix[0][2] - roi.x_offset + 0.5) / across - 0.5,
        cy=(matrix[1][2] - roi.y_offset + 0.5) / down - 0.5,
        model=LENSES[info.distortion_model] if distortion else "pinhole",
        distortion=distortion,
    )


class Pixels:
    """Turns messages into uint8 arrays, grey or BGR."""

    def __init__(self) -> None:
        self._bits = 8  # the most that a 16-bit image has used so far; many sensors fill only 10 or 12

    def __call__(self, message: Image | CompressedImage) -> Any:
        data = np.frombuffer(message.data, np.uint8)
        try:
            if isinstance(message, CompressedImage):
                image = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
            else:
                image = _unpacked(message, data)
        except (cv2.error, ValueError):
            image = None
        if image is None or not image.size:
            raise InputError("an image's data is damaged, or does not match its size")
        if image.dtype == np.uint16:
            self._bits = max(self._bits, int(image.max()).bit_length())
            return (image >> self._bits - 8).astype(np.uint8)
        return image


def _unpacked(message: Image, data: Any) -> Any:
    if (layout := ENCODINGS.get(message.encoding.lower())) is None:
        raise InputError(f"the image encoding '{message.encoding:.40}' is not supported")
    size, channels, conversion = layout
    rows = data.reshape(message.height, message.step)[:, : message.width * channels * size].copy()
    values = rows.view(f"{'>' if message.is_bigendian else '<'}u{size}").astype(f"u{size}")
    image = values.reshape(message.height, message.width, channels)
    image = cv2.cvtColor(image, getattr(cv2, f"COLOR_{conversion}")) if conversion else image
    return image[..., 0] if image.shape[2] == 1 else image
