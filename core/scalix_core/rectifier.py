"""Turns a camera's images into those of an ideal pinhole camera of a workable size."""

import math
from dataclasses import replace

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

WIDEST_VIEW = math.radians(110)  # beyond this a pinhole image is mostly stretched edge
# The relative difference of fx and fy above which the depth network would see a squeezed world.
SQUARE_ENOUGH = 0.05


class Rectifier:
    """Everything after this sees `camera`: no distortion, square pixels, and at most `max_pixels` of them."""

    def __init__(self, source: Camera, max_pixels: int) -> None:
        source = working_camera(source, max_pixels)
        self.camera = replace(source, model="pinhole", distortion=())
        self._size = (source.width, source.height)
        self._lookup: Array | None = None
        self.valid: Array | None = None
        """Where the lens saw anything (uint8, 0 or 255), or None for a lens without distortion."""
        if source.model == "equidistant" or any(source.distortion):
            shortest = max(self._size) / 2 / math.tan(WIDEST_VIEW / 2)
            focal = max(source.focal, shortest)
            self.camera = replace(self.camera, fx=focal, fy=focal)
            self._lookup = _lookup(source, self.camera)
            self.valid = self.labels(np.full((source.height, source.width), 255, np.uint8))

    def image(self, image: Array) -> Array:
        return self.undistorted(self.resized(image))

    def resized(self, image: Array) -> Array:
        """Always a new array."""
        if image.shape[1::-1] == self._size:
            return np.array(image, order="C")
        return cv2.resize(np.ascontiguousarray(image), self._size, interpolation=cv2.INTER_AREA)

    def undistorted(self, image: Array) -> Array:
        if self._lookup is None:
            return image
        return cv2.remap(image, self._lookup, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def labels(self, labels: Array) -> Array:
        """For masks and depth maps of any resolution: values are never blended, and unseen pixels are 0."""
        labels = cv2.resize(labels, self._size, interpolation=cv2.INTER_NEAREST_EXACT)
        return labels if self._lookup is None else cv2.remap(labels, self._lookup, None, cv2.INTER_NEAREST)


def working_camera(source: Camera, max_pixels: int) -> Camera:
    """The camera after resizing alone. A reader that resizes to it leaves the rectifier none to do."""
    width, height = float(source.width), float(source.height)
    if abs(math.log(ratio := source.fx / source.fy)) > SQUARE_ENOUGH:
        width, height = width / max(ratio, 1), height * min(ratio, 1)
    shrink = min(1.0, math.sqrt(max_pixels / (width * height)))
    if (width * shrink, height * shrink) == (source.width, source.height):
        return source
    even = max(2, 2 * math.floor(width * shrink / 2))  # FFmpeg scales 3 times slower to an odd width
    return source.resized(even, max(1, math.floor(height * min(even / width, shrink))))


def _lookup(source: Camera, ideal: Camera) -> Array:
    """For each ideal pixel, the source pixel (H, W, 2); off the image where the lens model does not hold."""
    lens = cv2.fisheye if source.model == "equidistant" else cv2
    size, k = (ideal.width, ideal.height), np.array(source.distortion)
    lookup = np.dstack(
        lens.initUndistortRectifyMap(source.matrix, k, np.eye(3), ideal.matrix, size, cv2.CV_32FC1)
    )
    x, y = (np.arange(ideal.width) - ideal.cx) / ideal.fx, (np.arange(ideal.height) - ideal.cy) / ideal.fy
    radius = np.hypot(x, y[:, None])
    # A fitted polynomial can turn back inside the view, and would show the image a second time, mirrored.
    radii = np.linspace(0, radius.max(), 200)
    rays = np.column_stack([radii, np.zeros_like(radii)])
    reach = source.project(rays)[:, 0] - source.project(-rays)[:, 0]  # the tangential terms cancel
    if len(turns := np.flatnonzero(np.diff(reach) <= 0)):
        lookup[radius > radii[turns[0]]] = -1
    return lookup
