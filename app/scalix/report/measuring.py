"""What the page needs to measure a distance: keyframes with their depth, and how sure each landmark is."""

import math
from typing import Any

import cv2
import numpy as np

from scalix.report.overview import drawn_rows
from scalix.report.packing import data_url, packed, packed_floats
from scalix.writers.spool import Spool
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.geometry import transform
from scalix_core.results import SessionResult

PICTURES = 24
PICTURE_SIDE, JPEG_QUALITY = 800, 65  # pixels, the longer one
DEPTH_SAMPLES = 6000  # of a picture
SIGHTING_SIGMA = 1.5  # pixels; more than a keypoint's, since poses err too and a track drifts as a whole
UNSEEN_SIGMA = 0.12  # share of its distance, for a point whose depth no parallax has checked
SURE_SIGMA = 0.05  # share of its distance; a landmark that is less sure is not marked in a picture


def landmark_doubts(session: SessionResult, focal: float) -> Array:
    """(P, 3): each landmark's sigma as a vector along its line of sight. Zero if this run never saw it."""
    seen, count = session.sightings, len(session.cloud.points)
    own = session.keyframes.map_ids[seen.keyframes] == session.trajectory.map_id
    rows = seen.points[own]
    rays = session.cloud.points[rows] - session.keyframes.world_T_camera[seen.keyframes[own], :3, 3]
    weights = 1 / np.maximum((rays**2).sum(1), 1e-18)  # a sighting fixes an angle
    total = np.bincount(rows, weights, count)
    sight = np.column_stack([np.bincount(rows, weights**1.5 * axis, count) for axis in rays.T])
    sight = sight / np.maximum(np.linalg.norm(sight, axis=1, keepdims=True), 1e-300)
    parallax = 1 - weights * (rays * sight[rows]).sum(1) ** 2  # sin² of each ray's angle to the mean one
    information = np.bincount(rows, weights * parallax, count) * (focal / SIGHTING_SIGMA) ** 2
    information = information + total / np.maximum(np.bincount(rows, minlength=count), 1) / UNSEEN_SIGMA**2
    return sight / np.sqrt(np.maximum(information, 1e-300))[:, None]


def measuring(
    session: SessionResult, camera: Camera, spool: Spool, level_T_world: Array, start: float
) -> dict[str, Any]:
    """What measure.js reads, in the frame of the 3D view."""
    table, doubts = session.keyframes, landmark_doubts(session, camera.focal) @ level_T_world[:3, :3].T
    usable = set(np.flatnonzero((table.map_ids == session.trajectory.map_id) & (table.scale > 0)).tolist())
    indices = [index for index in spool.with_depth if index in usable]
    nodes = set(np.unique(session.sightings.keyframes).tolist())  # only they have landmarks to snap to
    indices = [index for index in indices if index in nodes] or indices
    pictures = []
    for index in (indices[i] for i in evenly(len(indices), PICTURES)):
        level_T_camera = level_T_world @ table.world_T_camera[index]
        rows = session.sightings.points[session.sightings.keyframes == index]
        points = transform(level_T_world, session.cloud.points[rows])
        distances = np.linalg.norm(points - level_T_camera[:3, 3], axis=1)
        sure = np.linalg.norm(doubts[rows], axis=1) < SURE_SIGMA * distances
        picture = {
            "time": table.timestamps[index] - start,
            "axes": level_T_camera[:3, :3].T.tolist(),
            "position": packed_floats(level_T_camera[:3, 3]),
            "points": packed_floats(points[sure]),
            "doubts": packed_floats(doubts[rows[sure]]),
        }
        pictures.append(picture | _seen(spool, index, table.scale[index]))
    return {"doubts": packed_floats(doubts[drawn_rows(session.cloud)]), "pictures": pictures}


def evenly(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _seen(spool: Spool, index: int, scale: float) -> dict[str, Any]:
    """The lens is in shares of the picture's width and height, counted from its corner."""
    grid = spool.grid(index)
    lens = grid.camera
    image = cv2.imdecode(np.frombuffer(spool.jpeg(index) or b"", np.uint8), cv2.IMREAD_ANYCOLOR)
    if (shrink := PICTURE_SIDE / max(image.shape)) < 1:
        image = cv2.resize(image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    shrink = min(1.0, math.sqrt(DEPTH_SAMPLES / grid.depth.size))
    size = max(1, int(lens.width * shrink)), max(1, int(lens.height * shrink))
    depth, sigma = (
        cv2.resize(values, size, interpolation=cv2.INTER_NEAREST_EXACT)
        for values in (grid.depth, grid.relative_sigma)
    )
    return {
        "image": data_url(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1], "jpeg"),
        "focal": [lens.fx / lens.width, lens.fy / lens.height],
        "centre": [(lens.cx + 0.5) / lens.width, (lens.cy + 0.5) / lens.height],
        "size": size,
        "depth": packed_floats(scale * depth),
        "percent": packed(np.minimum(100 * sigma, 255).round().astype(np.uint8)),  # the depth's sigma
    }
