"""Which face each ray meets first."""

import numpy as np
from numba import njit

from scalix_core.arrays import Array

# Offsets within a pixel: the centre, which gives the depth, then a rotated grid that smooths edges.
SAMPLES = np.array([(0, 0), (-0.125, -0.375), (0.375, -0.125), (0.125, 0.375), (-0.375, 0.125)])


def nearest_faces(corners: Array, planes: Array, width: int, height: int) -> Array:
    """The face (height, samples, width) at each sample, or -1.

    `corners` (F, 4, 3) are homogeneous pixels, and `planes` (F, 3) give inverse depth from (x, y, 1).
    """
    # A ray is inside a face when it lies on the inner side of the four planes through the camera and an
    # edge. This holds for corners behind the camera too, so nothing needs clipping.
    edges = np.cross(corners, np.roll(corners, -1, axis=1))
    in_front = (corners[..., 2] > 1e-6).all(axis=1)
    rows = corners[..., 1] / np.maximum(corners[..., 2], 1e-6)
    top, bottom = np.where(in_front, rows.min(axis=1), 0), np.where(in_front, rows.max(axis=1), height)
    return _scan(edges, planes, top - 0.5, bottom + 0.5, width, height)


@njit(cache=True, nogil=True, error_model="numpy")
def _scan(edges: Array, planes: Array, top: Array, bottom: Array, width: int, height: int) -> Array:
    faces = np.full((height, len(SAMPLES), width), -1, np.int32)
    nearest = np.empty((len(SAMPLES), width), np.float32)
    for row in range(height):
        nearest[:] = 0
        for face in range(len(edges)):
            if not top[face] <= row <= bottom[face]:
                continue
            for sample in range(len(SAMPLES)):
                dx, y = SAMPLES[sample, 0], row + SAMPLES[sample, 1]
                left, right = 0.0, width - 1.0
                for edge in range(4):
                    slope = edges[face, edge, 0]
                    offset = slope * dx + edges[face, edge, 1] * y + edges[face, edge, 2]
                    if slope > 0:
                        left = max(left, -offset / slope - 1e-6)
                    elif slope < 0:
                        right = min(right, -offset / slope + 1e-6)
                    elif offset < 0:
                        right = -1.0
                if left <= right:
                    first, end = int(np.ceil(left)), int(right) + 1
                    start = planes[face, 0] * (first + dx) + planes[face, 1] * y + planes[face, 2]
                    _fill(
                        nearest[sample, first:end],
                        faces[row, sample, first:end],
                        face,
                        start,
                        planes[face, 0],
                    )
    return faces


@njit(cache=True, nogil=True, inline="always")
def _fill(nearest: Array, faces: Array, face: int, start: float, step: float) -> None:
    for i in range(len(nearest)):
        inverse_depth = np.float32(start) + np.float32(step) * np.float32(np.int32(i))
        closer = inverse_depth > nearest[i]
        faces[i] = face if closer else faces[i]
        nearest[i] = inverse_depth if closer else nearest[i]
