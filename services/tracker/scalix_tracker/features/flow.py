"""Pyramidal Lucas–Kanade flow from one frame to the next, unaffected by changes of exposure."""

import math

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel

LEVELS = 4
WINDOW = 12  # pixels a side, on every level
MARGIN = 16  # pixels of padding around every level
ITERATIONS = 8
SETTLED = 0.05  # pixels; a shorter step ends the search
AREA = WINDOW * WINDOW


class Pyramid:
    def __init__(self, grey: Array) -> None:
        self.grey = grey
        self.levels: list[Array] = []
        for level in range(LEVELS):
            grey = cv2.pyrDown(grey) if level else grey
            self.levels.append(
                cv2.copyMakeBorder(grey, *[MARGIN] * 4, cv2.BORDER_REPLICATE).astype(np.float32)
            )


def follow(
    before: Pyramid, after: Pyramid, pixels: Array, guess: Array, levels: int, finest: int = 0
) -> tuple[Array, Array]:
    """Where the pixels (N, 2) went, and how well each window correlates there."""
    found, correlation = np.array(guess, float, order="C"), np.zeros(len(pixels))
    for level in reversed(range(finest, levels)):
        _follow(before.levels[level], after.levels[level], pixels, 0.5**level, found, correlation)
    return found, correlation


def overall_shift(before: Pyramid, after: Pyramid) -> Array:
    """The shift in pixels that best aligns the whole images. It finds turns too sudden for `follow`."""
    level = LEVELS - 2
    first, second = (
        pyramid.levels[level][MARGIN:-MARGIN, MARGIN:-MARGIN].copy() for pyramid in (before, after)
    )
    window = cv2.createHanningWindow(first.shape[::-1], cv2.CV_32F)
    shift = cv2.phaseCorrelate(first - first.mean(), second - second.mean(), np.sqrt(np.abs(window)))[0]
    return np.nan_to_num(shift) * 2**level


@kernel
def _cut(image: Array, x: float, y: float, size: int, window: Array) -> bool:
    """Sample the square around (x, y) row by row. False if it leaves the image."""
    left, top = x + MARGIN - (size - 1) / 2, y + MARGIN - (size - 1) / 2
    if not (0 <= left < image.shape[1] - size - 1 and 0 <= top < image.shape[0] - size - 1):
        return False
    column, row = np.uint64(left), np.uint64(top)  # unsigned indices need no wrap-around, so they vectorise
    a, b, one = np.float32(left - column), np.float32(top - row), np.uint64(1)
    for i in range(np.uint64(size)):
        for j in range(np.uint64(size)):
            r, c = row + i, column + j
            upper = image[r, c] + a * (image[r, c + one] - image[r, c])
            lower = image[r + one, c] + a * (image[r + one, c + one] - image[r + one, c])
            window[i * np.uint64(size) + j] = upper + b * (lower - upper)
    return True


@kernel
def normalise(values: Array) -> float:
    """Make the mean 0 and the norm 1. Returns the factor applied."""
    total, energy = np.float32(0), np.float32(1e-3)
    for k in range(len(values)):
        total += values[k]
    mean = total / np.float32(len(values))
    for k in range(len(values)):
        values[k] -= mean
        energy += values[k] * values[k]
    gain = np.float32(1 / math.sqrt(energy))
    for k in range(len(values)):
        values[k] *= gain
    return float(gain)


@kernel
def dot(first: Array, second: Array) -> float:
    total = np.float32(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return float(total)


@kernel
def split_rimmed(rimmed: Array, size: int, template: Array, gx: Array, gy: Array) -> None:
    """From a square with a rim of one pixel: its normalised inside, and the gradient of that."""
    for i in range(size):
        for j in range(size):
            at, k = np.uint64((i + 1) * (size + 2) + j + 1), np.uint64(i * size + j)
            template[k] = rimmed[at]
            gx[k] = rimmed[at + np.uint64(1)] - rimmed[at - np.uint64(1)]
            gy[k] = rimmed[at + np.uint64(size + 2)] - rimmed[at - np.uint64(size + 2)]
    gain = np.float32(0.5 * normalise(template))
    for m in range(len(template)):
        gx[m] *= gain
        gy[m] *= gain


@kernel
def discount_exposure(change: Array, template: Array) -> None:
    """Remove from an image change the part that brightness and contrast could cause as well."""
    total = np.float32(0)
    for k in range(len(change)):
        total += change[k]
    mean, along = total / np.float32(len(change)), np.float32(dot(change, template))
    for k in range(len(change)):
        change[k] -= mean + along * template[k]


@kernel
def _follow(
    before: Array, after: Array, pixels: Array, shrink: float, found: Array, correlation: Array
) -> None:
    rimmed = np.empty((WINDOW + 2) ** 2, np.float32)
    template, window = np.empty(AREA, np.float32), np.empty(AREA, np.float32)
    gx, gy = np.empty(AREA, np.float32), np.empty(AREA, np.float32)
    for n in range(len(pixels)):
        correlation[n] = 0
        if not _cut(before, pixels[n, 0] * shrink, pixels[n, 1] * shrink, WINDOW + 2, rimmed):
            continue
        split_rimmed(rimmed, WINDOW, template, gx, gy)
        discount_exposure(gx, template)
        discount_exposure(gy, template)
        xx, xy, yy = dot(gx, gx), dot(gx, gy), dot(gy, gy)
        damping = 0.01 * (xx + yy) + 1e-9  # along a straight edge, stay with the guess
        xx, yy = xx + damping, yy + damping
        x, y = found[n, 0] * shrink, found[n, 1] * shrink
        for _ in range(ITERATIONS):
            if not _cut(after, x, y, WINDOW, window):
                correlation[n] = 0
                break
            normalise(window)
            correlation[n], ex, ey = dot(window, template), dot(window, gx), dot(window, gy)
            dx, dy = (yy * ex - xy * ey) / (xx * yy - xy * xy), (xx * ey - xy * ex) / (xx * yy - xy * xy)
            x, y = x - dx, y - dy
            if dx * dx + dy * dy < (SETTLED / shrink) ** 2:
                break
        if correlation[n] > 0.5:  # a level that found nothing passes the guess on
            found[n, 0], found[n, 1] = x / shrink, y / shrink
