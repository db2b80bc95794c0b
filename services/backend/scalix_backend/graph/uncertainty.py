"""Covariances of nodes, relative to their map's first, and the uncertainty of a map's scale.

A node's covariance is carried along one path of edges, with the scale priors met on the way. Other paths
could only lower it. Two errors never average out: the share by which the lens misjudges every turn, which is
carried as an eighth variable, and the bias that all of a map's depths have in common, which is added last.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from scalix_backend.residuals.terms import SCALE_CORRELATION, STATE, Edges
from scalix_backend.scale import network
from scalix_backend.scene.tables import ERRORS, SHARED_BIAS, Nodes
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.messages import UNKNOWN_SCALE_SIGMA
from scalix_core.results import Trajectory

TURN_SIGMA = 0.008  # share of each pan and tilt; what remains of the error in focal length and shutter
UNKNOWN_SCALE = 1.0  # sigma of the log scale before any depth
ON_THE_SPOT = 0.1  # scene depths of a path's RMS spread; hand-held turns slip by about a third of that
LOOKING_AROUND = 0.2  # radians, the RMS spread of the gaze


def at_origin() -> Array:
    return np.diag([1e-12] * 6 + [UNKNOWN_SCALE**2, TURN_SIGMA**2])


def carried(covariance: Array, world_T_known: Array, world_T_new: Array) -> Array:
    """The covariance of a camera whose place was measured without noise from another's."""
    way, rotation = world_T_new[:3, 3] - world_T_known[:3, 3], world_T_known[:3, :3]
    turn = geometry.log_rotation(rotation.T @ world_T_new[:3, :3])
    jacobian = np.eye(ERRORS)
    jacobian[:3, 3:6], jacobian[:3, 6] = -geometry.skew(way), way
    jacobian[3:6, 7] = rotation[:, :2] @ turn[:2]
    return jacobian @ covariance @ jacobian.T


def across_edge(nodes: Nodes, known: int, new: int, reference: int, root: Array) -> Array:
    """The covariance of one end of an edge from that of the other."""
    rotation, to_world = nodes.world_T_camera[reference, :3, :3], np.eye(ERRORS, STATE)
    to_world[:3, :3], to_world[3:6, 3:6] = nodes.scale[reference] * rotation, rotation
    noise = to_world @ np.linalg.inv(root)
    return carried(nodes.covariance[known], *nodes.world_T_camera[[known, new]]) + noise @ noise.T


def carry(nodes: Nodes, edges: Edges, which: Array) -> None:
    """Work out these nodes' covariances anew, each along the surest path from its map's first node."""
    doubt = (np.linalg.inv(edges.root)[:, 3:] ** 2).sum(axis=(1, 2))
    ends = edges.reference, edges.other
    row_of = {pair: row for row, pair in enumerate(zip(*(end.tolist() for end in ends), strict=True))}
    links = sparse.csr_array((doubt + 1e-12, ends), (len(nodes.scale),) * 2)
    origins = np.unique(nodes.map_id[which])
    distance, parents, _ = dijkstra(links, False, origins, return_predecessors=True, min_only=True)
    for node in which[np.argsort(distance[which], kind="stable")].tolist():
        covariance = at_origin()
        if (parent := int(parents[node])) >= 0:
            row = row_of[(parent, node) if (parent, node) in row_of else (node, parent)]
            covariance = across_edge(nodes, parent, node, edges.reference[row], edges.root[row])
        nodes.covariance[node] = with_prior(covariance, prior_sigma(nodes, node))[0]


def prior_sigma(nodes: Nodes, node: int) -> float:
    """How well a node's scale is known apart from its edges."""
    by_network = nodes.scale_sigma[node] * nodes.scale_gain[node]
    return float(min(by_network, nodes.referenced_sigma[node] / SHARED_BIAS))


def with_prior(covariance: Array, sigma: float) -> tuple[Array, float]:
    """The Kalman update for a scale prior, and its gain on the log scale.

    A prior that follows others mostly repeats their error. One that comes where little is known counts whole.
    """
    own_variance = (1 - SHARED_BIAS**2) * sigma**2
    repeats = 1 if covariance[6, 6] > SCALE_CORRELATION * own_variance else SCALE_CORRELATION
    gain = covariance[:, 6] / (covariance[6, 6] + repeats * own_variance)
    return covariance - np.outer(gain, covariance[6]), float(gain[6])


def scale_sigma(nodes: Nodes, map_id: int) -> tuple[float, float]:
    """The relative sigma of a map's size, and the part of it that all its nodes share."""
    in_map = nodes.map_id == map_id
    if np.isfinite(referenced := float(nodes.referenced_sigma[in_map].min(initial=np.inf))):
        return referenced, referenced
    if not len(judged := network.with_depth(nodes, in_map)):
        return np.inf, UNKNOWN_SCALE
    doubt = np.mean(nodes.doubt[in_map] ** 2) ** 0.5
    sigmas = network.opinion(nodes, judged).sigma, network.shared_sigma(nodes, judged)
    return float(np.hypot(sigmas[0], doubt)), float(np.hypot(sigmas[1], doubt))


def stated_sigma(nodes: Nodes, map_id: int) -> float:
    """Infinite if the lengths may not be metres at all: a percentage would understate that."""
    sigma = scale_sigma(nodes, map_id)[0]
    return sigma if sigma < UNKNOWN_SCALE_SIGMA else np.inf


def path_warnings(nodes: Nodes, path: Trajectory) -> list[str]:
    """A turn and a step sideways look alike, so turns leak into the path. No sigma of the size covers it."""
    if not len(path) or not (in_map := nodes.map_id == path.map_id).any():
        return []
    gaze, spread = np.sqrt(path.world_T_camera[:, :3, 2:].var(axis=0).sum(axis=0))
    if gaze < LOOKING_AROUND or spread > ON_THE_SPOT * np.median((nodes.scale * nodes.scene_depth)[in_map]):
        return []
    return [
        "The camera mostly turned on the spot, so its path may be as much error as motion. "
        "The scale's sigma holds for the scene, not for lengths along that path."
    ]


def of_pose(nodes: Nodes, node: int, world_T_camera: Array, bias: float, drift: Array) -> Array:
    """The 6×6 covariance of a camera that was placed from a node, with the sigmas `drift` (6,) since."""
    covariance = carried(nodes.covariance[node], nodes.world_T_camera[node], world_T_camera)[:6, :6]
    reach = world_T_camera[:3, 3] - nodes.world_T_camera[nodes.map_id[node], :3, 3]
    covariance[:3, :3] += bias**2 * np.outer(reach, reach)
    return covariance + np.diag(drift**2)
