"""Which way is up in a frame with true depth: floors and tables face up, and walls face across."""

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

COLUMNS = 40  # of the map that normals are taken from; a finer one shows a sensor's steps
PITCHES, ROLLS = np.radians(np.arange(-66, 21, 2)), np.radians(np.arange(-14, 15, 2))  # under a right angle
TOLERANCE = 0.1  # radians, by which a normal may miss
LEAST_LEVEL, LEAST_UPRIGHT = 0.04, 0.25  # shares of the image: either settles it
NEAREST_WALL = 1.2  # metres; a nearer plane that faces the camera may be a table seen from above
ROLL_COST = 1.0  # share of the image for a radian squared, since one wall leaves the roll open


def up_from_depth(depth: Array, camera: Camera) -> Array | None:
    """A unit vector in the camera's frame, for a camera held roughly upright. None if it shows too little."""
    size = COLUMNS, max(round(COLUMNS * depth.shape[0] / depth.shape[1]), 3)
    normals = _normals(depth, camera.resized(*size))
    pitch, roll = (angles.ravel() for angles in np.meshgrid(PITCHES, ROLLS))
    ups = np.column_stack([np.sin(roll) * np.cos(pitch), -np.cos(roll) * np.cos(pitch), np.sin(pitch)])
    squares = (ups.astype(np.float32) @ normals.T) ** 2
    level, upright = (np.exp(-misses / (2 * TOLERANCE**2)).sum(axis=1) for misses in (1 - squares, squares))
    level, upright = level / np.prod(size), upright / np.prod(size)
    best = np.argmax(2 * level + upright - ROLL_COST * roll**2)
    walls = upright[best] > LEAST_UPRIGHT and np.median(depth[depth > 0]) > NEAREST_WALL
    return ups[best] if (walls or level[best] > LEAST_LEVEL) and abs(roll[best]) < ROLLS[-1] else None


def _normals(depth: Array, camera: Camera) -> Array:
    """On a plane, inverse depth is the normal's product with the ray."""
    known = (depth > 0) & np.isfinite(depth)
    total, share = (
        cv2.resize(values.astype(np.float32), (camera.width, camera.height), interpolation=cv2.INTER_AREA)
        for values in (known / np.where(known, depth, 1), known)
    )
    inverse = total / np.where(share > 0, share, np.nan)
    down, across = np.gradient(inverse)
    rows, columns = np.indices(inverse.shape)
    ahead = inverse - across * (columns - camera.cx) - down * (rows - camera.cy)
    normals = np.dstack([across * camera.fx, down * camera.fy, ahead]).reshape(-1, 3)
    normals = normals[np.isfinite(normals).all(axis=1)]
    return (normals / np.linalg.norm(normals, axis=1, keepdims=True)).astype(np.float32)
