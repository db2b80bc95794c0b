"""Descriptors by which another camera, or another viewpoint, knows a keypoint again.

BRISK looks at a fixed number of pixels. These look at a fixed size in metres, upright against gravity, and
hold a histogram of gradients as SIFT does, which bears a slanted view. Each bin is kept as one bit.
"""

import math

import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.kernels import kernel
from scalix_core.messages import PLACE_DESCRIPTOR_BYTES
from scalix_tracker.features.flow import MARGIN, Pyramid

RADIUS = 0.12  # metres, half a patch's side
ANGLES = (0.025, 0.11)  # radians; beyond them a patch would hold too few pixels, or too much of the view
STEEP = 0.7  # cosine between a ray and the vertical, above which gravity gives a patch no direction
CELLS, DIRECTIONS = 4, 8  # along a side, and in each cell
SIDE = 16  # gradients along a side
SET_BIN = 0.4  # share of the mean bin, above which a bit is set; about half are
UPRIGHT = (0.0, -1.0, 0.0)  # up, where nothing is known of it

GRID = (np.indices((SIDE + 2,) * 2).reshape(2, -1) - (SIDE + 1) / 2).astype(np.float32)  # rows, then columns
_offsets = np.arange(SIDE) - (SIDE - 1) / 2
_nearness = 1 - np.abs(_offsets * CELLS / SIDE - (np.arange(CELLS)[:, None] - (CELLS - 1) / 2))
POOLING = (_nearness.clip(0) * np.exp(-((_offsets / SIDE) ** 2) / 0.4)).astype(np.float32)  # (CELLS, SIDE)


def describe(pyramid: Pyramid, camera: Camera, rays: Array, inverse_depth: Array, up: Array | None) -> Array:
    """From rays (N, 2), their inverse depths in metres, and the direction against gravity in the camera."""
    steps = np.clip(RADIUS * np.nan_to_num(inverse_depth), *ANGLES) * camera.focal / (SIDE / 2)
    levels = np.log2(steps).round().clip(0, len(pyramid.levels) - 1)
    pixels = camera.project(rays) / 2 ** levels[:, None] + MARGIN
    keypoints = np.column_stack([rays, pixels, steps / 2**levels])
    up = np.array(up if up is not None and 0 < np.linalg.norm(up) < np.inf else UPRIGHT, float)
    descriptors = np.empty((len(rays), PLACE_DESCRIPTOR_BYTES), np.uint8)
    for level, image in enumerate(pyramid.levels):
        _describe(image, keypoints, up / np.linalg.norm(up), np.flatnonzero(levels == level), descriptors)
    return descriptors


@kernel
def _describe(image: Array, keypoints: Array, up: Array, rows: Array, out: Array) -> None:
    patch, bins = np.empty((SIDE + 2, SIDE + 2), np.float32), np.empty(CELLS**2 * DIRECTIONS, np.float32)
    columns, samples = np.empty((CELLS, DIRECTIONS, SIDE), np.float32), np.empty((2, patch.size), np.float32)
    places = np.empty(patch.size, np.uint32)
    for n in rows:
        ray_x, ray_y, x, y, step = keypoints[n]
        a, b, c, d, steep = _axes(ray_x, ray_y, up)
        a, b, c, d = step * a, step * b, step * c, step * d
        _cut(image, (x, y, a, b, c, d), places, samples, patch.ravel())
        if steep:
            cos, sin = _towards_light(patch)
            turned = (x, y, a * cos + b * sin, b * cos - a * sin, c * cos + d * sin, d * cos - c * sin)
            _cut(image, turned, places, samples, patch.ravel())
        _histogram(patch, columns, bins)
        threshold = SET_BIN * bins.mean()
        for byte in range(PLACE_DESCRIPTOR_BYTES):
            value = 0
            for bit in range(8):
                value |= (bins[8 * byte + bit] > threshold) << bit
            out[n, byte] = value


@kernel
def _axes(x: float, y: float, up: Array) -> tuple[float, float, float, float, bool]:
    """Right and down on the plane square to a ray, as the image shows them. Also whether the ray is steep."""
    length = math.sqrt(x * x + y * y + 1)
    steep = abs(x * up[0] + y * up[1] + up[2]) > STEEP * length
    up_x, up_y, up_z = UPRIGHT if steep else (up[0], up[1], up[2])
    u, v, w = y * up_z - up_y, up_x - x * up_z, x * up_y - y * up_x
    size = math.sqrt(u * u + v * v + w * w)
    u, v, w = u / size, v / size, w / size
    p, q, r = (y * w - v) / length, (u - x * w) / length, (x * v - y * u) / length
    return u - x * w, p - x * r, v - y * w, q - y * r, steep


@kernel
def _cut(image: Array, warp: tuple[float, ...], places: Array, shares: Array, patch: Array) -> None:
    """Sample around (x, y) along the columns of [[a, b], [c, d]]. The image's edge goes on outwards."""
    x, y = np.float32(warp[0]), np.float32(warp[1])
    a, b, c, d = np.float32(warp[2]), np.float32(warp[3]), np.float32(warp[4]), np.float32(warp[5])
    right, bottom, zero = np.float32(image.shape[1] - 2), np.float32(image.shape[0] - 2), np.float32(0)
    width, flat, one = np.uint32(image.shape[1]), image.ravel(), np.uint32(1)
    for k in range(len(patch)):  # apart from the reading, so that it vectorises
        u = max(zero, min(right, x + a * GRID[1, k] + b * GRID[0, k]))
        v = max(zero, min(bottom, y + c * GRID[1, k] + d * GRID[0, k]))
        shares[0, k], shares[1, k] = u - np.floor(u), v - np.floor(v)
        places[k] = np.int32(v) * np.int32(width) + np.int32(u)
    for k in range(len(patch)):
        at, across = places[k], shares[0, k]
        upper, lower = np.float32(flat[at]), np.float32(flat[at + width])
        upper += across * (np.float32(flat[at + one]) - upper)
        lower += across * (np.float32(flat[at + width + one]) - lower)
        patch[k] = upper + (lower - upper) * shares[1, k]


@kernel
def _towards_light(patch: Array) -> tuple[float, float]:
    """The direction of the intensity centroid, as in ORB."""
    middle, x, y = (SIDE + 1) / 2, 0.0, 0.0
    for i in range(SIDE + 2):
        for j in range(SIDE + 2):
            weighted = patch[i, j] * max(middle**2 - (i - middle) ** 2 - (j - middle) ** 2, 0.0)
            x, y = x + weighted * (j - middle), y + weighted * (i - middle)
    angle = math.atan2(y, x)
    return math.cos(angle), math.sin(angle)


@kernel
def _histogram(patch: Array, columns: Array, bins: Array) -> None:
    """A gradient counts for each direction within 45° of it, by its projection less that at 45°."""
    diagonal, zero = np.float32(0.5**0.5), np.float32(0)
    columns[:] = 0
    for i in range(SIDE):
        cell = min(max((2 * i + 1 - SIDE // CELLS) * CELLS // (2 * SIDE), 0), CELLS - 2)  # and the next
        first, second = POOLING[cell, i], POOLING[cell + 1, i]
        for j in range(SIDE):
            x, y = patch[i + 1, j + 2] - patch[i + 1, j], patch[i + 2, j + 1] - patch[i, j + 1]
            u, v, least = diagonal * (x + y), diagonal * (y - x), diagonal * np.sqrt(x * x + y * y)
            for direction, along in enumerate((x, u, y, v, -x, -u, -y, -v)):
                share = max(along - least, zero)
                columns[cell, direction, j] += first * share
                columns[cell + 1, direction, j] += second * share
    for k in range(len(bins)):
        total = zero
        for j in range(SIDE):
            total += (
                columns[k // (CELLS * DIRECTIONS), k % DIRECTIONS, j] * POOLING[k // DIRECTIONS % CELLS, j]
            )
        bins[k] = total
