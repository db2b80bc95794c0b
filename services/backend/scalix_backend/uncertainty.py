"""Covariances of nodes, relative to their map's first, and the uncertainty of a map's scale.

A node's covariance is carried along one path of edges, with the scale priors met on the way. Other paths
could only lower it. The bias that all of a map's depths share is added last, since it never averages out.
"""

import numpy as np

from scalix_backend.bundle import STATE
from scalix_backend.tables import Nodes
from scalix_backend.terms import SCALE_CORRELATION
from scalix_core import geometry
from scalix_core.arrays import Array

SHARED_BIAS = 0.5  # the part of a frame's scale sigma taken to be common to a whole map
UNKNOWN_SCALE = 1.0  # sigma of the log scale before any depth


def at_origin() -> Array:
    return np.diag([1e-12] * 6 + [UNKNOWN_SCALE**2])


def carried(covariance: Array, way: Array) -> Array:
    """The covariance of a frame that is fixed to a node, `way` metres from it along the world's axes."""
    jacobian = np.eye(STATE)
    jacobian[:3, 3:6], jacobian[:3, 6] = -geometry.skew(way), way
    return jacobian @ covariance @ jacobian.T


def across_edge(nodes: Nodes, known: int, new: int, reference: int, root: Array) -> Array:
    """The covariance of one end of an edge from that of the other."""
    rotation, to_world = nodes.world_T_camera[reference, :3, :3], np.eye(STATE)
    to_world[:3, :3], to_world[3:6, 3:6] = nodes.scale[reference] * rotation, rotation
    noise = to_world @ np.linalg.inv(root)
    way = nodes.world_T_camera[new, :3, 3] - nodes.world_T_camera[known, :3, 3]
    return carried(nodes.covariance[known], way) + noise @ noise.T


def with_prior(covariance: Array, sigma: float) -> tuple[Array, float]:
    """The Kalman update for a scale prior, and its gain on the log scale."""
    gain = covariance[:, 6] / (covariance[6, 6] + SCALE_CORRELATION * sigma**2)
    return covariance - np.outer(gain, covariance[6]), float(gain[6])


def scale_sigma(nodes: Nodes, map_id: int) -> tuple[float, float]:
    """The relative sigma of a map's scale, and the part of it that is shared bias. Infinite without depth."""
    sigma = (nodes.scale_sigma * nodes.scale_gain)[nodes.map_id == map_id]
    sigma = sigma[np.isfinite(sigma)]
    if not len(sigma):
        return np.inf, UNKNOWN_SCALE
    typical = float(np.mean(sigma**-2) ** -0.5)
    averaged = min(SCALE_CORRELATION / len(sigma), 1.0) * (1 - SHARED_BIAS**2)
    return typical * (averaged + SHARED_BIAS**2) ** 0.5, typical * SHARED_BIAS


def of_pose(nodes: Nodes, node: int, world_T_camera: Array, bias: float, drift: Array) -> Array:
    """The 6×6 covariance of a camera that was placed from a node, with the sigmas `drift` (6,) since."""
    position = world_T_camera[:3, 3]
    covariance = carried(nodes.covariance[node], position - nodes.world_T_camera[node, :3, 3])[:6, :6]
    reach = position - nodes.world_T_camera[nodes.map_id[node], :3, 3]
    covariance[:3, :3] += bias**2 * np.outer(reach, reach)
    return covariance + np.diag(drift**2)
