"""A camera's messages as Scalix takes them."""

import math
import re
from typing import Any

import cv2
import numpy as np
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from scalix_api import Camera, InputError

POLYNOMIALS, FISHEYES = ("plumb_bob", "rational_polynomial"), ("equidistant", "fisheye")
RECTIFIED_TOPIC = re.compile(
    r"(?i)image_rect|(?<![a-z])(?<!non_)(?<!not_)(rect|rectified|undistorted)(?![a-z])"
)
# RealSense's driver long called a fisheye plumb_bob. No other lens sees so far (in focal lengths from the
# centre to a corner) with so small a k1 and so large a p1 or p2.
FISHEYE_REACH, FISHEYE_K1, WIDE_TANGENTIAL = 1.3, 0.2, 0.02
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
ENCODINGS["8uc4"] = ENCODINGS["bgra8"]
PLANAR = {"nv12": cv2.COLOR_YUV2BGR_NV12, "nv21": cv2.COLOR_YUV2BGR_NV21}


def camera_of(info: CameraInfo, rectified: bool) -> Camera:
    """Of the images as they are sent: cropped to the region of interest, then binned."""
    rectified = rectified or not info.k[0]  # some drivers fill in only one of the two matrices
    matrix = np.reshape(info.p if rectified and info.p[0] else info.k, (3, -1)).tolist()
    if not matrix[0][0] > 0:
        raise InputError("camera_info holds no calibration: calibrate the camera, and give it to its driver")
    model, distortion = ("pinhole", ()) if rectified else _lens(info)
    roi, across, down = info.roi, info.binning_x or 1, info.binning_y or 1
    return Camera(
        width=(roi.width or info.width) // across,
        height=(roi.height or info.height) // down,
        fx=matrix[0][0] / across,
        fy=matrix[1][1] / down,
        cx=(matrix[0][2] - roi.x_offset + 0.5) / across - 0.5,
        cy=(matrix[1][2] - roi.y_offset + 0.5) / down - 0.5,
        model=model,
        distortion=distortion,
    )


def _lens(info: CameraInfo) -> tuple[str, tuple[float, ...]]:
    """Drivers pad the coefficients with zeros, to 5, 8 or 14, whatever the model."""
    name, k = info.distortion_model, [*info.d, *[0.0] * 8]
    used = max((place + 1 for place, value in enumerate(k) if value), default=0)
    if used and name not in POLYNOMIALS + FISHEYES:
        raise InputError(f"the lens model '{name}' is not one of {', '.join(POLYNOMIALS + FISHEYES)}")
    wide = info.k[4] > 0 and math.hypot(info.k[2] / info.k[0], info.k[5] / info.k[4]) >= FISHEYE_REACH
    mislabelled = wide and used <= 4 and abs(k[0]) <= FISHEYE_K1 and max(map(abs, k[2:4])) > WIDE_TANGENTIAL
    if name in FISHEYES or (name == "plumb_bob" and mislabelled):
        model, count = "equidistant", 4
    else:
        model, count = ("pinhole", 0) if not used else ("radtan", 5) if used <= 5 else ("rational", 8)
    if used > count:
        raise InputError(f"camera_info has {used} distortion coefficients, and a {model} lens takes {count}")
    return model, tuple(k[:count])


class Pixels:
    """Turns messages into uint8 arrays, grey or BGR."""

    def __init__(self) -> None:
        self._bits = 8  # the most that a 16-bit image has used so far; many sensors fill only 10 or 12

    def __call__(self, message: Image | CompressedImage) -> Any:
        data = np.frombuffer(message.data, np.uint8)
        try:
            if isinstance(message, CompressedImage):
                image = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
                if image is not None and image.ndim == 2 and (conversion := mosaic_of(message)):
                    image = cv2.cvtColor(image, getattr(cv2, f"COLOR_{conversion}"))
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


def mosaic_of(message: CompressedImage) -> str:
    """The conversion, if image_transport packed a Bayer mosaic as it is: `bayer_rggb8; png compressed`."""
    encoding = message.format.partition(";")[0].strip().lower()
    return ENCODINGS[encoding][2] if encoding.startswith("bayer") and encoding in ENCODINGS else ""


def _unpacked(message: Image, data: Any) -> Any:
    if planar := PLANAR.get(message.encoding.lower()):  # some drivers count the colour's rows in the step
        count = message.height * 3 // 2
        step = min(message.step, len(data) // max(count, 1))
        planes = data[: count * step].reshape(count, step)[:, : message.width]
        return cv2.cvtColor(planes.reshape(count, message.width), planar)
    if (layout := ENCODINGS.get(message.encoding.lower())) is None:
        raise InputError(f"the image encoding '{message.encoding:.40}' is not supported")
    size, channels, conversion = layout
    rows = data.reshape(message.height, message.step)[:, : message.width * channels * size].copy()
    values = rows.view(f"{'>' if message.is_bigendian else '<'}u{size}").astype(f"u{size}")
    image = values.reshape(message.height, message.width, channels)
    image = cv2.cvtColor(image, getattr(cv2, f"COLOR_{conversion}")) if conversion else image
    return image[..., 0] if image.shape[2] == 1 else image
