"""The pixel errors of `self_calibration`, and their normal equations."""

import math

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_core.vectors import Vector, cross, dot, plus, rotated, row, unrotated

NEAREST = 0.05  # depth, relative to that in the anchor, below which a point is not divided by

Scene = tuple[Array, ...]
"""A `Bundle`'s fields after its lens."""


@kernel
def lengths(focal: float, bend: float, scene: Scene, pixels: Array, found: Array) -> int:
    """Of the error of each sighting, view by view. Returns how many there are."""
    count = 0
    for v in range(pixels.shape[0]):
        for n in range(pixels.shape[1]):
            if math.isfinite(pixels[v, n, 0]):
                x, y = _projected(focal, bend, _seen(scene, v, n)[0])
                found[count] = math.sqrt((x - pixels[v, n, 0]) ** 2 + (y - pixels[v, n, 1]) ** 2)
                count += 1
    return count


@kernel
def accumulate(
    focal: float,
    bend: float,
    scene: Scene,
    pixels: Array,
    noise: float,
    cameras: Array,
    points: Array,
    between: Array,
) -> None:
    """With Cauchy weights. The last column of `cameras`, and of each block of `points`, is the gradient."""
    jacobian = np.empty(12)  # by lens 0:2, pose 2:8 and point 8:11, then the residual
    for v in range(pixels.shape[0]):
        own = 8 if v else 2  # the first pose is fixed
        for n in range(pixels.shape[1]):
            if not math.isfinite(pixels[v, n, 0]):
                continue
            seen, baseline = _seen(scene, v, n)
            x, y = _projected(focal, bend, seen)
            error = x - pixels[v, n, 0], y - pixels[v, n, 1]
            weight = 1 / (noise**2 + error[0] ** 2 + error[1] ** 2)
            for axis in range(2):
                _differentiate(focal, bend, scene, v, n, seen, baseline, axis, jacobian)
                jacobian[11] = error[axis]
                for a in range(own):
                    i, weighted = a + (6 * v - 6 if a > 1 else 0), weight * jacobian[a]
                    cameras[i, -1] += weighted * jacobian[11]
                    for b in range(own):
                        cameras[i, b + (6 * v - 6 if b > 1 else 0)] += weighted * jacobian[b]
                    for b in range(3):
                        between[n, b, i] += weighted * jacobian[8 + b]
                for a in range(3):
                    for b in range(4):
                        points[n, a, b] += weight * jacobian[8 + a] * jacobian[8 + b]


@kernel
def _seen(scene: Scene, v: int, n: int) -> tuple[Vector, Vector]:
    """A point in a camera's frame times its inverse depth, and the baseline to its anchor there."""
    camera_R_world, centres, points, world_R_anchor, anchors = scene
    baseline = rotated(camera_R_world[v], plus(row(anchors, n), -1.0, row(centres, v)))
    direction = rotated(world_R_anchor[n], (points[n, 0], points[n, 1], 1.0))
    x, y, z = plus(rotated(camera_R_world[v], direction), points[n, 2], baseline)
    return (x, y, max(z, NEAREST)), baseline


@kernel
def _projected(focal: float, bend: float, seen: Vector) -> tuple[float, float]:
    x, y = focal * seen[0] / seen[2], focal * seen[1] / seen[2]
    return x * (1 + bend * (x * x + y * y)), y * (1 + bend * (x * x + y * y))


@kernel
def _differentiate(
    focal: float,
    bend: float,
    scene: Scene,
    v: int,
    n: int,
    seen: Vector,
    baseline: Vector,
    axis: int,
    jacobian: Array,
) -> None:
    """One coordinate of a pixel."""
    camera_R_world, _, points, world_R_anchor, _ = scene
    x, y, ray = seen[0] / seen[2], seen[1] / seen[2], seen[axis] / seen[2]
    squared = focal**2 * (x * x + y * y)
    by_x = focal * ((1 + bend * squared) * (1 - axis) + 2 * bend * focal**2 * ray * x)
    by_y = focal * ((1 + bend * squared) * axis + 2 * bend * focal**2 * ray * y)
    by_seen = by_x / seen[2], by_y / seen[2], -(by_x * x + by_y * y) / seen[2]
    by_world = unrotated(camera_R_world[v], by_seen)
    jacobian[0], jacobian[1] = by_x * x + by_y * y, focal * ray * squared
    jacobian[2], jacobian[3], jacobian[4] = cross(seen, by_seen)
    for a in range(3):
        jacobian[5 + a] = -points[n, 2] * by_world[a]
    jacobian[8], jacobian[9], _ = unrotated(world_R_anchor[n], by_world)
    jacobian[10] = dot(by_seen, baseline)
