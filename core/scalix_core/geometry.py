"""Rigid and similarity transforms as 4×4 matrices. Every function also takes stacks of them."""

import numpy as np

from scalix_core.arrays import Array


def pose(rotation: Array, position: Array) -> Array:
    result = np.zeros((*position.shape[:-1], 4, 4))
    result[..., :3, :3], result[..., :3, 3], result[..., 3, 3] = rotation, position, 1
    return result


def inverse(a_T_b: Array) -> Array:
    """The inverse of a rigid transform."""
    rotation = a_T_b[..., :3, :3].swapaxes(-1, -2)
    return pose(rotation, -(rotation @ a_T_b[..., :3, 3:])[..., 0])


def transform(a_T_b: Array, points: Array) -> Array:
    """Points (N, 3) of frame b in frame a, for one transform."""
    return points @ a_T_b[:3, :3].T + a_T_b[:3, 3]


def skew(v: Array) -> Array:
    result = np.zeros((*v.shape, 3))
    result[..., 2, 1], result[..., 0, 2], result[..., 1, 0] = v[..., 0], v[..., 1], v[..., 2]
    return result - result.swapaxes(-1, -2)


def exp_rotation(vector: Array) -> Array:
    angle, k = np.sqrt((vector**2).sum(axis=-1) + 1e-60)[..., None, None], skew(vector)
    return np.eye(3) + np.sin(angle) / angle * k + 2 * (np.sin(angle / 2) / angle) ** 2 * (k @ k)


def log_rotation(rotation: Array) -> Array:
    """The rotation vector, for angles below half a turn."""
    sine = (rotation[..., (2, 0, 1), (1, 2, 0)] - rotation[..., (1, 2, 0), (2, 0, 1)]) / 2
    angle = np.arctan2(np.linalg.norm(sine, axis=-1), (np.trace(rotation, axis1=-2, axis2=-1) - 1) / 2)
    return sine / np.sinc(angle / np.pi)[..., None]


def part_of(a_T_b: Array, share: Array | float) -> Array:
    """A share of the way from the identity to this transform."""
    share = np.asarray(share)[..., None]
    return pose(exp_rotation(share * log_rotation(a_T_b[..., :3, :3])), share * a_T_b[..., :3, 3])


def rotation_angle(a_T_b: Array) -> Array:
    """Radians."""
    return np.arccos(np.clip((np.trace(a_T_b[..., :3, :3], axis1=-2, axis2=-1) - 1) / 2, -1, 1))


def best_rotation(to: Array, origin: Array) -> Array:
    """Turns the vectors `origin` (N, 3) onto `to` with the least squared error. Never a mirror."""
    u, _, vt = np.linalg.svd(to.T @ origin)
    return u * (1, 1, np.sign(np.linalg.det(u @ vt))) @ vt


def orthonormalised(a_T_b: Array) -> Array:
    """One Newton step towards a true rotation; rounding errors grow when poses are chained both ways."""
    rotation = a_T_b[..., :3, :3]
    return pose(1.5 * rotation - 0.5 * rotation @ rotation.swapaxes(-1, -2) @ rotation, a_T_b[..., :3, 3])


def stretched(a_T_b: Array, factor: Array | float) -> Array:
    """The same pose with its translation in another unit."""
    result = a_T_b.copy()
    result[..., :3, 3] *= np.asarray(factor)[..., None]
    return result


def similarity(a_T_b: Array, scale: Array | float) -> Array:
    """The transform that scales a point of frame b, then moves it."""
    result = a_T_b.copy()
    result[..., :3, :3] *= np.asarray(scale)[..., None, None]
    return result


def split_similarity(a_S_b: Array) -> tuple[Array, Array]:
    """The rigid transform and the scale that `similarity` would join."""
    scale = np.cbrt(np.linalg.det(a_S_b[..., :3, :3]))
    return orthonormalised(similarity(a_S_b, 1 / scale)), scale
