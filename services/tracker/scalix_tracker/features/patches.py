"""Affine alignment with the patch a keypoint was born with, which stops flow from drifting off it."""

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import invert_in_place, kernel
from scalix_tracker.features.flow import MARGIN, Pyramid, discount_exposure, dot, normalise, split_rimmed

SIZE = 13  # pixels a side
AREA = SIZE * SIZE
ITERATIONS = 6
SETTLED = 0.03  # pixels
SHAPE_DAMPING = 0.3  # px²; a corner looks the same at any zoom, so the shape needs holding


def cut(pyramid: Pyramid, pixels: Array) -> tuple[Array, Array]:
    """The patches around pixels (N, 2), each with a rim of one pixel, and how freely each can slide.

    That is the covariance (2, 2) of its position for a unit of misfit: long along an edge, small on a corner.
    """
    patches, spread = np.zeros((len(pixels), (SIZE + 2) ** 2), np.float32), np.empty((len(pixels), 2, 2))
    _cut(pyramid.levels[0], np.array(pixels, float, order="C"), patches, spread)
    return patches, spread


def align(pyramid: Pyramid, patches: Array, pixels: Array, shapes: Array) -> tuple[Array, Array, Array]:
    """Refine where each patch lies and its 2×2 shape in this image. Also returns the correlations."""
    pixels, shapes, correlation = pixels.copy(), shapes.copy(), np.zeros(len(pixels))
    _align(pyramid.levels[0], patches, pixels, shapes, correlation)
    return pixels, shapes, correlation


@kernel
def _sample(image: Array, centre: Array, shape: Array, size: int, window: Array) -> bool:
    half, x0, y0 = (size - 1) / 2, centre[0] + MARGIN, centre[1] + MARGIN
    wide, high = half * (abs(shape[0, 0]) + abs(shape[0, 1])), half * (abs(shape[1, 0]) + abs(shape[1, 1]))
    if not (wide + 1 <= x0 < image.shape[1] - wide - 2 and high + 1 <= y0 < image.shape[0] - high - 2):
        return False
    one, step_x, step_y = np.uint64(1), shape[0, 0], shape[1, 0]
    for i in range(size):
        x, y = x0 + shape[0, 1] * (i - half) - step_x * half, y0 + shape[1, 1] * (i - half) - step_y * half
        for j in range(size):
            column, row = int(x), int(y)
            a, b, c, r = np.float32(x - column), np.float32(y - row), np.uint64(column), np.uint64(row)
            upper = image[r, c] + a * (image[r, c + one] - image[r, c])
            lower = image[r + one, c] + a * (image[r + one, c + one] - image[r + one, c])
            window[np.uint64(i * size + j)] = upper + b * (lower - upper)
            x, y = x + step_x, y + step_y
    return True


@kernel
def _cut(image: Array, pixels: Array, patches: Array, spread: Array) -> None:
    square, template = np.zeros((2, 2)), np.empty(AREA, np.float32)
    jacobian, covariance = np.empty((6, AREA), np.float32), np.empty((6, 6))
    square[0, 0] = square[1, 1] = 1
    for n in range(len(pixels)):
        _sample(image, pixels[n], square, SIZE + 2, patches[n])
        _linearise(patches[n], template, jacobian, covariance)
        for i in range(2):
            spread[n, i, 0], spread[n, i, 1] = covariance[i, 0], covariance[i, 1]


@kernel
def _linearise(patch: Array, template: Array, jacobian: Array, covariance: Array) -> None:
    """How the patch changes with its shift and shape, and the inverse of the Gauss–Newton matrix."""
    split_rimmed(patch, SIZE, template, jacobian[0], jacobian[1])
    for i in range(SIZE):
        for j in range(SIZE):
            k, u, v = np.uint64(i * SIZE + j), np.float32(j - SIZE // 2), np.float32(i - SIZE // 2)
            jacobian[2, k], jacobian[3, k] = jacobian[0, k] * u, jacobian[0, k] * v
            jacobian[4, k], jacobian[5, k] = jacobian[1, k] * u, jacobian[1, k] * v
    for i in range(6):
        discount_exposure(jacobian[i], template)
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = dot(jacobian[i], jacobian[j])
    texture = covariance[0, 0] + covariance[1, 1] + 1e-9
    for i in range(6):
        covariance[i, i] += texture * (0.002 if i < 2 else SHAPE_DAMPING)
    invert_in_place(covariance)


@kernel
def _align(image: Array, patches: Array, pixels: Array, shapes: Array, correlation: Array) -> None:
    """Inverse compositional Gauss–Newton."""
    template, window = np.empty(AREA, np.float32), np.empty(AREA, np.float32)
    jacobian, covariance, step = np.empty((6, AREA), np.float32), np.empty((6, 6)), np.empty(6)
    for n in range(len(pixels)):
        _linearise(patches[n], template, jacobian, covariance)
        centre, shape = pixels[n], shapes[n]
        for _ in range(ITERATIONS):
            if not _sample(image, centre, shape, SIZE, window):
                correlation[n] = 0
                break
            normalise(window)
            correlation[n] = dot(window, template)
            step[:] = 0
            for j in range(6):
                error = dot(jacobian[j], window)
                for i in range(6):
                    step[i] -= covariance[i, j] * error
            for axis in range(2):
                a, b = shape[axis, 0], shape[axis, 1]
                centre[axis] += a * step[0] + b * step[1]
                shape[axis, 0] += a * step[2] + b * step[4]
                shape[axis, 1] += a * step[3] + b * step[5]
            if step[0] ** 2 + step[1] ** 2 < SETTLED**2:
                break
