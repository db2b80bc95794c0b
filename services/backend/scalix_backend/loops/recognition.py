"""Finding the mapped keyframes that may show what a new one sees."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from scalix_backend.graph.atlas import Atlas
from scalix_backend.loops.verification import Detection, verify
from scalix_backend.scene.features import View
from scalix_backend.scene.tables import Nodes
from scalix_core import geometry
from scalix_core.arrays import Array

NEAR_SHIFT = 0.5  # scene depths, and
NEAR_TURN = 0.6  # radians, within which a keyframe is worth matching by projection
LOOK_ALIKES = 2  # best scoring keyframes tried for each kind of descriptor
LOST_LOOK_ALIKES = 6  # by place descriptors, for a robot that is in no map
STRETCH = 2  # keyframes either side of one, which show much the same

Unlocked = Callable[[], AbstractContextManager[None]]
"""Lets other robots at the atlas meanwhile. Nodes keep their ids, but may move, and more may come."""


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


def recognise(
    atlas: Atlas,
    view: View,
    excluded: Array,
    foreign: Array,
    lost: bool = False,
    unlocked: Unlocked = nullcontext,
) -> list[Detection]:
    """The look-alikes that geometry confirms, the best first. The `foreign` nodes get a wide search."""
    by_words = atlas.places.scores(view.features.descriptors) * ~excluded
    by_votes = atlas.places.neighbours.scores(view.features.place_descriptors, foreign & ~excluded)
    candidates = _best(by_words, LOOK_ALIKES) + _best(by_votes, LOST_LOOK_ALIKES if lost else LOOK_ALIKES)
    stored = {node: atlas.features(node) for node in dict.fromkeys(candidates)}
    with unlocked() if stored else nullcontext():
        found = [verify(view, node, *old, wide=foreign[node]) for node, old in stored.items()]
    return sorted(filter(None, found), key=lambda detection: -len(detection.originals))


def _best(scores: Array, count: int) -> list[int]:
    """At most one keyframe from each stretch of neighbours. It uses the scores up."""
    found: list[int] = []
    while len(found) < count and scores.max(initial=0) > 0:
        found.append(int(scores.argmax()))
        scores[max(found[-1] - STRETCH, 0) : found[-1] + STRETCH + 1] = 0
    return found
