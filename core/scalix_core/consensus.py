"""Poses from matches of which many are wrong, by RANSAC."""

from functools import lru_cache

import cv2
import numpy as np

from scalix_core import geometry, pose_sampling
from scalix_core.arrays import Array

TRIALS = 300  # at most
CONFIDENCE = 0.9999  # of having drawn one sample without a wrong match
FEWEST_INLIERS = 6
TINY = 1e-6  # keeps a quotient of ray coordinates finite


def absolute_pose(points: Array, rays: Array, focal: float, gate: float, seed: int) -> Array | None:
    """`camera_T_world` by P3P, from points (N, 3) and their rays (N, 2). `gate` is in pixels."""
    if len(points) < FEWEST_INLIERS:
        return None
    points, rays, pose = np.array(points, float, order="C"), np.array(rays, float, order="C"), np.eye(4)
    inliers = pose_sampling.best_pose(points, rays, gate / focal, _draws(seed), CONFIDENCE, pose)
    return pose if inliers >= FEWEST_INLIERS else None


def relative_pose(before: Array, after: Array, focal: float, gate: float, seed: int) -> Array | None:
    """`after_T_before`, up to the length of its step, from two views' rays (N, 2). `gate` is in pixels."""
    if len(before) < FEWEST_INLIERS:
        return None
    matrix, settings, old, new = _matrix(focal), _settings(gate, seed), focal * before, focal * after
    motions = []
    essential, _ = cv2.findEssentialMat(old, new, matrix, matrix, None, None, settings)
    if essential is not None:
        *rotations, step = cv2.decomposeEssentialMat(essential[:3])
        motions += [(rotation, sign * step) for rotation in rotations for sign in (1, -1)]
    # Two motions fit a plane, and the five-point solver gives either. The homography gives both.
    homography, _ = cv2.findHomography(old, new, _settings(2 * gate, seed))
    if homography is not None:
        motions += zip(*cv2.decomposeHomographyMat(homography, matrix)[1:3], strict=True)
    poses = [geometry.pose(rotation, step.ravel()) for rotation, step in motions]
    return min(
        (pose for pose in poses if np.isfinite(pose).all()),
        key=lambda pose: float(np.minimum(_misfit(pose, before, after), (2 * gate / focal) ** 2).sum()),
        default=None,
    )


def _misfit(after_T_before: Array, before: Array, after: Array) -> Array:
    """Each ray's squared distance from that half of its epipolar line on which depths are positive."""
    turned = np.column_stack([before, np.ones(len(before))]) @ after_T_before[:3, :3].T
    at_infinity, step = turned[:, :2] / np.maximum(turned[:, 2:], TINY), after_T_before[:3, 3]
    parallax, nearer = after - at_infinity, step[:2] - at_infinity * step[2]
    along = np.maximum((parallax * nearer).sum(axis=1), 0) / (np.linalg.norm(nearer, axis=1) + TINY)
    return (parallax**2).sum(axis=1) - along**2


@lru_cache(maxsize=4)
def _draws(seed: int) -> Array:
    return np.random.default_rng(seed).random((TRIALS, 3))


def _matrix(focal: float) -> Array:
    return np.diag([focal, focal, 1.0])


def _settings(gate: float, seed: int) -> "cv2.UsacParams":
    settings = cv2.UsacParams()
    settings.threshold, settings.confidence, settings.maxIterations = gate, CONFIDENCE, TRIALS
    settings.randomGeneratorState = seed % 2**31
    settings.loMethod = cv2.LOCAL_OPTIM_NULL  # it would triple the time, and callers refine the pose anyway
    return settings
