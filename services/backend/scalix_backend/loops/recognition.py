"""Finding the mapped keyframes that show what a new one sees, and proving it by geometry."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.scene.features import Features, View
from scalix_backend.scene.tables import Attachment, Nodes
from scalix_core import geometry, matching, resection, rows
from scalix_core.arrays import Array
from scalix_core.kernels import robust_sigma
from scalix_core.landmarks import well_placed

NEAR_SHIFT = 0.5  # scene depths, and
NEAR_TURN = 0.6  # radians, within which a keyframe is worth matching by projection
LOOK_ALIKES = 2  # best bags of words tried for each keyframe
SEARCH_RADIUS = 20.0  # pixels, around the position that the map predicts
GUIDED_RADIUS = 4.0  # pixels, once the pose is known
FEWEST_MATCHES = 12
FEWEST_INLIERS = 25
COVERAGE_CELLS = 8  # along the longer side of the view
LEAST_COVERAGE = 0.4  # of the cells both keyframes see; a poster in two rooms matches only where it hangs
FEWEST_FOR_SCALE = 10
SAME_SHAPE = 0.35  # sigma of the log ratio of the two keyframes' depths


@dataclass(frozen=True)
class Detection:
    """A mapped keyframe, located in the frame of the view that saw it."""

    attachment: Attachment
    features: Features
    focal: float
    duplicates: Array  # the view's ids of the matched landmarks
    originals: Array  # the map's


def distance(world_T_first: Array, world_T_second: Array, scene_depth: Array | float) -> tuple[Array, Array]:
    """How far apart views are: in scene depths, and in radians."""
    shift = np.linalg.norm(world_T_first[..., :3, 3] - world_T_second[:3, 3], axis=-1) / scene_depth
    return shift, geometry.rotation_angle(world_T_second[:3, :3].T @ world_T_first[..., :3, :3])


def nearest(nodes: Nodes, map_id: int, world_T_camera: Array, skip: Collection[int], count: int) -> list[int]:
    reach = NEAR_SHIFT * nodes.scene_depth * nodes.scale
    close = np.flatnonzero(
        (np.abs(nodes.world_T_camera[:, 0, 3] - world_T_camera[0, 3]) < reach) & (nodes.map_id == map_id)
    )
    shift, turn = distance(nodes.world_T_camera[close], world_T_camera, reach[close])
    axis_turn = np.arccos(np.clip(nodes.world_T_camera[close, :3, 2] @ world_T_camera[:3, 2], -1, 1))
    score = np.hypot(shift, (turn + axis_turn) / 2 / NEAR_TURN)
    ranked = close[np.argsort(score, kind="stable")[: np.count_nonzero(score < 1)]]
    return [node for node in ranked.tolist() if node not in skip][:count]


def look_alikes(atlas: Atlas, features: Features, excluded: Array) -> list[int]:
    """The best scoring keyframes, at most one from each stretch of neighbours."""
    scores = atlas.places.scores(features.descriptors) * ~excluded
    found: list[int] = []
    while len(found) < LOOK_ALIKES and scores.max(initial=0) > 0:
        found.append(int(scores.argmax()))
        scores[max(found[-1] - 2, 0) : found[-1] + 3] = 0
    return found


def verify(
    view: View, node: int, old: Features, focal: float, node_T_camera: Array | None = None
) -> Detection | None:
    """Locate the view from a node's landmarks, with or without a guess in the node's unit."""
    new, landmarks = view.features, old.as_landmarks()

    def seen(which: Array) -> resection.Seen:
        return resection.Seen(new.rays[which].astype(float), new.whitening[which], view.focal)

    def match_around(pose: Array, radius: float) -> tuple[Array, Array, Array]:
        expected, _, in_front = landmarks.seen_from(pose)
        expected = np.where(in_front[:, None], expected[:, :2], 1e6)
        return *matching.match_near(
            new.descriptors, new.rays, old.descriptors, expected, radius / view.focal
        ), expected

    if node_T_camera is None:
        mine, theirs = matching.match(new.descriptors, old.descriptors)
    else:
        mine, theirs, _ = match_around(node_T_camera, SEARCH_RADIUS)
    if len(mine) < FEWEST_MATCHES:
        return None
    fit = resection.ransac(rows.take(landmarks, theirs), seen(mine), seed=0)
    if fit is None or fit.count < FEWEST_MATCHES:
        return None
    mine, theirs, expected = match_around(fit.world_T_camera, GUIDED_RADIUS)
    fit = resection.refine(fit.world_T_camera, rows.take(landmarks, theirs), seen(mine))
    mine, theirs = mine[fit.inliers], theirs[fit.inliers]
    if fit.count < FEWEST_INLIERS or _coverage(new.rays, expected, new.rays[mine]) < LEAST_COVERAGE:
        return None
    points, sigma, _ = rows.take(fit.landmarks, fit.inliers).seen_from(fit.world_T_camera)
    both = well_placed(points[:, 2], sigma) & new.placed[mine]
    if both.sum() < FEWEST_FOR_SCALE:
        return None
    log_ratio = np.log(points[both, 2] / new.points[mine[both], 2])
    if robust_sigma(log_ratio - np.median(log_ratio)) > SAME_SHAPE:
        return None
    scale = view.scale * float(np.exp(np.median(log_ratio)))
    frame_T_node = view.world_T_camera @ geometry.stretched(geometry.inverse(fit.world_T_camera), scale)
    return Detection(
        Attachment(node, frame_T_node, scale), old, focal, new.landmarks[mine], old.landmarks[theirs]
    )


def _coverage(seen: Array, expected: Array, matched: Array) -> float:
    """The share of the view that matches, of that where both keyframes have keypoints."""
    low, high = seen.min(axis=0), seen.max(axis=0)
    size = (high - low).max() / COVERAGE_CELLS + 1e-9

    def cells(rays: Array) -> set[int]:
        index = ((rays[((rays >= low) & (rays <= high)).all(axis=1)] - low) // size).astype(int)
        return set((index @ (1, COVERAGE_CELLS + 1)).tolist())

    return len(cells(matched)) / max(len(cells(seen) & cells(expected)), 1)
