"""Pyramidal Lucas–Kanade flow from one frame to the next, unaffected by changes of exposure."""

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_tracker.features.lanes import WIDTH, Lanes, load, store
from scalix_tracker.features.squares import (
    ACROSS,
    DOWN,
    FREE,
    RIMMED,
    TEMPLATE,
    WINDOW,
    centre,
    discount_exposure,
    dot,
    split_rimmed,
)

LEVELS = 4
SIZE = 12  # pixels a side of the window, on every level
MARGIN = 16  # pixels of padding around every level
ITERATIONS = 8
SETTLED = 0.05  # pixels; a shorter step ends the search


class Pyramid:
    def __init__(self, grey: Array) -> None:
        self.grey = grey
        self.levels: list[Array] = []
        for level in range(LEVELS):
            grey = cv2.pyrDown(grey) if level else grey
            self.levels.append(cv2.copyMakeBorder(grey, *[MARGIN] * 4, cv2.BORDER_REPLICATE))

    def bare(self, level: int) -> Array:
        """Without its padding, as float32."""
        return self.levels[level][MARGIN:-MARGIN, MARGIN:-MARGIN].astype(np.float32)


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
    first, second = before.bare(level), after.bare(level)
    window = cv2.createHanningWindow(first.shape[::-1], cv2.CV_32F)
    shift = cv2.phaseCorrelate(first - first.mean(), second - second.mean(), np.sqrt(np.abs(window)))[0]
    return np.nan_to_num(shift) * 2**level


@kernel
def _cut(image: Array, x: float, y: float, size: int, squares: Array, square: int) -> bool:
    """Sample the square around (x, y). False if it leaves the image."""
    left, top, width = x + MARGIN - (size - 1) / 2, y + MARGIN - (size - 1) / 2, image.shape[1]
    if not (0 <= left < width - size - 1 and 0 <= top < len(image) - size - 1):  # lanes reach the next row
        return False
    at, right, down = int(top) * width + int(left), left - int(left), top - int(top)
    upper = _between_columns(image, at, right)
    for row in range(size):
        lower = _between_columns(image, at + (row + 1) * width, right)
        store(squares, square + row * WIDTH, upper + (lower - upper) * down)
        upper = lower
    return True


@kernel
def _between_columns(image: Array, at: int, right: float) -> Lanes:
    return load(image, at) + (load(image, at + 1) - load(image, at)) * right


@kernel
def _follow(
    before: Array, after: Array, pixels: Array, shrink: float, found: Array, correlation: Array
) -> None:
    squares = np.zeros(FREE, np.float32)
    for n in range(len(pixels)):
        correlation[n] = 0
        if not _cut(before, pixels[n, 0] * shrink, pixels[n, 1] * shrink, SIZE + 2, squares, RIMMED):
            continue
        split_rimmed(squares, SIZE)
        discount_exposure(squares, ACROSS, SIZE)
        discount_exposure(squares, DOWN, SIZE)
        xx, yy = dot(squares, ACROSS, ACROSS, SIZE), dot(squares, DOWN, DOWN, SIZE)
        damping = 0.01 * (xx + yy) + 1e-9  # along a straight edge, stay with the guess
        xx, xy, yy = xx + damping, dot(squares, ACROSS, DOWN, SIZE), yy + damping
        x, y = found[n, 0] * shrink, found[n, 1] * shrink
        for _ in range(ITERATIONS):
            if not _cut(after, x, y, SIZE, squares, WINDOW):
                correlation[n] = 0
                break
            gain = centre(squares, WINDOW, SIZE)
            correlation[n] = gain * dot(squares, WINDOW, TEMPLATE, SIZE)
            ex, ey = gain * dot(squares, WINDOW, ACROSS, SIZE), gain * dot(squares, WINDOW, DOWN, SIZE)
            dx, dy = (yy * ex - xy * ey) / (xx * yy - xy * xy), (xx * ey - xy * ex) / (xx * yy - xy * xy)
            x, y = x - dx, y - dy
            if dx * dx + dy * dy < (SETTLED / shrink) ** 2:
                break
        if correlation[n] > 0.5:  # a level that found nothing passes the guess on
            found[n, 0], found[n, 1] = x / shrink, y / shrink
