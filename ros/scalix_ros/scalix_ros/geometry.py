"""Rigid transforms as 4×4 matrices, and ROS's quaternions (x, y, z, w)."""

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def pose(rotation: ArrayLike, position: ArrayLike = (0, 0, 0)) -> Array:
    result = np.eye(4)
    result[:3, :3], result[:3, 3] = rotation, position
    return result


def inverse(a_T_b: Array) -> Array:
    return pose(a_T_b[:3, :3].T, -a_T_b[:3, :3].T @ a_T_b[:3, 3])


def exp_rotation(vector: ArrayLike) -> Array:
    return cv2.Rodrigues(np.array(vector, float))[0]


def log_rotation(rotation: Array) -> Array:
    return cv2.Rodrigues(np.ascontiguousarray(rotation))[0].ravel()


def from_quaternion(quaternion: ArrayLike) -> Array:
    *axis, w = np.array(quaternion, float)
    sine = np.linalg.norm(axis)
    return exp_rotation(np.multiply(axis, 2 * np.arctan2(sine, w) / sine if sine else 0))


def to_quaternion(rotation: Array) -> list[float]:
    """The eigenvector form, which is exact at every angle, half a turn included."""
    twist = (rotation - rotation.T)[(2, 0, 1), (1, 2, 0)]
    table = np.zeros((4, 4))
    table[:3, :3] = rotation + rotation.T - np.trace(rotation) * np.eye(3)
    table[3] = *twist, np.trace(rotation)
    quaternion = np.linalg.eigh(table)[1][:, -1]
    return (quaternion if quaternion[3] >= 0 else -quaternion).tolist()


def between(a_T_first: Array, a_T_second: Array, share: float) -> Array:
    step = inverse(a_T_first) @ a_T_second
    return a_T_first @ pose(exp_rotation(share * log_rotation(step[:3, :3])), share * step[:3, 3])


def upright(a_T_b: Array) -> Array:
    """The transform with its position and its turn about z, and no tilt."""
    yaw = np.arctan2(a_T_b[1, 0] - a_T_b[0, 1], a_T_b[0, 0] + a_T_b[1, 1])
    return pose(exp_rotation((0, 0, yaw)), a_T_b[:3, 3])


def moved_covariance(covariance: Array, new_R_old: Array, lever: Array) -> Array:
    """Of position and rotation along new axes, for a point of the body that is `lever` away along them."""
    jacobian = np.kron(np.eye(2), new_R_old)
    jacobian[:3, 3:] = np.cross(lever, np.eye(3)) @ new_R_old
    return jacobian @ covariance @ jacobian.T
