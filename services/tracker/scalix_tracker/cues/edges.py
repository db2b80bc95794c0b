"""A dark square's corners from its four edges. Blur moves a corner inwards, but leaves an edge in place."""

import cv2
import numpy as np

from scalix_core.arrays import Array

ALONG = np.linspace(0.15, 0.85, 16)  # of each side
CELLS = 9  # across the finest marker, its border included; a profile must stay within the border's cell
REACH = (1.5, 4.0)  # pixels to either side of an edge, at least and at most
ACROSS = np.linspace(-1, 1, 17)


def refined(grey: Array, corners: Array) -> Array:
    """Corners (4, 2), clockwise."""
    for _ in range(2):
        lines = np.array(
            [_edge(grey, a, b) for a, b in zip(corners, np.roll(corners, -1, axis=0), strict=True)]
        )
        meeting = np.cross(np.roll(lines, 1, axis=0), lines)
        if not (np.abs(meeting[:, 2]) > 0.1).all():
            break
        corners = meeting[:, :2] / meeting[:, 2:]
    return corners


def _edge(grey: Array, start: Array, end: Array) -> Array:
    """The line ax + by + c = 0, with (a, b) of unit length."""
    length = np.linalg.norm(end - start)
    outwards = np.array([end[1] - start[1], start[0] - end[0]]) / length
    across = ACROSS * np.clip(0.6 * length / CELLS, *REACH)
    middles = start + ALONG[:, None] * (end - start)
    grid = (middles[:, None] + across[:, None] * outwards).astype(np.float32)
    profiles = cv2.remap(grey, grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(float)
    rise = np.maximum(np.diff(profiles, axis=1), 0) ** 2 + 1e-6
    shift = rise @ (across[1:] + across[:-1]) / 2 / rise.sum(axis=1)
    points = (middles + shift[:, None] * outwards).astype(np.float32)
    dx, dy, x, y = cv2.fitLine(points, cv2.DIST_HUBER, 0.3, 1e-4, 1e-4).ravel().astype(float)
    return np.array([-dy, dx, dy * x - dx * y])
