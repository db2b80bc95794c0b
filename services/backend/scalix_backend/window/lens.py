"""What a calibration misses, learnt as the run goes: focal length, centre, distortion and rolling shutter.

A percent of error in these bends every turn, and changes the map's scale by several percent across it.
The model is linear: sensed ray = true ray + basis(true ray) @ parameters.
"""

from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.terms import STATE
from scalix_backend.solver.bundle import PIXEL_CAUCHY
from scalix_backend.solver.optimiser import Estimate
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.generated.factors import reprojection
from scalix_core.kernels import kernel, whiten
from scalix_core.landmarks import NEAREST
from scalix_core.messages import Keyframe

PARAMETERS = {  # in the order of `_basis`, each with its prior sigma
    "focal length": 0.02,  # relative
    "radial k1": 0.03,
    "readout downwards": 0.02,  # seconds per unit of ray
    "readout sideways": 0.02,  # for footage that was turned upright
    "radial k2": 0.03,
    "centre x": 0.01,  # the part of a shifted principal point that is no rotation
    "centre y": 0.01,
    "aspect": 0.003,
}
PRIOR_SIGMA = np.array(list(PARAMETERS.values()))
COUNT = len(PRIOR_SIGMA)
# Successive windows hold the same observations, and tracking errors are not independent.
EVIDENCE_WEIGHT = 0.04
EARLY = 40  # first keyframes, on each of which the lens takes a step
INTERVAL = 3  # keyframes between later steps
LIMIT = 4.0  # prior sigmas
WIDEST = 1.0  # squared ray beyond which the radial term stops growing, so that it stays invertible


@dataclass(frozen=True)
class Sensed:
    rays: Array  # (N, 2), as the tracker sent them
    flow: Array  # (N, 2), their speed across the image, per second


def sense(keyframe: Keyframe, previous_timestamp: float | None, rows: Array) -> Sensed:
    """The flow follows from the camera's motion since the frame before."""
    rays, frames = keyframe.keypoints.rays[rows].astype(float), keyframe.frames
    before_T_camera, since = keyframe.previous_T_camera, previous_timestamp
    if before_T_camera is not None and len(frames.timestamps):
        before_T_camera, since = (
            geometry.inverse(frames.keyframe_T_camera[-1]) @ before_T_camera,
            frames.timestamps[-1],
        )
    if before_T_camera is None or since is None or since >= keyframe.timestamp:
        return Sensed(rays, np.zeros_like(rays))
    points = np.column_stack([rays, np.ones(len(rays))])
    turn, step = (
        geometry.log_rotation(before_T_camera[:3, :3]),
        before_T_camera[:3, 3] @ before_T_camera[:3, :3],
    )
    moving = -points @ geometry.skew(turn).T - keyframe.keypoints.inverse_depth[rows, None] * step
    return Sensed(rays, (moving[:, :2] - rays * moving[:, 2:]) / (keyframe.timestamp - since))


class Lens:
    def __init__(self) -> None:
        self.parameters = np.zeros(COUNT)
        self._information = np.diag(PRIOR_SIGMA**-2)

    @staticmethod
    def is_due(keyframe: int) -> bool:
        """Edges keep the lens they were made with, so most of the learning has to come early."""
        return keyframe < EARLY or keyframe % INTERVAL == 0

    def error(self, rays: Array, flow: Array) -> Array:
        """Sensed minus true, for true rays (N, 2)."""
        errors = np.zeros((len(rays), 2))
        _errors(np.array(rays, float), flow, self.parameters, errors)
        return errors

    def corrected(self, sensed: Sensed) -> Array:
        rays = sensed.rays
        for _ in range(3):
            rays = sensed.rays - self.error(rays, sensed.flow)
        return rays

    def learn(self, estimate: Estimate, flow: Array, used: Array) -> None:
        """One Kalman step from a solved window, with all its states and landmarks free to give way."""
        normal, size = estimate.normal, COUNT
        assert estimate.problem.bundle and normal is not None and estimate.points is not None
        bundle, direct = estimate.problem.bundle, np.zeros((size, size + 1))
        by_state, by_landmark = (
            np.zeros((size, len(normal.states), STATE)),
            np.zeros((size, len(estimate.points), 3)),
        )
        observed = (bundle.first, bundle.state, bundle.rays, bundle.whitening * used[:, None], flow)
        _couple(
            estimate.states.world_T_camera,
            bundle.world_T_anchor,
            estimate.points,
            *observed,
            direct,
            by_state,
            by_landmark,
        )
        reduced = direct - estimate.absorbed(by_state, by_landmark)
        self._information += EVIDENCE_WEIGHT * reduced[:, :size]
        step = np.linalg.solve(self._information, EVIDENCE_WEIGHT * reduced[:, size])
        self.parameters = np.clip(
            self.parameters + np.nan_to_num(step), -LIMIT * PRIOR_SIGMA, LIMIT * PRIOR_SIGMA
        )


@kernel
def _basis(x: float, y: float, flow: Array, basis: Array) -> None:
    squared = min(x * x + y * y, WIDEST)
    for r in range(2):
        ray = y if r else x
        basis[r, 0], basis[r, 1], basis[r, 2], basis[r, 3] = ray, ray * squared, flow[r] * y, flow[r] * x
        basis[r, 4], basis[r, 5], basis[r, 6], basis[r, 7] = ray * squared**2, ray * x, ray * y, r * y


@kernel
def _errors(rays: Array, flow: Array, parameters: Array, errors: Array) -> None:
    basis = np.empty((2, COUNT))
    for n in range(len(rays)):
        _basis(rays[n, 0], rays[n, 1], flow[n], basis)
        for p in range(COUNT):
            errors[n, 0] += basis[0, p] * parameters[p]
            errors[n, 1] += basis[1, p] * parameters[p]


@kernel
def _couple(
    world_T_camera: Array,
    world_T_anchor: Array,
    points: Array,
    first: Array,
    state: Array,
    rays: Array,
    whitening: Array,
    flow: Array,
    direct: Array,
    by_state: Array,
    by_landmark: Array,
) -> None:
    """The parameters' rows of the normal equations. The last column of `direct` is their gradient."""
    seen, basis = np.empty((3, 10)), np.empty((2, COUNT + 1))
    for j in range(len(points)):
        for o in range(first[j], first[j + 1]):
            reprojection(world_T_camera[state[o]], world_T_anchor[j], points[j], rays[o], seen)
            if not seen[2, 0] > NEAREST:
                continue
            # The basis is taken at the predicted ray: at the measured one, shrinking the noise would pay.
            _basis(rays[o, 0] - seen[0, 0], rays[o, 1] - seen[1, 0], flow[o], basis)
            basis[0, COUNT], basis[1, COUNT] = seen[0, 0], seen[1, 0]
            whiten(seen, whitening[o])
            whiten(basis, whitening[o])
            weight = 1 / (1 + (seen[0, 0] ** 2 + seen[1, 0] ** 2) / PIXEL_CAUCHY)
            for p in range(COUNT):
                u, v = weight * basis[0, p], weight * basis[1, p]
                for a in range(COUNT + 1):
                    direct[p, a] += u * basis[0, a] + v * basis[1, a]
                for a in range(6):
                    by_state[p, state[o], a] += u * seen[0, 1 + a] + v * seen[1, 1 + a]
                for a in range(3):
                    by_landmark[p, j, a] += u * seen[0, 7 + a] + v * seen[1, 7 + a]
