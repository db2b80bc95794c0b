"""A scene as a pinhole camera sees it."""

import numpy as np

from scalix.scenes.scene import TEXTURE_SIZE, Scene
from scalix.scenes.shading import shade
from scalix.scenes.visibility import nearest_faces
from scalix_core.arrays import Array
from scalix_core.camera import Camera


def render(scene: Scene, camera: Camera, world_T_camera: Array) -> tuple[Array, Array]:
    """The BGR image (H, W, 3), and the depth (H, W) along z at each pixel's centre: metres, 0 for sky."""
    if any(camera.distortion) or camera.model == "equidistant":
        raise ValueError("only a pinhole camera can be rendered")
    directions = world_T_camera[:3, :3] @ np.linalg.inv(camera.matrix)  # (x, y, 1) to a ray in the world
    relative = scene.corners - world_T_camera[:3, 3]
    corners = (relative.reshape(-1, 3) @ np.linalg.inv(directions).T).reshape(-1, 4, 3)
    origins = np.einsum("fij,fj->fi", scene.axes, relative[:, 0])
    seen = np.flatnonzero((origins[:, 2] < -1e-9) & _in_view(corners, camera))

    maps = scene.axes[seen] @ directions
    maps[:, 2] /= origins[seen, 2:]
    maps[:, :2] -= origins[seen, :2, None] * maps[:, 2:]
    faces = nearest_faces(corners[seen], maps[:, 2].copy(), camera.width, camera.height)
    looks = np.column_stack([scene.tints[seen], scene.marks[seen], TEXTURE_SIZE / scene.tiles[seen]])
    keys = np.column_stack([scene.textures[seen], scene.seeds[seen]])
    return shade(faces, maps, looks, keys, scene.texels, directions)


def _in_view(corners: Array, camera: Camera) -> Array:
    x, y, z = corners.T
    beyond = (z <= 0, x < -z, y < -z, x > camera.width * z, y > camera.height * z)
    return ~np.any([side.all(axis=0) for side in beyond], axis=0)
