"""How hot loops are compiled, and the small dense algebra they share."""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernel_cache import load_quickly

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Sums may be reordered, but NaN and infinity still hold."""
    return _compiled(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel of some microseconds. It keeps Python's lock, since winning that back would take longer."""
    return _compiled(function, nogil=False)


def _compiled(function: Function, nogil: bool) -> Function:
    flags = {"contract", "reassoc", "arcp", "nsz"}
    # Without forced inlining, the process that compiles rounds differently from those that load the cache.
    jit = numba.njit(cache=True, nogil=nogil, error_model="numpy", fastmath=flags, forceinline=True)
    return load_quickly(jit(function))


@kernel
def invert_in_place(matrix: Array) -> None:
    """Gauss–Jordan without pivoting, which a positive definite matrix does not need."""
    size = len(matrix)
    for k in range(size):
        pivot = 1 / matrix[k, k]
        matrix[k, k] = 1
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]


@kernel
def whiten(rows: Array, whitening: Array) -> None:
    """Multiply the first two rows by the triangular matrix [[a, b], [0, c]]."""
    for j in range(rows.shape[1]):
        rows[0, j] = whitening[0] * rows[0, j] + whitening[1] * rows[1, j]
        rows[1, j] *= whitening[2]


def median(values: Array) -> float:
    """As `np.median`, which for a few hundred values spends nine tenths of its time on other things."""
    return _median(np.array(values, float).ravel())


def robust_sigma(values: Array) -> float:
    """The standard deviation of zero-mean values, from their median size."""
    return 1.4826 * median(np.abs(values))


@brief_kernel
def _median(values: Array) -> float:
    """Hoare's selection, in place."""
    low, middle, high = 0, len(values) // 2, len(values) - 1
    for value in values:
        if value != value:
            return np.nan
    while low < high:
        pivot, i, j = values[middle], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = i if j < middle else low, j if middle < i else high
    if len(values) % 2:
        return values[middle]
    below = -np.inf
    for i in range(middle):
        below = max(below, values[i])
    return (below + values[middle]) / 2 if middle else np.nan
