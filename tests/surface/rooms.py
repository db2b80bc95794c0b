"""Scores a grid against a rendered room."""

import numpy as np
from scipy.spatial import KDTree

from scalix import scenes
from scalix.surface.grid import FREE, OCCUPIED
from scalix.surface.views import DepthView
from scalix_core.camera import Camera
from scalix_core.geometry import transform
from scalix_core.relief import bounds_of

NEAR = 0.1  # m
BODY = (0.15, 1.0)  # m above the floor, in which a thing is in a robot's way


def true_view(scene, camera, scene_T_camera):
    return DepthView(scene_T_camera, bounds_of(camera), scenes.render(scene, camera, scene_T_camera)[1])


def centres(grid, state, scene_T_level):
    level = (np.argwhere(grid.cells == state)[:, ::-1] + 0.5) * grid.resolution + grid.origin
    return transform(scene_T_level, np.column_stack([level, np.zeros(len(level))]))[:, :2]


def wall_found(scene, camera, poses, grid, scene_T_level):
    """The share of the wall's length, of that seen between 0.15 and 2 m up, with an occupied cell near it."""
    half = np.abs(scene.corners[..., :2]).max(axis=(0, 1))
    points = np.concatenate([true_view(scene, camera.resized(96, 72), pose).points for pose in poses])
    on_wall = (
        (np.abs(points[:, :2]) > half - 0.03).any(axis=1) & (points[:, 2] > BODY[0]) & (points[:, 2] < 2)
    )
    wall = np.unique(np.round(points[on_wall, :2] / 0.05), axis=0) * 0.05
    return (KDTree(centres(grid, OCCUPIED, scene_T_level)).query(wall)[0] <= NEAR).mean()


def free_inside(scene, grid, scene_T_level):
    """The share of the free cells that lie beyond a wall, or in the outline of a thing seen from above."""
    half, far, per_metre = np.abs(scene.corners[..., :2]).max(axis=(0, 1)), 500.0, 50
    tall = scene.corners[..., 2].min(axis=1) > 2.1  # the ceiling and its lamps
    roofless = type(scene)(**{k: v if k in ("texels", "route") else v[~tall] for k, v in vars(scene).items()})
    size = (2 * half * per_metre).astype(int)
    above = np.diag([1.0, -1, -1, 1])
    above[2, 3] = far
    height = far - scenes.render(roofless, Camera.from_focal(*size.tolist(), far * per_metre), above)[1]
    free = centres(grid, FREE, scene_T_level)
    column, row = np.clip(free * (per_metre, -per_metre) + size / 2, 0, size - 1).astype(int).T
    return ((np.abs(free) > half).any(axis=1) | (height[row, column] > BODY[0])).mean()
