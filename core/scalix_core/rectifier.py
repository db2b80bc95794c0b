"""Turns a camera's images into those of an ideal pinhole camera of a workable size."""

import math
from dataclasses import replace

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

WIDEST_VIEW = math.radians(110)  # beyond this a pinhole image is mostly stretched edge


class Rectifier:
    """Everything after this sees `camera`: no distortion, and at most `max_pixels` pixels."""

    def __init__(self, source: Camera, max_pixels: int) -> None:
        shrink = math.sqrt(max_pixels / (source.width * source.height))
        if shrink < 1:
            source = source.resized(round(source.width * shrink), round(source.height * shrink))
        self.camera = replace(source, model="pinhole", distortion=())
        self._size = (source.width, source.height)
        self._lookup: Array | None = None
        self.valid: Array | None = None
        """Where the lens saw anything (uint8, 0 or 255), or None if that is everywhere."""
        if source.model == "equidistant" or any(source.distortion):
            shortest = max(self._size) / 2 / math.tan(WIDEST_VIEW / 2)
            focal = max(source.focal, shortest)
            self.camera = replace(self.camera, fx=focal, fy=focal)
            pixels = np.mgrid[: source.height, : source.width][::-1].reshape(2, -1).T
            lookup = source.project(self.camera.unproject(pixels))
            self._lookup = lookup.reshape(source.height, source.width, 2).astype(np.float32)
            self.valid = self.labels(np.full((source.height, source.width), 255, np.uint8))

    def image(self, image: Array) -> Array:
        if image.shape[1::-1] != self._size:
            image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        if self._lookup is None:
            return image
        return cv2.remap(image, self._lookup, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)

    def labels(self, labels: Array) -> Array:
        """For masks and depth maps of any resolution: values are never blended, and unseen pixels are 0."""
        labels = cv2.resize(labels, self._size, interpolation=cv2.INTER_NEAREST_EXACT)
        return labels if self._lookup is None else cv2.remap(labels, self._lookup, None, cv2.INTER_NEAREST)
