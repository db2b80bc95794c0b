"""A run laid out for drawing, in a level frame: x right, y ahead of the first camera, z up."""

import math
from dataclasses import dataclass

import numpy as np

from scalix.evaluation import align
from scalix_core.arrays import Array
from scalix_core.geometry import inverse, pose, transform
from scalix_core.results import Cloud, SessionResult, Trajectory

MAX_POINTS = 120_000  # drawn of each cloud
MAX_VERTICES = 5_000  # drawn of each path
GAP = 4.5  # usual frame intervals; no line is drawn across a longer time without poses
# How much each of these counts as a sign of the horizontal, beside the cameras' x axes.
MOTION_WEIGHT, GAZE_WEIGHT = 0.1, 0.01


@dataclass(frozen=True)
class Overview:
    path: tuple[Array, ...]  # unbroken stretches, each (N, 3)
    truth: tuple[Array, ...]  # likewise, moved rigidly onto the path
    loops: Array  # (L, 2, 3), where each loop closed and the place it recognised
    landmarks: Cloud
    dense: Cloud


def overview(session: SessionResult, dense: Cloud, truth: Trajectory | None) -> Overview:
    trajectory = session.trajectory
    level_T_world = level_frame(trajectory.world_T_camera)
    path = transform(level_T_world, trajectory.world_T_camera[:, :3, 3])
    true_path: tuple[Array, ...] = ()
    if truth is not None:
        level_T_truth = level_T_world @ inverse(align(truth, trajectory))
        first, last = np.searchsorted(truth.timestamps, trajectory.timestamps[[0, -1]])
        during = slice(first, last + 1)
        positions = transform(level_T_truth, truth.world_T_camera[during, :3, 3])
        true_path = _stretches(truth.timestamps[during], positions)

    # A loop with an end in another run is marked at the end that we have; one in another map is left out.
    times = np.where(np.isnan(session.loops), session.loops[:, :1], session.loops)
    own = session.keyframes.timestamps[session.keyframes.map_ids == trajectory.map_id]
    rows = np.searchsorted(trajectory.timestamps, times[np.isin(times[:, 0], own)])
    return Overview(
        path=_stretches(trajectory.timestamps, path),
        truth=true_path,
        loops=path[np.minimum(rows, len(path) - 1)],
        landmarks=_thinned(session.cloud, level_T_world),
        dense=_thinned(dense, level_T_world),
    )


def level_frame(world_T_camera: Array) -> Array:
    """`level_T_world`. One camera cannot sense gravity, but it is seldom rolled and mostly moves sideways."""
    if not len(world_T_camera):
        return np.eye(4)
    right, down, gaze, positions = world_T_camera[:, :3].transpose(2, 0, 1)
    spread = positions - positions.mean(0)
    horizontal = (right.T @ right + GAZE_WEIGHT * gaze.T @ gaze) / len(right)
    horizontal += MOTION_WEIGHT * spread.T @ spread / max((spread**2).sum(), 1e-12)
    up = np.linalg.eigh(horizontal)[1][:, 0]
    if up @ (down.mean(0) + 0.5 * gaze.mean(0)) > 0:  # the gaze decides for a camera that looks at the ground
        up = -up
    first = min((right[0], down[0]), key=lambda axis: abs(axis @ up) > 0.9)
    ahead = np.cross(up, first)
    ahead /= np.linalg.norm(ahead)
    rotation = np.stack([np.cross(ahead, up), ahead, up])
    return pose(rotation, -rotation @ positions[0])


def round_step(longest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than `longest`."""
    power = 10.0 ** math.floor(math.log10(longest))
    return power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= longest)


def _stretches(timestamps: Array, positions: Array) -> tuple[Array, ...]:
    if len(positions) < 2:
        return (positions,) if len(positions) else ()
    intervals, stride = np.diff(timestamps), math.ceil(len(positions) / MAX_VERTICES)
    parts = np.split(positions, np.flatnonzero(intervals > GAP * np.median(intervals)) + 1)
    return tuple(np.concatenate([part[:-1:stride], part[-1:]]) for part in parts)


def _thinned(cloud: Cloud, level_T_world: Array) -> Cloud:
    count = len(cloud.points)
    rows = np.random.default_rng(0).choice(count, min(count, MAX_POINTS), replace=False)
    return Cloud(transform(level_T_world, cloud.points[rows]).astype(np.float32), cloud.colours[rows])
