"""BRISK descriptors (Leutenegger, Chli and Siegwart, 2011) at one size.

The pattern and the order of the bits are those of OpenCV at a keypoint size of 16, which stored maps and the
vocabulary hold. OpenCV takes three times as long, and first tabulates every scale and turn of the pattern.
"""

import math

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_core.messages import DESCRIPTOR_BYTES

RINGS = ((0.0, 1), (2.465, 10), (4.165, 14), (6.29, 15), (9.18, 20))  # radius in pattern units, and points
UNIT = 30 ** (15 / 64)  # pixels
SHORT, LONG = 5.85, 8.2  # units: nearer pairs of points give the bits, and farther ones the direction
BLUR = 1.3  # half the side of a point's box, in half spacings of its ring
TURNS = 1024  # directions that the pattern can take
MARGIN = 32  # pixels of mirrored image, which hold the pattern of a keypoint on the edge


def _pattern() -> tuple[Array, Array, Array]:
    """Each point's x, y and half box in pixels; its weight in the gradient; and the pairs that give bits."""
    radius, count, number = np.array([(r, n, k) for r, n in RINGS for k in range(n)]).T
    points = radius * np.exp(2j * np.pi * number / count)
    half = BLUR * np.where(radius > 0, radius * np.sin(np.pi / count), 0.5)
    way = points - points[:, None]
    pull = np.divide(1, way.conj(), np.zeros_like(way), where=np.abs(way) > LONG).sum(axis=1)
    pairs = np.argwhere(np.tril(np.abs(way) < SHORT, -1)).astype(np.uint8)
    return UNIT * np.array([points.real, points.imag, half]), np.array([pull.real, pull.imag]), pairs


POINTS, PULL, PAIRS = _pattern()


def describe(grey: Array, pixels: Array) -> Array:
    sums = cv2.integral(cv2.copyMakeBorder(grey, *[MARGIN] * 4, cv2.BORDER_REFLECT))
    inside = np.clip(np.nan_to_num(pixels), 0, np.array(grey.shape[::-1]) - 1)
    descriptors = np.empty((len(pixels), DESCRIPTOR_BYTES), np.uint8)
    _describe(sums, np.array(inside + MARGIN + 0.5, float, order="C"), descriptors)
    return descriptors


@kernel
def _describe(sums: Array, centres: Array, descriptors: Array) -> None:
    means = np.empty(POINTS.shape[1])
    for n in np.argsort(centres[:, 1]):  # from the top down, so that the rows in use stay in the cache
        _sample(sums, centres[n, 0], centres[n, 1], 0.0, means)
        x = y = 0.0
        for k in range(len(means)):
            x, y = x + means[k] * PULL[0, k], y + means[k] * PULL[1, k]
        turn = int(math.atan2(y, x) / (2 * math.pi) * TURNS + 0.5)
        _sample(sums, centres[n, 0], centres[n, 1], turn * 2 * math.pi / TURNS, means)
        for byte in range(DESCRIPTOR_BYTES):
            value = 0
            for bit in range(8):
                value |= (means[PAIRS[8 * byte + bit, 0]] > means[PAIRS[8 * byte + bit, 1]]) << bit
            descriptors[n, byte] = value


@kernel
def _sample(sums: Array, x: float, y: float, angle: float, means: Array) -> None:
    """The mean of each point's box, whose edges may cut through pixels."""
    cos, sin = math.cos(angle), math.sin(angle)
    for k in range(len(means)):
        u, v = x + cos * POINTS[0, k] - sin * POINTS[1, k], y + sin * POINTS[0, k] + cos * POINTS[1, k]
        half = POINTS[2, k]
        left, right, top, bottom = u - half, u + half, v - half, v + half
        above, below, one = np.uint64(int(top)), np.uint64(int(bottom)), np.uint64(1)
        inner = _strip(sums, above, below, left, right)
        first, last = (
            _strip(sums, above, above + one, left, right),
            _strip(sums, below, below + one, left, right),
        )
        means[k] = (inner - first * (top - int(top)) + last * (bottom - int(bottom))) / (4 * half * half)


@kernel
def _strip(sums: Array, top: np.uint64, bottom: np.uint64, left: float, right: float) -> float:
    """The sum over whole rows. Differences come first, since the integral of a huge image wraps round."""
    start, stop, one = np.uint64(int(left)), np.uint64(int(right)), np.uint64(1)
    a, b = sums[bottom, start] - sums[top, start], sums[bottom, start + one] - sums[top, start + one]
    c, d = sums[bottom, stop] - sums[top, stop], sums[bottom, stop + one] - sums[top, stop + one]
    return np.int32(c - a) - np.int32(b - a) * (left - int(left)) + np.int32(d - c) * (right - int(right))
