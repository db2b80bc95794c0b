"""Resection with the focal length as a seventh unknown.

A zoom enlarges near and far alike, and a step forward does not. So the landmarks' depths tell the two apart,
and before a flat wall nothing does: the sigma then says so.
"""

from dataclasses import dataclass

import numpy as np

from scalix_core import geometry, rows
from scalix_core.arrays import Array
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
        system = _rows(pose, factor, landmarks, seen)
        system[:, :, 1:4] *= not in_place
        system /= np.sqrt(1 + np.square(system[:, :, 0]).sum(axis=1) / width)[:, None, None]
        normal = system.reshape(-1, 8).T @ system.reshape(-1, 8)
        hessian = normal[1:, 1:] + 1e-9 * np.diag(1 + np.diag(normal)[1:])
        step = np.linalg.solve(hessian, normal[1:, 0])
        step *= min(1, LONGEST_STEP / (abs(step[6]) + 1e-12))
        pose, factor = (
            pose @ geometry.pose(geometry.exp_rotation(step[3:6]), step[:3]),
            factor * np.exp(step[6]),
        )
    return FocalFit(geometry.orthonormalised(pose), float(factor), float(np.linalg.inv(hessian)[6, 6]) ** 0.5)


def _rows(pose: Array, factor: float, landmarks: Landmarks, seen: Seen) -> Array:
    """(N, 2, 8): each whitened error and its derivatives, with the landmark's depth marginalized."""
    points, sigma, in_front = landmarks.seen_from(pose)
    x, y, q = points[in_front].T
    zero, anchors = np.zeros_like(x), rows.take(landmarks, in_front).world_T_anchor
    baseline = (anchors[:, :3, 3] - pose[:3, 3]) @ pose[:3, :3]
    error = seen.rays[in_front] / factor - points[in_front, :2]
    by_depth = (baseline[:, :2] - points[in_front, :2] * baseline[:, 2:]) * sigma[in_front, None]
    across = np.array([error[:, 0], -q, zero, x * q, x * y, -1 - x * x, y, x, by_depth[:, 0]])
    down = np.array([error[:, 1], zero, -q, y * q, 1 + y * y, -x * y, -x, y, by_depth[:, 1]])
    a, b, c = seen.whitening[in_front].T * (factor * seen.focal / SLACK)
    whitened = np.stack([a * across + b * down, c * down]).transpose(2, 0, 1)
    system, slide = whitened[:, :, :8], whitened[:, :, 8:]
    root = np.sqrt(1 + np.square(slide).sum(axis=1, keepdims=True))
    return system - slide * (slide * system).sum(axis=1, keepdims=True) / (root * (root + 1))
