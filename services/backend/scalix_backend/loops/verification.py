"""Proving by geometry that a new keyframe shows a mapped one's place."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.loops import coverage
from scalix_backend.scene.features import Features, View
from scalix_backend.scene.tables import Attachment
from scalix_core import geometry, matching, resection, rows
from scalix_core.arrays import Array
from scalix_core.kernels import median, robust_sigma
from scalix_core.landmarks import well_placed

SEARCH_RADIUS = 20.0  # pixels, around the position that the map predicts
GUIDED_RADIUS = 4.0  # pixels, once the pose is known
BRISK_REACH = 1.5  # ratio of focal lengths from which BRISK matches nothing
WIDE_PIXEL = 0.004  # radians, at least: seen from elsewhere, a corner is found in a slightly other spot
FEWEST_MATCHES = 12
FEWEST_INLIERS = 25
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


def verify(
    view: View, node: int, old: Features, focal: float, node_T_camera: Array | None = None, wide: bool = False
) -> Detection | None:
    """Locate the view from a node's landmarks, with or without a guess in the node's unit.

    A `wide` search uses the place descriptors too, and so bears another camera or viewpoint.
    """
    new, landmarks = view.features, old.as_landmarks()
    wide = wide and bool(new.place_descriptors.any() and old.place_descriptors.any())
    pixel = max(WIDE_PIXEL, 1 / min(view.focal, focal)) if wide else 1 / view.focal  # radians
    kinds = [(new.place_descriptors, old.place_descriptors)] if wide else []
    if not wide or 1 / BRISK_REACH < focal / view.focal < BRISK_REACH:
        kinds.append((new.descriptors, old.descriptors))

    def seen(which: Array) -> resection.Seen:
        return resection.Seen(new.rays[which].astype(float), new.whitening[which], 1 / pixel)

    def match_around(pose: Array, radius: float) -> tuple[Array, Array, Array]:
        expected, _, in_front = landmarks.seen_from(pose)
        expected = np.where(in_front[:, None], expected[:, :2], 1e6)
        found = [matching.match_near(own, new.rays, other, expected, radius * pixel) for own, other in kinds]
        return *_united(found), expected

    if node_T_camera is None:
        mine, theirs = _united([matching.match(*kind) for kind in kinds])
    else:
        mine, theirs, _ = match_around(node_T_camera, SEARCH_RADIUS)
    if len(mine) < FEWEST_MATCHES:
        return None
    fit = resection.ransac(rows.take(landmarks, theirs), seen(mine), seed=0)
    if fit is None or fit.count < FEWEST_MATCHES:
        return None
    fitting = mine[fit.inliers], theirs[fit.inliers]
    mine, theirs, expected = match_around(fit.world_T_camera, GUIDED_RADIUS)
    if wide:  # from far apart, a doubtful depth puts a landmark well off where it is expected
        mine, theirs = _united([fitting, (mine, theirs)])
    fit = resection.refine(fit.world_T_camera, rows.take(landmarks, theirs), seen(mine))
    mine, theirs = mine[fit.inliers], theirs[fit.inliers]
    if fit.count < FEWEST_INLIERS:
        return None
    if wide:
        expected = expected[coverage.within_reach(old.points, fit.world_T_camera[:3, 3], theirs)]
    if coverage.share(new.rays, expected, new.rays[mine], wide) < LEAST_COVERAGE:
        return None
    points, sigma, _ = rows.take(fit.landmarks, fit.inliers).seen_from(fit.world_T_camera)
    both = well_placed(points[:, 2], sigma) & new.placed[mine]
    if both.sum() < FEWEST_FOR_SCALE:
        return None
    log_ratio = np.log(points[both, 2] / new.points[mine[both], 2])
    if robust_sigma(log_ratio - median(log_ratio)) > SAME_SHAPE:
        return None
    scale = view.scale * float(np.exp(median(log_ratio)))
    frame_T_node = view.world_T_camera @ geometry.stretched(geometry.inverse(fit.world_T_camera), scale)
    ids = new.landmarks[mine], old.landmarks[theirs]
    return Detection(Attachment(node, frame_T_node, scale), old, focal, *ids)


def _united(matches: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """One to one still: where two kinds of descriptor disagree, the first counts."""
    (mine, theirs), *others = matches
    for more_mine, more_theirs in others:
        free = ~(rows.among(more_mine, mine) | rows.among(more_theirs, theirs))
        mine, theirs = np.concatenate([mine, more_mine[free]]), np.concatenate([theirs, more_theirs[free]])
    return mine, theirs
