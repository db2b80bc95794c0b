"""Affine alignment with the patch a keypoint was born with, which stops flow from drifting off it."""

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import invert_in_place, kernel
from scalix_tracker.features.flow import MARGIN, Pyramid
from scalix_tracker.features.lanes import WIDTH, bilinear, filled, load, store, total
from scalix_tracker.features.squares import (
    ACROSS,
    DOWN,
    FREE,
    RIMMED,
    SQUARE,
    TEMPLATE,
    WINDOW,
    centre,
    discount_exposure,
    dot,
    split_rimmed,
)

SIZE = 13  # pixels a side
WITH_RIM = SIZE + 2
ITERATIONS = 6
SETTLED = 0.03  # pixels
SHAPE_DAMPING = 0.3  # px²; a corner looks the same at any zoom, so the shape needs holding
STEPS = 256  # in which a patch stores a grey level
COLUMNS = np.arange(WIDTH, dtype=np.float32)


def cut(pyramid: Pyramid, pixels: Array) -> tuple[Array, Array]:
    """The patches around pixels (N, 2), each with a rim of one pixel, and how freely each can slide.

    That is the covariance (6, 6) of its position and then its shape, for a unit of misfit.
    The position's is long along an edge, and small on a corner.
    """
    patches = np.zeros((len(pixels), WITH_RIM * WIDTH), np.uint16)
    spread = np.empty((len(pixels), 6, 6), np.float32)
    _cut(pyramid.levels[0], np.array(pixels, float, order="C"), patches, spread)
    return patches, spread


def align(
    pyramid: Pyramid, patches: Array, spread: Array, pixels: Array, shapes: Array
) -> tuple[Array, Array, Array]:
    """Refine where each patch lies and its 2×2 shape in this image. Also returns the correlations."""
    pixels, shapes, correlation = pixels.copy(), shapes.copy(), np.zeros(len(pixels))
    _align(pyramid.levels[0], patches, spread, pixels, shapes, correlation)
    return pixels, shapes, correlation


@kernel
def _is_within(image: Array, pixel: Array, shape: Array, size: int) -> bool:
    half, x, y = (size - 1) / 2, pixel[0] + MARGIN, pixel[1] + MARGIN
    wide, high = half * (abs(shape[0, 0]) + abs(shape[0, 1])), half * (abs(shape[1, 0]) + abs(shape[1, 1]))
    return wide + 1 <= x < image.shape[1] - wide - 2 and high + 1 <= y < image.shape[0] - high - 2


@kernel
def _unpack(patches: Array, n: int, squares: Array) -> None:
    for row in range(WITH_RIM):
        store(squares, RIMMED + row * WIDTH, load(patches, (n * WITH_RIM + row) * WIDTH) * (1 / STEPS))
    split_rimmed(squares, SIZE)


@kernel
def _cut(image: Array, pixels: Array, patches: Array, spread: Array) -> None:
    squares, upright, covariance = np.zeros(FREE + 4 * SQUARE, np.float32), np.zeros((2, 2)), np.empty((6, 6))
    upright[0, 0] = upright[1, 1] = 1
    for n in range(len(pixels)):
        if _is_within(image, pixels[n], upright, WITH_RIM):
            left, top = pixels[n, 0] + MARGIN - WITH_RIM // 2, pixels[n, 1] + MARGIN - WITH_RIM // 2
            for row in range(WITH_RIM):
                grey = bilinear(image, load(COLUMNS, 0) + left, filled(top + row), WITH_RIM)
                store(patches, (n * WITH_RIM + row) * WIDTH, grey * STEPS + 0.5)
        _unpack(patches, n, squares)
        _linearise(squares, covariance)
        for i in range(6):
            for j in range(6):
                spread[n, i, j] = covariance[i, j]


@kernel
def _linearise(squares: Array, covariance: Array) -> None:
    """The inverse of the Gauss–Newton matrix. The six squares from `ACROSS` on become the Jacobian."""
    for axis in range(2):
        for row in range(SIZE):
            slope, at = load(squares, ACROSS + axis * SQUARE + row * WIDTH), 2 * axis * SQUARE + row * WIDTH
            store(squares, FREE + at, slope * (load(COLUMNS, 0) - SIZE // 2))
            store(squares, FREE + SQUARE + at, slope * (row - SIZE // 2))
    for i in range(6):
        discount_exposure(squares, ACROSS + i * SQUARE, SIZE)
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = dot(squares, ACROSS + i * SQUARE, ACROSS + j * SQUARE, SIZE)
    texture = covariance[0, 0] + covariance[1, 1] + 1e-9
    for i in range(6):
        covariance[i, i] += texture * (0.002 if i < 2 else SHAPE_DAMPING)
    invert_in_place(covariance)


@kernel
def _sample(image: Array, pixel: Array, shape: Array, squares: Array) -> None:
    across = load(COLUMNS, 0) - SIZE // 2
    x = across * shape[0, 0] + (pixel[0] + MARGIN - SIZE // 2 * shape[0, 1])
    y = across * shape[1, 0] + (pixel[1] + MARGIN - SIZE // 2 * shape[1, 1])
    for row in range(SIZE):
        grey = bilinear(image, x + row * shape[0, 1], y + row * shape[1, 1], SIZE)
        store(squares, WINDOW + row * WIDTH, grey)


@kernel
def _gradient(squares: Array, gain: float, correlation: float) -> tuple[float, ...]:
    """Of the misfit, by position and shape. Exposure is discounted from the window, not from each slope."""
    x = y = x_down = y_down = filled(0)
    for row in range(SIZE):
        at = row * WIDTH
        misfit = load(squares, WINDOW + at) * gain - load(squares, TEMPLATE + at) * correlation
        by_x, by_y = misfit * load(squares, ACROSS + at), misfit * load(squares, DOWN + at)
        x, x_down = x + by_x, x_down + by_x * (row - SIZE // 2)
        y, y_down = y + by_y, y_down + by_y * (row - SIZE // 2)
    across = load(COLUMNS, 0) - SIZE // 2
    return total(x), total(y), total(x * across), total(x_down), total(y * across), total(y_down)


@kernel
def _align(
    image: Array, patches: Array, spread: Array, pixels: Array, shapes: Array, correlation: Array
) -> None:
    """Inverse compositional Gauss–Newton."""
    squares, step = np.zeros(FREE, np.float32), np.empty(6)
    for n in range(len(pixels)):
        _unpack(patches, n, squares)
        pixel, shape = pixels[n], shapes[n]
        for _ in range(ITERATIONS):
            if not _is_within(image, pixel, shape, SIZE):
                correlation[n] = 0
                break
            _sample(image, pixel, shape, squares)
            gain = centre(squares, WINDOW, SIZE)
            correlation[n] = gain * dot(squares, WINDOW, TEMPLATE, SIZE)
            gradient = _gradient(squares, gain, correlation[n])
            for i in range(6):
                step[i] = 0
                for j in range(6):
                    step[i] -= spread[n, i, j] * gradient[j]
            for axis in range(2):
                a, b = shape[axis, 0], shape[axis, 1]
                pixel[axis] += a * step[0] + b * step[1]
                shape[axis, 0] += a * step[2] + b * step[4]
                shape[axis, 1] += a * step[3] + b * step[5]
            if step[0] ** 2 + step[1] ** 2 < SETTLED**2:
                break
