"""How hot loops are compiled, and the small dense algebra they share."""

from collections.abc import Callable
from typing import TypeVar

import numba
import numpy as np

from scalix_core.arrays import Array

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Sums may be reordered, but NaN and infinity still hold."""
    flags = {"contract", "reassoc", "arcp", "nsz"}
    # Without forced inlining, the process that compiles rounds differently from those that load the cache.
    return numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags, forceinline=True)(function)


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


def robust_sigma(values: Array) -> float:
    """The standard deviation of zero-mean values, from their median size."""
    return 1.4826 * float(np.median(np.abs(values)))
