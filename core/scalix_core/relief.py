"""A keyframe's depth on a grid coarse enough to keep in a map. It shows the surfaces that have no corners."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

RELIEF_SAMPLES = 2048  # at most
MOST_SIGMA = 0.5  # share of the depth; the sky, for one, has more


@dataclass(frozen=True)
class Relief:
    depth: Array  # (h, w) float16, the network's, in metres before scaling; 0 for none
    bounds: Array  # (4,) float32: x/z and y/z of the image's top left corner, then of its bottom right

    @classmethod
    def of(cls, depth: Array, variance: Array, camera: Camera, mask: Array | None) -> "Relief":
        """From maps that span the image of this pinhole camera, at any size."""
        size = _size(camera.width, camera.height, RELIEF_SAMPLES)
        depth, variance = picked(depth, size), picked(variance, size)
        known = (depth > 0) & (depth < np.finfo(np.float16).max) & (variance <= (MOST_SIGMA * depth) ** 2)
        if mask is not None:
            known &= unmasked(mask, size)
        return cls(np.where(known, depth, 0).astype(np.float16), bounds_of(camera))


def bounds_of(camera: Camera) -> Array:
    corners = np.array([[0, 0], [camera.width, camera.height]]) - 0.5
    return camera.unproject(corners).ravel().astype(np.float32)


def picked(values: Array, size: tuple[int, int]) -> Array:
    """Samples, not means: a mean across an edge would hang between two surfaces."""
    return cv2.resize(values, size, interpolation=cv2.INTER_NEAREST_EXACT)


def shrunk(values: Array, samples: float) -> Array:
    """An image picked down to at most so many samples."""
    return picked(values, _size(values.shape[1], values.shape[0], samples))


def _size(width: int, height: int, samples: float) -> tuple[int, int]:
    shrink = min(1.0, math.sqrt(samples / (width * height)))
    return max(1, int(width * shrink)), max(1, int(height * shrink))


def unmasked(mask: Array, size: tuple[int, int]) -> Array:
    """The cells in which the mask excludes no pixel."""
    return cv2.resize((mask == 0).astype(np.float32), size, interpolation=cv2.INTER_AREA) == 0
