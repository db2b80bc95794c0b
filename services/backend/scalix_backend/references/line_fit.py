"""How well directions explain lines, each given by the normal of its plane, and the ones that do so best."""

from typing import Any

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import invert_in_place, kernel
from scalix_core.vectors import cross, dot, plus, row, times, turned, unit

SLACK = 1e-3  # information on each unknown, so that one without lines stays put


def agreement(miss: Any, width: float) -> Any:
    return np.maximum(1 - (miss * (0.5 / width)) ** 2, 0.0) ** 2


_agreement = kernel(agreement)


def support(directions: Array, normal: Array, weight: Array, width: float) -> Array:
    """For each direction, the weight of the lines that pass within about `width` radians of it."""
    found = np.empty(len(directions))
    _support(np.ascontiguousarray(directions), np.ascontiguousarray(normal.T), weight, float(width), found)
    return found


def fit(directions: Array, normal: Array, weight: Array, widths: Array) -> tuple[Array, Array, float]:
    """A zenith and level directions after it, by a Gauss–Newton step for each width.

    Returns the zenith, the information (3, 3) on a turn of it, and the weight of the lines explained.
    """
    plane, covariance = np.empty((2, 3)), np.empty((len(directions) + 1,) * 2)
    explained = _fit(directions, np.ascontiguousarray(normal), weight, widths, plane, covariance)
    return directions[0], plane.T @ np.linalg.inv(covariance[:2, :2]) @ plane, explained


@kernel
def _support(directions: Array, normals: Array, weight: Array, width: float, found: Array) -> None:
    for d in range(len(directions)):
        (x, y, z), total = row(directions, d), 0.0
        for n in range(len(weight)):
            total += weight[n] * _agreement(x * normals[0, n] + y * normals[1, n] + z * normals[2, n], width)
        found[d] = total


@kernel
def _fit(
    directions: Array, normal: Array, weight: Array, widths: Array, plane: Array, system: Array
) -> float:
    """Two tilts turn everything; each level direction also has an azimuth of its own."""
    size, explained = len(system), 0.0
    jacobian = np.empty(size)
    for width in widths:
        up, gradient, step, explained = row(directions, 0), np.zeros(size), np.zeros(size), 0.0
        east = unit(cross(up, (1.0, 0.0, 0.0) if abs(up[0]) < 0.5 else (0.0, 1.0, 0.0)))
        north, system[:] = cross(up, east), 0
        for n in range(len(normal)):
            nearest, error = 0, dot(row(normal, n), up)
            for k in range(1, len(directions)):
                miss = dot(row(normal, n), row(directions, k))
                if abs(miss) < abs(error):
                    nearest, error = k, miss
            trust = weight[n] * _agreement(error, width)
            if trust:
                by_turn, jacobian[:] = cross(row(directions, nearest), row(normal, n)), 0
                jacobian[1 + nearest] = dot(by_turn, up)
                jacobian[0], jacobian[1], explained = (
                    dot(by_turn, east),
                    dot(by_turn, north),
                    explained + trust,
                )
                for a in range(size):
                    gradient[a] += trust * error * jacobian[a]
                    for b in range(size):
                        system[a, b] += trust * jacobian[a] * jacobian[b]
        for a in range(size):
            system[a, a] += SLACK
        invert_in_place(system)
        for a in range(size):
            for b in range(size):
                step[a] -= system[a, b] * gradient[b]
        tilt = plus(times(step[0], east), step[1], north)
        for k in range(len(directions)):
            moved = turned(plus(tilt, step[1 + k] if k else 0.0, up), row(directions, k))
            moved = unit(plus(moved, -dot(moved, row(directions, 0)) if k else 0.0, row(directions, 0)))
            directions[k, 0], directions[k, 1], directions[k, 2] = moved
        for a in range(3):
            plane[0, a], plane[1, a] = east[a], north[a]
    return explained
