"""A run laid out for drawing, in a level frame: x right, y north or ahead of the first camera, z up."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scalix.evaluation import align
from scalix.writers.world_frame import best_up
from scalix_core.arrays import Array
from scalix_core.geometry import inverse, pose, transform
from scalix_core.results import Cloud, SessionResult, Trajectory

MAX_POINTS = 120_000  # drawn of each cloud
MAX_VERTICES = 5_000  # drawn of each path
GAP = 4.5  # usual frame intervals; no line is drawn across a longer time without poses


@dataclass(frozen=True)
class Overview:
    path: tuple[Array, ...]  # unbroken stretches, each (N, 3)
    truth: tuple[Array, ...]  # likewise, moved rigidly onto the path
    loops: Array  # (L, 2, 3), where each loop closed and the place it recognised
    landmarks: Cloud
    dense: Cloud


def plain_overview(trajectory: Trajectory, landmarks: Cloud, dense: Cloud, level_T_world: Array) -> Overview:
    """Without truth and loops."""
    path = stretches(trajectory.timestamps, transform(level_T_world, trajectory.world_T_camera[:, :3, 3]))
    clouds = _thinned(landmarks, level_T_world), _thinned(dense, level_T_world)
    return Overview(path, (), np.empty((0, 2, 3)), *clouds)


def overview(
    session: SessionResult, dense: Cloud, truth: Trajectory | None, level_T_world: Array
) -> Overview:
    trajectory = session.trajectory
    path = transform(level_T_world, trajectory.world_T_camera[:, :3, 3])
    true_path: tuple[Array, ...] = ()
    if truth is not None:
        level_T_truth = level_T_world @ inverse(align(truth, trajectory))
        first, last = np.searchsorted(truth.timestamps, trajectory.timestamps[[0, -1]])
        during = slice(first, last + 1)
        positions = transform(level_T_truth, truth.world_T_camera[during, :3, 3])
        true_path = stretches(truth.timestamps[during], positions)

    # A loop with an end in another run is marked at the end that we have; one in another map is left out.
    times = np.where(np.isnan(session.loops), session.loops[:, :1], session.loops)
    own = session.keyframes.timestamps[session.keyframes.map_ids == trajectory.map_id]
    rows = np.searchsorted(trajectory.timestamps, times[np.isin(times[:, 0], own)])
    plain = plain_overview(trajectory, session.cloud, dense, level_T_world)
    return replace(plain, truth=true_path, loops=path[np.minimum(rows, len(path) - 1)])


def level_frame(trajectory: Trajectory, north_up: bool = False) -> Array:
    """`level_T_world`. A trajectory that is east, north, up already is only shifted."""
    if not len(trajectory):
        return np.eye(4)
    right, down, _, position = trajectory.world_T_camera[0, :3].T
    if north_up:
        return pose(np.eye(3), -position)
    up = best_up(trajectory)
    first = min((right, down), key=lambda axis: abs(axis @ up) > 0.9)
    ahead = np.cross(up, first)
    ahead /= np.linalg.norm(ahead)
    rotation = np.stack([np.cross(ahead, up), ahead, up])
    return pose(rotation, -rotation @ position)


def round_step(longest: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than `longest`."""
    power = 10.0 ** math.floor(math.log10(longest))
    return power * max(digit for digit in (1, 2, 5) if digit == 1 or digit * power <= longest)


def significant(length: float) -> str:
    """At least three digits and no exponent, for a table top as for a flight."""
    return f"{length:,.{max(0, 2 - math.floor(math.log10(length))) if length > 0 else 0}f}"


def drawn_rows(cloud: Cloud) -> Array:
    count = len(cloud.points)
    return np.random.default_rng(0).choice(count, min(count, MAX_POINTS), replace=False)


def stretches(timestamps: Array, positions: Array) -> tuple[Array, ...]:
    if len(positions) < 2:
        return (positions,) if len(positions) else ()
    intervals, stride = np.diff(timestamps), math.ceil(len(positions) / MAX_VERTICES)
    parts = np.split(positions, np.flatnonzero(intervals > GAP * np.median(intervals)) + 1)
    return tuple(np.concatenate([part[:-1:stride], part[-1:]]) for part in parts)


def _thinned(cloud: Cloud, level_T_world: Array) -> Cloud:
    rows = drawn_rows(cloud)
    return Cloud(transform(level_T_world, cloud.points[rows]).astype(np.float32), cloud.colours[rows])
