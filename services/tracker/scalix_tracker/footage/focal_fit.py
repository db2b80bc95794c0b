"""Resection with the focal length as a seventh unknown.

A zoom enlarges near and far alike, and a step forward does not. So the landmarks' depths tell the two apart,
and before a flat wall nothing does: the sigma then says so.
"""

import math
from dataclasses import dataclass

import numpy as np

from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel, whiten
from scalix_core.landmarks import Landmarks
from scalix_core.resection import SLACK, Seen

WIDTHS = (64.0, 8.0, 2.0, 2.0)  # χ² at half weight on each step
LONGEST_STEP = 0.2  # of the log focal length


@dataclass(frozen=True)
class FocalFit:
    odometry_T_camera: Array
    factor: float  # on the focal length with which the rays were made
    sigma: float  # relative, if the errors were independent


def fit_focal(
    odometry_T_camera: Array, landmarks: Landmarks, seen: Seen, repeats: int = 1, in_place: bool = False
) -> FocalFit:
    """A camera `in_place` may only turn."""
    pose, factor, hessian = odometry_T_camera, 1.0, np.eye(7)
    for width in np.repeat(WIDTHS, repeats):
        normal = _normal_equations(pose, factor, landmarks, seen, width)
        if in_place:
            normal[1:4] = normal[:, 1:4] = 0
        hessian = normal[1:, 1:] + 1e-9 * np.diag(1 + np.diag(normal)[1:])
        step = np.linalg.solve(hessian, normal[1:, 0])
        step *= min(1, LONGEST_STEP / (abs(step[6]) + 1e-12))
        pose, factor = (
            pose @ geometry.pose(geometry.exp_rotation(step[3:6]), step[:3]),
            factor * np.exp(step[6]),
        )
    return FocalFit(geometry.orthonormalised(pose), float(factor), float(np.linalg.inv(hessian)[6, 6]) ** 0.5)


def _normal_equations(pose: Array, factor: float, landmarks: Landmarks, seen: Seen, width: float) -> Array:
    """[r J]ᵀ[r J] (8, 8), with the landmarks' depths marginalized."""
    points, sigma, in_front = landmarks.seen_from(pose)
    baseline = (landmarks.world_T_anchor[:, :3, 3] - pose[:3, 3]) @ pose[:3, :3]
    whitening, normal = seen.whitening * (factor * seen.focal / SLACK), np.zeros((8, 8))
    _accumulate(points, sigma, in_front, baseline, seen.rays / factor, whitening, width, normal)
    return normal


@brief_kernel
def _accumulate(
    points: Array,
    sigma: Array,
    in_front: Array,
    baseline: Array,
    rays: Array,
    whitening: Array,
    width: float,
    normal: Array,
) -> None:
    out = np.empty((2, 9))  # the error, and its derivatives by position, rotation, focal length and depth
    for n in range(len(points)):
        if not in_front[n]:
            continue
        x, y, q = points[n, 0], points[n, 1], points[n, 2]
        across = (rays[n, 0] - x, -q, 0.0, x * q, x * y, -1 - x * x, y, x)
        down = (rays[n, 1] - y, 0.0, -q, y * q, 1 + y * y, -x * y, -x, y)
        for i in range(8):
            out[0, i], out[1, i] = across[i], down[i]
        for axis in range(2):
            out[axis, 8] = (baseline[n, axis] - points[n, axis] * baseline[n, 2]) * sigma[n]
        whiten(out, whitening[n])
        root = math.sqrt(1 + out[0, 8] ** 2 + out[1, 8] ** 2)
        for i in range(8):
            slide = (out[0, 8] * out[0, i] + out[1, 8] * out[1, i]) / (root * (root + 1))
            out[0, i], out[1, i] = out[0, i] - out[0, 8] * slide, out[1, i] - out[1, 8] * slide
        weight = 1 / (1 + (out[0, 0] ** 2 + out[1, 0] ** 2) / width)
        for i in range(8):
            for j in range(8):
                normal[i, j] += weight * (out[0, i] * out[0, j] + out[1, i] * out[1, j])
