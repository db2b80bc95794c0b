"""What one view says of the ground plan, as line segments (N, 2, 3) in a level frame."""

from typing import NamedTuple

import numpy as np

from scalix.surface.views import DepthView
from scalix_core.arrays import Array

# Heights above the floor, in metres.
BUMP, BUMP_SLOPE = 0.1, 0.02  # the least obstacle, and its growth with the distance from the camera
LOW = 0.4  # a ray frees the cells that it crosses below this, or below a quarter of the camera's height
ROBOT, HEADROOM = 1.0, 0.2  # an obstacle is lower than the first, or than the camera plus the second
OVERHEAD = 2.0  # up to here, a higher thing marks a cell that is not known to be free
TOP_SLOPE = 0.5  # rise over run, up to which two neighbouring samples lie on one top
WIDEST_TOP = 0.5  # m between two such samples


class Evidence(NamedTuple):
    filled: Array  # in a robot's way
    overhead: Array  # things of any height up to OVERHEAD
    empty: Array  # where rays passed low over the floor


def evidence(view: DepthView, floor: Array) -> Evidence:
    camera, positions, known = view.world_T_camera[:3, 3], view.positions, view.depth > 0
    above = np.array([-floor[0], -floor[1], 1])
    eye, height = camera @ above - floor[2], positions @ above - floor[2]
    raised = known & (height > BUMP + BUMP_SLOPE * np.linalg.norm(positions - camera, axis=-1))
    in_the_way = raised & (height <= max(ROBOT, eye + HEADROOM))
    return Evidence(
        np.concatenate([_dots(positions[in_the_way]), *_tops(positions, in_the_way)]),
        _dots(positions[raised & (height <= OVERHEAD)]),
        _low_rays(camera, eye, positions[known], height[known]),
    )


def _dots(points: Array) -> Array:
    return np.stack([points, points], axis=1)


def _tops(positions: Array, which: Array) -> list[Array]:
    """A table's top is seen at a grazing angle, so its samples lie many cells apart. These join them."""
    lines = []
    for before, after in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        both = which[before] & which[after]
        pairs = np.stack([positions[before][both], positions[after][both]], axis=1)
        step = pairs[:, 1] - pairs[:, 0]
        run = np.linalg.norm(step[:, :2], axis=1)
        lines.append(pairs[(np.abs(step[:, 2]) < TOP_SLOPE * run) & (run < WIDEST_TOP)])
    return lines


def _low_rays(camera: Array, eye: float, points: Array, height: Array) -> Array:
    """A ray that passes high says nothing of what stands beneath it, so only its low part counts."""
    levels = np.array([[max(LOW, eye / 4)], [0]])
    with np.errstate(all="ignore"):
        shares = np.sort(np.clip((levels - eye) / (height - eye), 0, 1), axis=0).T  # of the way to the point
    crossing = shares[:, 1] > shares[:, 0]
    return camera + shares[crossing, :, None] * (points[crossing] - camera)[:, None]
