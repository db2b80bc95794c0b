"""RANSAC over P3P, as one kernel."""

import math

import numpy as np

from scalix_core import p3p
from scalix_core.arrays import Array
from scalix_core.kernels import invert_in_place, kernel
from scalix_core.vectors import Vector, column, cross, plus, rotated, row, turned, unit

POLISHES = 3  # Gauss–Newton steps on the inliers of the best sample


@kernel
def best_pose(points: Array, rays: Array, gate: float, draws: Array, confidence: float, best: Array) -> int:
    """Fills `camera_T_world` (3, 4), and counts its inliers. `draws` (T, 3) are uniform in [0, 1)."""
    triangle, bearings, poses = np.empty((3, 3)), np.empty((3, 3)), np.empty((4, 3, 4))
    least, share, count = gate * gate * len(points), 0.0, len(points)
    for trial in range(len(draws)):
        if (1 - share**3) ** trial < 1 - confidence:
            break
        first = int(draws[trial, 0] * count)  # and the others at distinct places after it
        second, third = 1 + int(draws[trial, 1] * (count - 1)), 1 + int(draws[trial, 2] * (count - 2))
        for i, after in enumerate((0, second, third + (third >= second))):
            n = (first + after) % count
            triangle[i, 0], triangle[i, 1], triangle[i, 2] = row(points, n)
            bearings[i, 0], bearings[i, 1], bearings[i, 2] = unit((rays[n, 0], rays[n, 1], 1.0))
        for k in range(p3p.solve(triangle, bearings, poses)):
            cost, inliers = _score(poses[k], points, rays, gate)
            if inliers and cost < least:
                least, share = cost, inliers / count
                _copy(poses[k], best)
    for _ in range(POLISHES if share else 0):
        _step(best, points, rays, gate, poses[0])
        cost, inliers = _score(poses[0], points, rays, gate)
        if not cost < least:
            break
        least, share = cost, inliers / count
        _copy(poses[0], best)
    return round(share * count)


@kernel
def _error(camera_T_world: Array, points: Array, rays: Array, n: int) -> tuple[Vector, float, float]:
    """The point in the camera's frame, and by how much its ray misses it."""
    seen = plus(rotated(camera_T_world, row(points, n)), 1.0, column(camera_T_world, 3))
    return seen, rays[n, 0] - seen[0] / seen[2], rays[n, 1] - seen[1] / seen[2]


@kernel
def _score(camera_T_world: Array, points: Array, rays: Array, gate: float) -> tuple[float, int]:
    cost, inliers = 0.0, 0
    for n in range(len(points)):
        seen, x, y = _error(camera_T_world, points, rays, n)
        fits = (seen[2] > 0) & (x * x + y * y < gate * gate)
        cost += x * x + y * y if fits else gate * gate
        inliers += fits
    return cost, inliers


@kernel
def _step(camera_T_world: Array, points: Array, rays: Array, gate: float, moved: Array) -> None:
    hessian, gradient, step = np.zeros((6, 6)), np.zeros(6), np.zeros(6)
    for n in range(len(points)):
        seen, x, y = _error(camera_T_world, points, rays, n)
        if seen[2] > 0 and math.hypot(x, y) < gate:
            w = 1 / seen[2]
            for error, by_shift in ((x, (w, 0.0, -seen[0] * w * w)), (y, (0.0, w, -seen[1] * w * w))):
                jacobian = by_shift + cross(seen, by_shift)
                for i in range(6):
                    gradient[i] += jacobian[i] * error
                    for j in range(6):
                        hessian[i, j] += jacobian[i] * jacobian[j]
    invert_in_place(hessian)
    for i in range(6):
        for j in range(6):
            step[i] += hessian[i, j] * gradient[j]
    for j in range(4):
        moved[0, j], moved[1, j], moved[2, j] = turned((step[3], step[4], step[5]), column(camera_T_world, j))
    for i in range(3):
        moved[i, 3] += step[i]


@kernel
def _copy(source: Array, target: Array) -> None:
    for i in range(3):
        for j in range(4):
            target[i, j] = source[i, j]
