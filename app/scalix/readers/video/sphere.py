"""360° video: a pinhole camera's view, cut from the middle of an equirectangular picture."""

import math
import struct
from dataclasses import dataclass
from functools import lru_cache

import av
import cv2
import numpy as np

from scalix.readers.footage import Size
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera

VIEW_ACROSS = math.radians(90)  # a wider pinhole picture is unlike those that the depth network knows
VIEW_SHAPE = 3 / 4
WHOLE, CUBE, PART, HALF = range(4)  # FFmpeg's projections; those after them come from one ordinary lens
MAPPING = struct.Struct("=i12x4I")  # its AVSphericalMapping: projection, a pose, and what each edge lacks
ONE_EYE = {1: (0.5, 1.0), 2: (1.0, 0.5)}  # its share of the picture, by FFmpeg's AVStereo3DType
SMALLEST_ANGLE = math.radians(10)  # from the view's axis to its edge


@dataclass(frozen=True)
class Sphere:
    size: Size  # of the whole picture
    eye: tuple[float, float]  # the share of its width and height that the first eye takes
    across: float  # radians of longitude in that share
    top: float  # radians of latitude above the horizon
    bottom: float  # and below it

    @property
    def camera(self) -> Camera:
        """As sharp at its centre as the picture is."""
        focal = self.size[0] * self.eye[0] / self.across
        half_width = math.tan(min(VIEW_ACROSS, self.across) / 2)
        half_height = min(VIEW_SHAPE * half_width, math.tan(min(self.top, self.bottom)))
        width, height = (max(1, round(2 * focal * half)) for half in (half_width, half_height))
        return Camera.from_focal(width, height, focal)

    def needed(self, view: Size) -> Size:
        """The picture's size that is enough for a view of this size."""
        shrink = min(1.0, view[0] / self.camera.width)
        return max(1, round(self.size[0] * shrink)), max(1, round(self.size[1] * shrink))

    def view(self, picture: Array, size: Size) -> Array:
        lookup = _lookup(self, (picture.shape[1], picture.shape[0]), size)
        return cv2.remap(picture, lookup, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def tagged_sphere(frame: av.VideoFrame, size: Size, name: str) -> Sphere | None:
    mapping, stereo = (frame.side_data.get(kind) for kind in ("SPHERICAL", "STEREO3D"))
    if mapping is None:
        return None
    projection, *bounds = MAPPING.unpack_from(bytes(mapping))
    if projection == CUBE:
        raise InputError(
            f"{name} is 360° video on a cube: cut a view with ffmpeg -vf v360=c3x2:flat, and give that"
        )
    if projection not in (WHOLE, PART, HALF):
        return None
    left, top, right, bottom = (bound / 2**32 if projection == PART else 0 for bound in bounds)
    across = math.pi if projection == HALF else 2 * math.pi * (1 - left - right)
    eye = ONE_EYE.get(struct.unpack_from("=i", bytes(stereo))[0] if stereo is not None else 0, (1.0, 1.0))
    sphere = Sphere(size, eye, across, math.pi * (0.5 - top), math.pi * (0.5 - bottom))
    if min(across / 2, sphere.top, sphere.bottom) < SMALLEST_ANGLE:
        raise InputError(f"{name} is a part of a 360° video that shows too little of the horizon")
    return sphere


@lru_cache(maxsize=4)
def _lookup(sphere: Sphere, picture: Size, view: Size) -> Array:
    """For each pixel of the view, its place in the picture (H, W, 2)."""
    camera = sphere.camera.resized(*view)
    x, y = np.meshgrid(
        (np.arange(view[0]) - camera.cx) / camera.fx, (np.arange(view[1]) - camera.cy) / camera.fy
    )
    right, down = np.arctan(x), np.arctan2(y, np.hypot(x, 1))
    shares = np.dstack([0.5 + right / sphere.across, (sphere.top + down) / (sphere.top + sphere.bottom)])
    return (shares * sphere.eye * picture - 0.5).astype(np.float32)
