"""The occupancy grid. Each view votes on the cells in which it saw something stand, or saw nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from scalix.surface.evidence import evidence
from scalix.surface.floor import floors
from scalix.surface.views import DepthView, scene_depth
from scalix_core.arrays import Array
from scalix_core.geometry import pose
from scalix_core.relief import RELIEF_SAMPLES, shrunk

UNKNOWN, FREE, OCCUPIED = -1, 0, 100  # as in ROS
CELL = 0.05  # m; doubled while it is finer than
FINEST = 0.006  # scene depths, or the grid has more than
MOST_CELLS = 4096**2
REACH = 4.0  # scene depths; what lies farther from a view is too vague
BORDER = 4  # cells
MARGIN = 2  # cells around a thing that its view does not free, since its place is known no better
OUTVOTING = 3  # views that see a cell empty, to outweigh one that sees it filled
LONGEST_STEP = 1.0  # scene depths between two poses; a longer one is a gap in the path
NEIGHBOURS = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Grid:
    cells: Array  # (rows, columns) int8; x grows with the column and y with the row
    resolution: float  # m, a cell's side
    origin: Array  # (2,), the corner of the first cell in the level frame

    def cell_of(self, points: Array) -> Array:
        """Column and row (..., 2) of points in the level frame."""
        return np.floor((points[..., :2] - self.origin) / self.resolution).astype(np.int32)


def occupancy_grid(surfaces: Sequence[DepthView], paths: Sequence[Array], level_R_map: Array) -> Grid | None:
    """`paths` are the cameras' positions (N, 3) in the map's frame. None if no surface was seen."""
    level_T_map, depth = pose(level_R_map, np.zeros(3)), scene_depth(surfaces) if surfaces else 0
    views = [
        DepthView(level_T_map @ view.world_T_camera, view.bounds, near)
        for view in surfaces
        if (near := shrunk(view.depth * (view.depth <= REACH * depth), RELIEF_SAMPLES)).any()
    ]
    if not views:
        return None
    paths = [path @ level_R_map.T for path in paths if len(path)]
    grid = _blank([*paths, *(_corners(view) for view in views)], depth)
    filled, overhead, empty = votes = np.zeros((3, *grid.cells.shape), np.uint16)
    for view, floor in zip(views, floors(views, depth), strict=True):
        _vote(grid, view, floor, votes)
    grid.cells[overhead > 0] = OCCUPIED
    grid.cells[empty > 0] = FREE
    grid.cells[filled > empty // OUTVOTING] = OCCUPIED
    for path in paths:
        breaks = np.flatnonzero(np.linalg.norm(np.diff(path, axis=0), axis=1) > LONGEST_STEP * depth)
        for stretch in np.split(grid.cell_of(path), breaks + 1):
            cv2.polylines(grid.cells, [np.vstack([stretch, stretch[-1:]])], False, FREE, 2)
    return grid


def _corners(view: DepthView) -> Array:
    points = np.vstack([view.points, view.world_T_camera[:3, 3]])
    return np.array([points.min(axis=0), points.max(axis=0)])


def _blank(extents: Sequence[Array], depth: float) -> Grid:
    points = np.concatenate(extents)[:, :2]
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    finest = max(CELL, FINEST * depth, math.sqrt(span.prod() / MOST_CELLS))
    resolution = CELL * 2 ** math.ceil(math.log2(finest / CELL))
    columns, rows = np.ceil(span / resolution).astype(int) + 2 * BORDER + 1
    origin = (np.floor(low / resolution) - BORDER) * resolution
    return Grid(np.full((rows, columns), UNKNOWN, np.int8), resolution, origin)


def _vote(grid: Grid, view: DepthView, floor: Array, votes: Array) -> None:
    first, last = grid.cell_of(_corners(view)) + np.array([[-BORDER], [BORDER]])
    window = votes[:, first[1] : last[1], first[0] : last[0]]
    filled, _, empty = marks = np.zeros(window.shape, np.uint8)
    for mark, lines in zip(marks, evidence(view, floor), strict=True):
        cv2.polylines(mark, list((grid.cell_of(lines) - first).astype(np.int32)), False, 1)
        mark[:] = cv2.morphologyEx(mark, cv2.MORPH_CLOSE, NEIGHBOURS)
    empty[cv2.dilate(filled, NEIGHBOURS, iterations=MARGIN) > 0] = 0
    window += marks
