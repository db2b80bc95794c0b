"""Small squares of an image, compared whatever their brightness and contrast.

All the squares of one comparison lie in one array, `WIDTH` floats a row, and each is named by its offset.
"""

import math

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_tracker.features.lanes import WIDTH, Lanes, filled, load, store, total

SQUARE = WIDTH * WIDTH
RIMMED, WINDOW, TEMPLATE, ACROSS, DOWN, FREE = (SQUARE * place for place in range(6))
ONES_THEN_ZEROS = np.repeat(np.array([1, 0], np.float32), WIDTH)
LEAST_ENERGY = 1e-3  # grey levels squared; keeps the gain of an even square finite


@kernel
def inside(size: int) -> Lanes:
    """1 in the lanes that a square of this size fills, and 0 beyond."""
    return load(ONES_THEN_ZEROS, WIDTH - size)


@kernel
def dot(squares: Array, first: int, second: int, size: int) -> float:
    products = filled(0)
    for row in range(size):
        products += load(squares, first + row * WIDTH) * load(squares, second + row * WIDTH)
    return total(products)


@kernel
def centre(squares: Array, square: int, size: int) -> float:
    """Make the mean 0, and clear what lies beside the square. Returns the gain that would make its norm 1."""
    sums, energy, kept = filled(0), filled(0), inside(size)
    for row in range(size):
        sums += load(squares, square + row * WIDTH)
    mean = total(sums * kept) / np.float32(size * size)
    for row in range(size):
        centred = (load(squares, square + row * WIDTH) - mean) * kept
        store(squares, square + row * WIDTH, centred)
        energy += centred * centred
    return 1 / math.sqrt(total(energy) + np.float32(LEAST_ENERGY))


@kernel
def split_rimmed(squares: Array, size: int) -> None:
    """From `RIMMED`, with a pixel more on each side: its normalised inside, and the gradient of that."""
    for row in range(size):
        store(squares, TEMPLATE + row * WIDTH, load(squares, RIMMED + (row + 1) * WIDTH + 1))
    gain = centre(squares, TEMPLATE, size)
    slope = inside(size) * (0.5 * gain)
    for row in range(size):
        at, middle = row * WIDTH, RIMMED + (row + 1) * WIDTH + 1
        store(squares, TEMPLATE + at, load(squares, TEMPLATE + at) * gain)
        store(squares, ACROSS + at, (load(squares, middle + 1) - load(squares, middle - 1)) * slope)
        store(squares, DOWN + at, (load(squares, middle + WIDTH) - load(squares, middle - WIDTH)) * slope)


@kernel
def discount_exposure(squares: Array, change: int, size: int) -> None:
    """Remove from a change of the template the part that brightness and contrast could cause as well."""
    sums = filled(0)
    for row in range(size):
        sums += load(squares, change + row * WIDTH)
    mean = inside(size) * (total(sums) / np.float32(size * size))
    along = dot(squares, change, TEMPLATE, size)
    for row in range(size):
        exposure = mean + load(squares, TEMPLATE + row * WIDTH) * along
        store(squares, change + row * WIDTH, load(squares, change + row * WIDTH) - exposure)
