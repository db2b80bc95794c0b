"""The floor under each view: a plane of its own, so that ramps and a map's slow drift do no harm."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from scalix.surface.views import DepthView, thinned
from scalix_core.arrays import Array

FLAT = 0.9  # cosine between the vertical and the normal of a sample that may be floor
NEIGHBOURHOOD = 4.0  # scene depths, within which views share a floor
THICKNESS = 0.02  # scene depths, by which the floor's samples scatter
LEAST_SHARE = 0.15  # of the fullest level, such as a table's, that the floor has at least
MOST_SAMPLES, MOST_VIEWS = 120, 80  # from one view, and for one plane
REFITS = 8
STIFFNESS = 0.02  # scene depths², which keeps a small patch of floor from tilting the plane


def floors(views: Sequence[DepthView], scene_depth: float) -> Array:
    """(V, 3) for views in a level frame: each floor's height at (x, y) is `(x, y, 1) @ floor`."""
    cameras = np.array([view.world_T_camera[:3, 3] for view in views])
    flat = [thinned(_facing_up(view), MOST_SAMPLES) for view in views]
    tree, planes = KDTree(cameras), []
    for camera in cameras:
        near = thinned(np.sort(tree.query_ball_point(camera, NEIGHBOURHOOD * scene_depth)), MOST_VIEWS)
        points = np.concatenate([flat[index] for index in near])
        if not len(points):  # no floor was seen, so it is no higher than the lowest thing that was
            points = np.concatenate([view.points for view in (views[index] for index in near)])
            planes.append([0, 0, min(points[:, 2].min(), camera[2])])
            continue
        slope_x, slope_y, height = _lowest_plane((points - camera) / scene_depth)
        planes.append([slope_x, slope_y, camera @ (-slope_x, -slope_y, 1) + height * scene_depth])
    return np.array(planes)


def _facing_up(view: DepthView) -> Array:
    positions, known = view.positions, view.depth > 0
    right, down = positions[1:-1, 2:] - positions[1:-1, :-2], positions[2:, 1:-1] - positions[:-2, 1:-1]
    normals = np.cross(down, right)  # towards the camera
    whole = known[1:-1, 1:-1] & known[1:-1, 2:] & known[1:-1, :-2] & known[2:, 1:-1] & known[:-2, 1:-1]
    inner = positions[1:-1, 1:-1]
    below = inner[..., 2] < view.world_T_camera[2, 3]
    return inner[whole & below & (normals[..., 2] > FLAT * np.linalg.norm(normals, axis=-1))]


def _lowest_plane(points: Array) -> Array:
    """Starts at the lowest well-filled level, and grows from there along the floor's slope."""
    heights = np.maximum(points[:, 2], points[:, 2].max() - 2 * NEIGHBOURHOOD)
    filled = gaussian_filter1d(np.bincount(((heights - heights.min()) / THICKNESS).astype(int)) * 1.0, 1)
    plane = np.array([0, 0, heights.min() + THICKNESS * np.argmax(filled >= LEAST_SHARE * filled.max())])
    design = np.column_stack([points[:, :2], np.ones(len(points))])
    for _ in range(REFITS):
        weights = np.exp(-0.5 * ((points[:, 2] - design @ plane) / (2 * THICKNESS)) ** 2) + 1e-12
        weighted = design.T * weights / weights.sum()
        plane = np.linalg.solve(
            weighted @ design + np.diag([STIFFNESS, STIFFNESS, 0]), weighted @ points[:, 2]
        )
    return plane
