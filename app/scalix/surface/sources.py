"""The surfaces of a run, from its keyframes' depth, and of a stored map, from what that keeps of it."""

from pathlib import Path

import cv2
import numpy as np

from scalix.surface.bending import bent
from scalix.surface.fusion import fused
from scalix.surface.mesh import meshed
from scalix.surface.views import DepthView, scene_depth
from scalix.writers.spool import Spool
from scalix_backend.offline.views import read_views
from scalix_core.arrays import Array
from scalix_core.relief import RELIEF_SAMPLES, bounds_of, shrunk
from scalix_core.results import SessionResult

REACH = 30.0  # m by the network, before any scaling, or
REACH_SHARE = 3.0  # times the view's median depth, if that is more
MAX_SIGMA = 0.25  # share of the depth
MAX_SLOPE = 12.0  # of log depth over x/z; beyond it, samples hang between two surfaces
MAX_SAMPLES = 1_000_000  # a long run's views are thinned to this sum, though none below a relief's size


def surfaces_of_run(spool: Spool, session: SessionResult) -> list[DepthView]:
    """Those in the run's largest map, with their colours."""
    table = session.keyframes
    usable = (table.map_ids == session.trajectory.map_id) & np.isfinite(table.scale)
    chosen = [index for index in spool.with_depth if index < len(usable) and usable[index]]
    views = []
    for index in chosen:
        grid, samples = spool.grid(index), max(MAX_SAMPLES / len(chosen), RELIEF_SAMPLES)
        bounds, colours = bounds_of(grid.camera), shrunk(grid.colours, samples)[..., ::-1]
        depth = shrunk(_trusted(grid.depth, bounds) * (grid.relative_sigma <= MAX_SIGMA), samples)
        view = DepthView(table.world_T_camera[index], bounds, depth * np.float32(table.scale[index]), colours)
        if depth.any():
            views.append(bent(view, _landmarks(session, index, view)))
    return fused(views)


def surfaces_of_map(path: Path, map_id: int) -> list[DepthView]:
    views = []
    for stored in read_views(path, map_id):
        if (relief := stored.relief) is not None:
            depth = _trusted(relief.depth.astype(np.float32), relief.bounds) * np.float32(stored.scale)
            views.append(bent(DepthView(stored.world_T_camera, relief.bounds, depth), stored.landmarks))
        elif view := meshed(stored.world_T_camera, stored.landmarks):
            views.append(view)
    return fused(views)


def _trusted(depth: Array, bounds: Array) -> Array:
    """The network's depth, with 0 where it is too far or on an edge."""
    if not (known := depth > 0).any():
        return depth
    around = np.ones((3, 3), np.uint8)
    step = cv2.dilate(depth, around) - cv2.erode(np.where(known, depth, np.inf), around)
    across = 2 * (bounds[2] - bounds[0]) / depth.shape[1]
    reach = max(REACH, REACH_SHARE * float(np.median(depth[known])))
    return depth * ((depth <= reach) & (step <= MAX_SLOPE * across * depth))


def _landmarks(session: SessionResult, keyframe: int, view: DepthView) -> Array:
    """Only nodes have sightings. Any other keyframe shows much the same as the node nearest to it."""
    sightings, poses = session.sightings, session.keyframes.world_T_camera
    if len(sightings.keyframes) and not (sightings.keyframes == keyframe).any():
        nodes = np.unique(sightings.keyframes)
        gaps = (poses[nodes] - poses[keyframe])[:, :3, 2:] / (1, scene_depth([view]))  # in gaze and position
        keyframe = nodes[np.linalg.norm(gaps, axis=(1, 2)).argmin()]
    return session.cloud.points[sightings.points[sightings.keyframes == keyframe]]
