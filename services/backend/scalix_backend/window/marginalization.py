"""Turns the landmarks that two keyframes share into one relative pose-scale edge."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from scalix_backend.residuals.terms import STATE, Edges
from scalix_backend.scene import ids
from scalix_backend.scene.features import View
from scalix_backend.solver.bundle import Bundle
from scalix_core import geometry, rows
from scalix_core.arrays import Array

FEWEST_SHARED = 8  # landmarks for an edge of the spanning tree
# What the window's estimate is worth without any shared landmark.
LOOSE_TRANSLATION = 0.1  # of the length plus the scene's depth
LOOSE_ROTATION = 0.03  # radians
LOOSE_SCALE = 0.1
# Errors of calibration and tracking that no number of landmarks averages out.
FLOOR_TRANSLATION = 0.004  # of the length
FLOOR_POSITION = 3e-4  # of the scene's depth
FLOOR_ROTATION = 5e-4  # radians
FLOOR_SCALE = 0.002

INFLATION = 4.0  # on the variances: a track's errors persist from frame to frame
TIE_INFLATION = 2.0  # the landmarks' sigmas hold given the poses, which are uncertain too


def relative(reference: View, other: View) -> tuple[Array, float]:
    """An edge's argument: the other's pose in units of the reference's scale, and the ratio of scales."""
    reference_T_other = geometry.inverse(reference.world_T_camera) @ other.world_T_camera
    return geometry.stretched(reference_T_other, 1 / reference.scale), other.scale / reference.scale


def two_frame_system(reference: View, other: View) -> tuple[Array, Array]:
    """H and b of `H δ = b` in the edge's argument, with the shared landmarks eliminated.

    The rank is 7 if both have depth. If one has none, 6: its scale does not appear. If neither has, 5: the
    length is free as well.
    """
    mean, ratio = relative(reference, other)
    pair = [
        replace(reference, world_T_camera=np.eye(4), scale=1.0),
        replace(other, world_T_camera=mean, scale=ratio),
    ]
    bundle = Bundle.of(pair)
    bundle = replace(bundle, stiffness=1e-6 * bundle.stiffness)  # a guess is no measurement
    normal = bundle.linearise(np.array([np.eye(4), mean]), np.array([1.0, ratio]), bundle.start)
    hessian, gradient = np.zeros((2 * STATE, 2 * STATE)), np.zeros(2 * STATE)
    normal.add_reduced(normal.landmark_covariance(), hessian, gradient)
    return hessian[STATE:, STATE:], -gradient[STATE:]


def make_edge(reference: View, other: View, ends: tuple[int, int]) -> Edges:
    """The two-frame system, plus what only the window knows: how this edge's length fits its neighbours'."""
    mean, ratio = relative(reference, other)
    hessian, b = two_frame_system(reference, other)
    length, depth = float(np.linalg.norm(mean[:3, 3])), reference.features.scene_depth
    shared = ids.common(reference.features.landmarks, other.features.landmarks)[0]
    precision = (reference.features.points[shared, 2].clip(0) / reference.features.sigma[shared]) ** 2
    drift = TIE_INFLATION / np.sqrt(precision.sum() + (TIE_INFLATION / LOOSE_SCALE) ** 2)
    along = mean[:3, 3] / (length + 1e-12)
    tie = np.diag(_diagonal(LOOSE_TRANSLATION * (length + depth), LOOSE_ROTATION, drift) ** -2)
    tie[:3, :3] += np.outer(along, along) / (drift * length + FLOOR_POSITION * depth) ** 2
    covariance = np.linalg.inv(hessian + tie)
    offset = -covariance @ b
    floor = _diagonal(FLOOR_TRANSLATION * length + FLOOR_POSITION * depth, FLOOR_ROTATION, FLOOR_SCALE)
    return edge_of(ends, mean, ratio, INFLATION * covariance + np.diag(floor**2), reference.scale, offset)


def loose_edge(
    ends: tuple[int, int], mean: Array, ratio: float, scale: float, depth: float, share: float
) -> Edges:
    """An edge for a relative pose found by other means, with this share of the loosest sigmas."""
    reach = np.linalg.norm(mean[:3, 3]) + depth
    sigma = share * _diagonal(LOOSE_TRANSLATION * reach, LOOSE_ROTATION, LOOSE_SCALE)
    return edge_of(ends, mean, ratio, np.diag(sigma**2), scale, np.zeros(STATE))


def edge_of(
    ends: tuple[int, int], mean: Array, ratio: float, covariance: Array, scale: float, offset: Array
) -> Edges:
    values, vectors = np.linalg.eigh(covariance)
    root = (vectors / np.sqrt(np.abs(values))).T
    return rows.single(
        Edges,
        reference=ends[0],
        other=ends[1],
        mean=mean,
        ratio=ratio,
        offset=offset,
        root=root,
        frozen_scale=scale,
    )


def tree_neighbours(shared: Array, leaving: int) -> Sequence[int]:
    """Who is next to a keyframe in the maximum spanning tree on counts (K, K) of shared landmarks."""
    counts, found = shared.tolist(), []
    pairs = [(i, j) for i, j in combinations(range(len(counts)), 2) if counts[i][j] >= FEWEST_SHARED]
    part = list(range(len(counts)))  # Kruskal's
    for i, j in sorted(pairs, key=lambda pair: -counts[pair[0]][pair[1]]):
        if part[i] != part[j]:
            part = [part[i] if each == part[j] else each for each in part]
            found += [i + j - leaving] if leaving in (i, j) else []
    return sorted(found)


def _diagonal(translation: float, rotation: float, scale: float) -> Array:
    return np.array([translation] * 3 + [rotation] * 3 + [scale])
