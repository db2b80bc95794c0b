"""A view's depth from its landmarks alone, for keyframes whose depth a map does not hold."""

import numpy as np
from scipy.spatial import Delaunay, QhullError

from scalix.surface.views import DepthView
from scalix_core.arrays import Array
from scalix_core.geometry import inverse, transform

SHAPE = (40, 48)  # samples
LONGEST_EDGE = 0.5  # share of the depth; a longer one would span a doorway, or the gap behind an object


def meshed(world_T_camera: Array, landmarks: Array) -> DepthView | None:
    """Flat triangles between neighbouring landmarks. None if these span no area."""
    local = transform(inverse(world_T_camera), landmarks)
    local = local[local[:, 2] > 0]
    rays = local[:, :2] / local[:, 2:]
    try:
        mesh = Delaunay(rays)
    except (QhullError, ValueError):
        return None
    view = DepthView(world_T_camera, np.r_[rays.min(axis=0), rays.max(axis=0)], np.zeros(SHAPE, np.float32))
    corners = local[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    small = longest < LONGEST_EDGE * corners[..., 2].min(axis=1)

    triangle = mesh.find_simplex(view.rays)
    inside = (triangle >= 0) & small[triangle]
    to_shares = mesh.transform[triangle[inside]]
    shares = np.einsum("nij,nj->ni", to_shares[:, :2], view.rays[inside] - to_shares[:, 2])
    shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
    view.depth[inside] = 1 / (shares / corners[triangle[inside], :, 2]).sum(axis=1)  # exact on a plane
    return view
