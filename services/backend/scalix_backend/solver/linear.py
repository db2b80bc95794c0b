"""Normal equations over the states: summed from their terms, and solved, dense or sparse by their size."""

from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from scalix_backend.residuals.terms import Linearised
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel, kernel

LARGEST_DENSE = 400  # columns
FLOOR = 1e-9  # on the diagonal

Hessian: TypeAlias = Array | sparse.sparray


def summed(terms: list[Linearised], size: int) -> tuple[Hessian, Array]:
    """The Hessian and the gradient."""
    gradient = np.zeros(size)
    if size <= LARGEST_DENSE:
        hessian = np.zeros((size, size))
        for term in terms:
            _add(np.ascontiguousarray(term.columns), np.ascontiguousarray(term.rows), hessian, gradient)
        return hessian, gradient
    rows, columns, values = [], [], []
    for term in terms:
        product = term.rows[:, :, 1:].transpose(0, 2, 1) @ term.rows
        gradient += np.bincount(term.columns.ravel(), product[:, :, 0].ravel(), size)
        width = term.columns.shape[1]
        rows.append(np.repeat(term.columns, width, axis=1).ravel())
        columns.append(np.tile(term.columns, width).ravel())
        values.append(product[:, :, 1:].ravel())
    row, column, value = map(np.concatenate, (rows, columns, values))
    return sparse.csc_array((value, (row, column)), (size, size)), gradient


def solve(hessian: Hessian, right: Array, free: Array, damping: float) -> Array:
    """For right sides (columns, C). The rows that are not free are 0."""
    found = np.zeros(right.shape)
    if isinstance(hessian, np.ndarray):
        _solve(hessian, np.ascontiguousarray(right, float), free, damping, found)
        return found
    added = damping * np.abs(hessian.diagonal()[free]) + FLOOR
    matrix = (hessian[:, free][free] + sparse.diags_array(added)).tocsc()
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    found[free] = factor.solve(right[free])
    return found


@brief_kernel
def _add(columns: Array, rows: Array, hessian: Array, gradient: Array) -> None:
    for e in range(len(rows)):
        for r in range(rows.shape[1]):
            for a in range(columns.shape[1]):
                slope = rows[e, r, 1 + a]
                if slope:
                    gradient[columns[e, a]] += slope * rows[e, r, 0]
                    for b in range(columns.shape[1]):
                        hessian[columns[e, a], columns[e, b]] += slope * rows[e, r, 1 + b]


@kernel
def _solve(hessian: Array, right: Array, free: Array, damping: float, found: Array) -> None:
    """Elimination within the upper triangle, which skips the zeros of a banded matrix."""
    used, size, sides = np.empty(len(free), np.int64), 0, right.shape[1]
    for i in range(len(free)):
        if free[i] and hessian[i, i]:
            used[size], size = i, size + 1
        elif free[i]:
            for c in range(sides):
                found[i, c] = right[i, c] / FLOOR
    system, end = np.empty((size, size + sides)), np.uint64(size + sides)
    for i in range(size):
        for j in range(i, size):
            system[i, j] = hessian[used[i], used[j]]
        for c in range(sides):
            system[i, size + c] = right[used[i], c]
        system[i, i] += damping * abs(system[i, i]) + FLOOR
    for k in range(size):
        for i in range(k + 1, size):
            factor = system[k, i] / system[k, k]
            if factor:
                for column in range(np.uint64(i), end):  # unsigned, or the loop is not vectorised
                    system[i, column] -= factor * system[k, column]
    for c in range(sides):
        for i in range(size - 1, -1, -1):
            rest = system[i, size + c]
            for j in range(i + 1, size):
                rest -= system[i, j] * found[used[j], c]
            found[used[i], c] = rest / system[i, i]
