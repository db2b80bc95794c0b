"""Straight lines, of which the upright ones meet at the zenith."""

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera

PIXELS = 130_000  # the picture is searched at about this size, which costs about 10 ms
SHORTEST = 14.0  # pixels at that size
MOST = 96
SLANTS = 8  # the lines kept are spread over these, or a floor of planks would crowd out the few upright ones
CONTRAST = 3.0  # the most by which it is raised, to bring out the edges in shadow and on bare walls
BORDER = 3.0  # pixels; the picture's own edge is no line of the scene


def find_lines(grey: Array, mask: Array | None, camera: Camera) -> Array:
    """(L, 4): the unit normal of the plane through the camera and each line, and its length in pixels."""
    shrink = min((PIXELS / grey.size) ** 0.5, 1.0)
    size = np.array([round(camera.width * shrink), round(camera.height * shrink)])
    small = cv2.resize(grey, tuple(size.tolist()), interpolation=cv2.INTER_AREA)
    found = cv2.createLineSegmentDetector(cv2.LSD_REFINE_NONE, 0.8).detect(
        cv2.createCLAHE(CONTRAST, (4, 4)).apply(small)
    )[0]
    ends = np.empty((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float)
    length = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    on_border = ((ends < BORDER).all(axis=1) | (ends > size - 1 - BORDER).all(axis=1)).any(axis=1)
    usable = (length >= SHORTEST) & ~on_border
    if mask is not None:
        allowed = cv2.erode(cv2.resize(mask, small.shape[::-1]), np.ones((5, 5), np.uint8))
        x, y = ends.mean(axis=1).round().astype(int).clip(0, size - 1).T
        usable &= allowed[y, x] > 0
    longest = np.flatnonzero(usable)[_spread(ends[usable], length[usable])]
    if not len(longest):
        return np.empty((0, 4), np.float32)
    pixels = (ends[longest] + 0.5) * np.array([camera.width, camera.height]) / size - 0.5
    rays = np.column_stack([camera.unproject(pixels.reshape(-1, 2)), np.ones(2 * len(longest))])
    normals = np.cross(rays[0::2], rays[1::2])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.column_stack([normals, length[longest]]).astype(np.float32)


def _spread(ends: Array, length: Array) -> Array:
    """The longest line of each slant, then the second longest of each, and so on."""
    dx, dy = (ends[:, 1] - ends[:, 0]).T
    slant = np.round(np.arctan2(dy, dx) / np.pi * SLANTS).astype(int) % SLANTS
    order = np.lexsort((-length, slant))
    rank = np.arange(len(order)) - np.searchsorted(slant[order], slant[order])
    return order[np.argsort(rank, kind="stable")[:MOST]]
