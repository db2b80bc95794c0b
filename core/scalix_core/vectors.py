"""3-vectors as tuples, for use inside kernels: they stay in registers, where arrays would be allocated."""

import math

from scalix_core.arrays import Array
from scalix_core.kernels import kernel

Vector = tuple[float, float, float]


@kernel
def row(matrix: Array, i: int) -> Vector:
    return matrix[i, 0], matrix[i, 1], matrix[i, 2]


@kernel
def column(matrix: Array, j: int) -> Vector:
    return matrix[0, j], matrix[1, j], matrix[2, j]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def unit(a: Vector) -> Vector:
    return times(1 / math.sqrt(dot(a, a)), a)


@kernel
def rotated(matrix: Array, a: Vector) -> Vector:
    """By a rotation matrix, or by that of a pose."""
    return dot(row(matrix, 0), a), dot(row(matrix, 1), a), dot(row(matrix, 2), a)


@kernel
def unrotated(matrix: Array, a: Vector) -> Vector:
    return dot(column(matrix, 0), a), dot(column(matrix, 1), a), dot(column(matrix, 2), a)


@kernel
def turned(turn: Vector, a: Vector) -> Vector:
    """By a rotation vector."""
    angle, aside = math.sqrt(dot(turn, turn) + 1e-60), cross(turn, a)
    inwards = 2 * (math.sin(angle / 2) / angle) ** 2
    return plus(plus(a, math.sin(angle) / angle, aside), inwards, cross(turn, aside))
