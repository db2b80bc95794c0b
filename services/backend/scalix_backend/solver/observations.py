"""Reprojection and depth terms over many landmarks."""

import numpy as np

from scalix_backend.residuals.generated import factors
from scalix_backend.residuals.terms import STATE
from scalix_backend.solver.blocks import add_3x4, add_3x8, add_7x8
from scalix_core.arrays import Array
from scalix_core.generated.factors import reprojection
from scalix_core.kernels import kernel, whiten
from scalix_core.landmarks import NEAREST

PIXEL_CAUCHY = 2.0  # χ² at half weight
DEPTH_CAUCHY = 4.0
BEHIND = 1e4  # the χ² charged for a landmark behind its camera


@kernel
def linearise(
    world_T_camera: Array,
    scale: Array,
    world_T_anchor: Array,
    points: Array,
    stiffness: float,
    first: Array,
    state: Array,
    rays: Array,
    whitening: Array,
    depth: Array,
    depth_sigma: Array,
    depth_share: Array,
    states: Array,
    landmarks: Array,
    coupling: Array,
    errors: Array,
) -> float:
    """Adds to `states`, fills the other blocks of a `Normal`, and returns the cost."""
    landmarks[:], coupling[:], errors[:] = 0, 0, 0
    seen, ranged, cost = np.empty((3, 10)), np.zeros((1, 11)), 0.0
    # A row for each residual: its Jacobian, then its value.
    by_state, by_point = np.zeros((3, STATE + 1)), np.zeros((3, 4))
    for j in range(len(points)):
        for o in range(first[j], first[j + 1]):
            k = state[o]
            reprojection(world_T_camera[k], world_T_anchor[j], points[j], rays[o], seen)
            if not seen[2, 0] > NEAREST:
                errors[o, 0] = BEHIND
                cost += PIXEL_CAUCHY * np.log1p(BEHIND / PIXEL_CAUCHY)
                continue
            whiten(seen, whitening[o])
            errors[o, 0] = seen[0, 0] ** 2 + seen[1, 0] ** 2
            cost += PIXEL_CAUCHY * np.log(1 + errors[o, 0] / PIXEL_CAUCHY)
            pixel_weight, depth_weight = 1 / np.sqrt(1 + errors[o, 0] / PIXEL_CAUCHY), 0.0
            if depth[o] > 0:
                errors[o, 1] = BEHIND
                if points[j, 2] > 1e-9:
                    factors.depth(world_T_camera[k], scale[k], world_T_anchor[j], points[j], depth[o], ranged)
                    errors[o, 1] = ranged[0, 0] / depth_sigma[o]
                    depth_weight = (
                        np.sqrt(depth_share[o] / (1 + errors[o, 1] ** 2 / DEPTH_CAUCHY)) / depth_sigma[o]
                    )
                cost += (
                    depth_share[o] * DEPTH_CAUCHY * np.log(1 + min(errors[o, 1] ** 2, BEHIND) / DEPTH_CAUCHY)
                )
            for r in range(2):
                for a in range(6):
                    by_state[r, a] = pixel_weight * seen[r, 1 + a]
                for a in range(3):
                    by_point[r, a] = pixel_weight * seen[r, 7 + a]
                by_state[r, STATE] = by_point[r, 3] = pixel_weight * seen[r, 0]
            for a in range(STATE):
                by_state[2, a] = depth_weight * ranged[0, 1 + a]
            for a in range(3):
                by_point[2, a] = depth_weight * ranged[0, 8 + a]
            by_state[2, STATE] = by_point[2, 3] = depth_weight * ranged[0, 0]
            add_7x8(states[k], by_state, by_state)
            add_3x4(landmarks[j], by_point, by_point)
            add_3x8(coupling[o], by_point, by_state)
        landmarks[j, 2, 2] += stiffness
    return cost
