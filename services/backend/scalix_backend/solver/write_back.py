"""Hands a solved bundle's states and landmarks back to its keyframes."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.scene.features import View
from scalix_backend.solver.optimiser import Estimate
from scalix_core.arrays import Array

OUTLIER_CHI2 = 12.0


def write_back(views: Sequence[View], estimate: Estimate) -> Array:
    """Give the views their new states and landmarks. Returns which observations are outliers."""
    assert estimate.problem.bundle and estimate.normal is not None and estimate.points is not None
    bundle, states = estimate.problem.bundle, estimate.states
    sigma = np.sqrt(np.abs(estimate.normal.landmark_covariance()[:, 2, 2]))
    points, sigma, in_front = bundle.landmarks(estimate.points, sigma).seen_from(
        states.world_T_camera[bundle.state]
    )
    points[:, 2] *= states.scale[bundle.state]
    sigma *= states.scale[bundle.state]
    by_state = np.split(
        np.argsort(bundle.state, kind="stable"), np.cumsum(np.bincount(bundle.state, minlength=len(views)))
    )
    for k, view in enumerate(views):
        features = view.features
        features.points[:, 2] *= states.scale[k] / view.scale  # landmarks seen only here stay where they are
        features.sigma[:] *= states.scale[k] / view.scale
        mine = by_state[k][in_front[by_state[k]]]
        features.points[bundle.row[mine]], features.sigma[bundle.row[mine]] = points[mine], sigma[mine]
        view.world_T_camera, view.scale = states.world_T_camera[k], float(states.scale[k])
        if len(states.velocity):
            view.velocity = states.velocity[k]
    beyond_infinity = points[:, 2] < -3 * sigma
    return (estimate.normal.errors[:, 0] > OUTLIER_CHI2) | beyond_infinity
