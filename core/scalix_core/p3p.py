"""The poses from which three points are seen along three rays."""

import math

from scalix_core.arrays import Array
from scalix_core.kernels import kernel
from scalix_core.vectors import Vector, cross, dot, plus, row, times, unit

POLISHES = 2  # Newton steps on a root, since the closed form loses digits when the rays are close


@kernel
def solve(points: Array, bearings: Array, poses: Array) -> int:
    """From three points and unit vectors (3, 3). Fills `camera_T_world` (4, 3, 4), and says how many.

    This is Grunert's way. With the distances s, us and vs along the rays, the law of cosines holds for each
    side of the triangle. One difference of these gives u = n(v) / d(v), and what is left is quartic in v.
    """
    first, second, third = row(bearings, 0), row(bearings, 1), row(bearings, 2)
    origin = row(points, 0)
    near, far = plus(row(points, 1), -1.0, origin), plus(row(points, 2), -1.0, origin)
    cos_a, cos_b, cos_c = dot(second, third), dot(first, third), dot(first, second)
    c = dot(near, near) / dot(far, far)
    k = 1 - 2 * dot(near, far) / dot(far, far)
    n2, n1, n0, d1, d0 = k - 1, -2 * k * cos_b, k + 1, -2 * cos_a, 2 * cos_c
    m2, m1, m0, e2, e1, e0 = -c, 2 * c * cos_b, 1 - c, d1 * d1, 2 * d0 * d1, d0 * d0
    leading = n2 * n2 + m2 * e2
    roots = _quartic_roots(
        (2 * n2 * n1 - d0 * n2 * d1 + m2 * e1 + m1 * e2) / leading,
        (n1 * n1 + 2 * n2 * n0 - d0 * (n2 * d0 + n1 * d1) + m2 * e0 + m1 * e1 + m0 * e2) / leading,
        (2 * n1 * n0 - d0 * (n1 * d0 + n0 * d1) + m1 * e0 + m0 * e1) / leading,
        (n0 * n0 - n0 * e0 + m0 * e0) / leading,
    )
    in_world, count = _axes(near, far), 0
    for v in roots:
        u = (n2 * v * v + n1 * v + n0) / (d1 * v + d0)
        if u > 0 and v > 0:
            seen = times(math.sqrt(dot(far, far) / (1 + v * v - 2 * v * cos_b)), first)
            x, y, z = _axes(plus(times(u, second), -1.0, first), plus(times(v, third), -1.0, first))
            for i in range(3):
                axis = plus(plus(times(x[i], in_world[0]), y[i], in_world[1]), z[i], in_world[2])
                poses[count, i, 0], poses[count, i, 1], poses[count, i, 2] = axis
                poses[count, i, 3] = seen[i] - dot(axis, origin)
            count += 1
    return count


@kernel
def _axes(near: Vector, far: Vector) -> tuple[Vector, Vector, Vector]:
    """A frame that is fixed to a triangle with these two sides."""
    x, z = unit(near), unit(cross(near, far))
    return x, cross(z, x), z


@kernel
def _quartic_roots(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    """Of x⁴ + ax³ + bx² + cx + d, by Ferrari's split into two quadratics. Complex ones are NaN."""
    shift = a / 4
    p, q = b - 6 * shift**2, c - 2 * b * shift + 8 * shift**3
    r = d - c * shift + b * shift**2 - 3 * shift**4
    m = _largest_cubic_root(p, p * p / 4 - r, -q * q / 8)
    s = math.sqrt(2 * m)
    one, other = math.sqrt(-(m + p + q / s) / 2), math.sqrt(-(m + p - q / s) / 2)
    return (
        _polished(s / 2 + one - shift, a, b, c, d),
        _polished(s / 2 - one - shift, a, b, c, d),
        _polished(other - s / 2 - shift, a, b, c, d),
        _polished(-other - s / 2 - shift, a, b, c, d),
    )


@kernel
def _largest_cubic_root(a: float, b: float, c: float) -> float:
    q, r = (a * a - 3 * b) / 9, (2 * a**3 - 9 * a * b + 27 * c) / 54
    if r * r < q**3:
        return 2 * math.sqrt(q) * math.cos(math.acos(-r / math.sqrt(q**3)) / 3) - a / 3
    part = -math.copysign((abs(r) + math.sqrt(r * r - q**3)) ** (1 / 3), r)
    return part + q / part - a / 3


@kernel
def _polished(x: float, a: float, b: float, c: float, d: float) -> float:
    for _ in range(POLISHES):
        x -= ((((x + a) * x + b) * x + c) * x + d) / (((4 * x + 3 * a) * x + 2 * b) * x + c)
    return x
