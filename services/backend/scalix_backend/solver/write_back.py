"""Hands a solved bundle's states and landmarks back to its keyframes."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.scene.features import View
from scalix_backend.solver.optimiser import Estimate
from scalix_core.arrays import Array
from scalix_core.kernels import brief_kernel
from scalix_core.landmarks import NEAREST
from scalix_core.vectors import column, plus, rotated, unrotated

OUTLIER_CHI2 = 12.0
BEYOND_INFINITY = 3.0  # sigmas by which an inverse depth may be negative


def write_back(views: Sequence[View], estimate: Estimate) -> Array:
    """Give the views their new states and landmarks. Returns which observations are outliers."""
    assert estimate.problem.bundle and estimate.normal is not None and estimate.points is not None
    bundle, states = estimate.problem.bundle, estimate.states
    wrong = estimate.normal.errors[:, 0] > OUTLIER_CHI2
    solved = bundle.landmark, bundle.world_T_anchor, estimate.points, estimate.normal.landmark_covariance()
    for k, (view, place) in enumerate(zip(views, bundle.observation_of, strict=True)):
        was, view.world_T_camera, view.scale = view.scale, states.world_T_camera[k], float(states.scale[k])
        state = view.world_T_camera, view.scale, view.scale / float(was)
        _hand_over(*solved, place, *state, view.features.points, view.features.sigma, wrong)
        if len(states.velocity):
            view.velocity = states.velocity[k]
    return wrong


@brief_kernel
def _hand_over(
    landmark: Array,
    world_T_anchor: Array,
    solved: Array,
    covariance: Array,
    place: Array,
    world_T_camera: Array,
    scale: float,
    growth: float,
    points: Array,
    sigma: Array,
    wrong: Array,
) -> None:
    for n in range(len(place)):
        points[n, 2] *= growth  # landmarks seen only here stay where they are
        sigma[n] *= growth
        if place[n] < 0:
            continue
        j = landmark[place[n]]
        baseline = plus(column(world_T_anchor[j], 3), -1.0, column(world_T_camera, 3))
        direction = rotated(world_T_anchor[j], (solved[j, 0], solved[j, 1], 1.0))
        x, y, z = unrotated(world_T_camera, plus(direction, solved[j, 2], baseline))
        near = 1 / max(z, NEAREST)
        inverse_depth, doubt = (
            scale * solved[j, 2] * near,
            scale * np.sqrt(abs(covariance[j, 2, 2])) * near**2,
        )
        wrong[place[n]] |= inverse_depth < -BEYOND_INFINITY * doubt
        if z > NEAREST:
            points[n, 0], points[n, 1], points[n, 2], sigma[n] = x * near, y * near, inverse_depth, doubt
