"""What a calibration misses, learnt as the run goes: focal length, centre, distortion and rolling shutter.

A percent of error in these bends every turn, and changes the map's scale by several percent across it.
The model is linear: sensed ray = true ray + basis(true ray) @ parameters.
"""

from dataclasses import dataclass

import numpy as np

from scalix_backend.residuals.terms import STATE
from scalix_backend.solver.blocks import add_3x8, add_7x8, add_8x8
from scalix_backend.solver.observations import PIXEL_CAUCHY
from scalix_backend.solver.optimiser import Estimate
from scalix_backend.solver.schur import EXTRA
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.generated.factors import reprojection
from scalix_core.kernels import brief_kernel, kernel, whiten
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
COUNT = EXTRA
# Successive windows hold the same observations, and tracking errors are not independent.
EVIDENCE_WEIGHT = 0.04
EARLY = 40  # first keyframes, on each of which the lens takes a step
INTERVAL = 3  # keyframes between later steps
INVERSIONS = 3  # fixed-point steps from a sensed ray to the true one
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
    inverse_depth = keyframe.keypoints.inverse_depth[rows]
    return _in_motion(rays, inverse_depth, before_T_camera, keyframe.timestamp - since)


def sense_first(rays: Array, inverse_depth: Array, timestamp: float, following: Keyframe) -> Sensed:
    """For a keyframe with no frame before it, from the motion to the frame after."""
    frames, camera_T_after, until = following.frames, following.previous_T_camera, following.timestamp
    if len(frames.timestamps):
        camera_T_after, until = frames.keyframe_T_camera[0], frames.timestamps[0]
    assert camera_T_after is not None
    return _in_motion(rays, inverse_depth, camera_T_after, until - timestamp)


def _in_motion(rays: Array, inverse_depth: Array, before_T_camera: Array, seconds: float) -> Sensed:
    points = np.column_stack([rays, np.ones(len(rays))])
    turn, step = (
        geometry.log_rotation(before_T_camera[:3, :3]),
        before_T_camera[:3, 3] @ before_T_camera[:3, :3],
    )
    moving = -points @ geometry.skew(turn).T - inverse_depth[:, None] * step
    return Sensed(rays, (moving[:, :2] - rays * moving[:, 2:]) / seconds)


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
        errors = np.empty((len(rays), 2))
        _errors(np.ascontiguousarray(rays, float), flow, self.parameters, 1, errors)
        return errors

    def corrected(self, sensed: Sensed) -> Array:
        errors = np.empty_like(sensed.rays)
        _errors(sensed.rays, sensed.flow, self.parameters, INVERSIONS, errors)
        return sensed.rays - errors

    def learn(self, estimate: Estimate, flow: Array, used: Array) -> None:
        """One Kalman step from a solved window, with all its states and landmarks free to give way."""
        assert estimate.problem.bundle and estimate.points is not None
        bundle, poses, points = estimate.problem.bundle, estimate.states.world_T_camera, estimate.points
        direct = np.zeros((COUNT + 1, COUNT))
        coupling = np.zeros((len(poses), STATE, COUNT)), np.zeros((len(points), 3, COUNT))
        observed = bundle.first, bundle.state, bundle.rays, bundle.whitening, flow, used
        _couple(poses, bundle.world_T_anchor, points, *observed, direct, *coupling)
        reduced = EVIDENCE_WEIGHT * (direct - estimate.absorbed(*coupling))
        self._information += reduced[:COUNT]
        step = np.linalg.solve(self._information, reduced[COUNT])
        self.parameters = np.clip(
            self.parameters + np.nan_to_num(step), -LIMIT * PRIOR_SIGMA, LIMIT * PRIOR_SIGMA
        )


@kernel
def _basis(x: float, y: float, speed: float, axis: float) -> tuple[float, ...]:
    """What each parameter adds to one coordinate of a ray."""
    ray, squared = y if axis else x, min(x * x + y * y, WIDEST)
    return ray, ray * squared, speed * y, speed * x, ray * squared**2, ray * x, ray * y, axis * y


@kernel
def _error(basis: tuple[float, ...], parameters: Array) -> float:
    total = 0.0
    for p in range(COUNT):
        total += basis[p] * parameters[p]
    return total


@brief_kernel
def _errors(rays: Array, flow: Array, parameters: Array, rounds: int, errors: Array) -> None:
    """Each round takes them at the rays less the errors of the round before."""
    errors[:] = 0
    for _ in range(rounds):
        for n in range(len(rays)):
            x, y = rays[n, 0] - errors[n, 0], rays[n, 1] - errors[n, 1]
            errors[n, 0] = _error(_basis(x, y, flow[n, 0], 0.0), parameters)
            errors[n, 1] = _error(_basis(x, y, flow[n, 1], 1.0), parameters)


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
    used: Array,
    direct: Array,
    by_state: Array,
    by_landmark: Array,
) -> None:
    """The parameters' columns of the normal equations. The last row of `direct` is their gradient."""
    seen, basis, of_pose, of_point = (
        np.empty((3, 10)),
        np.zeros((3, COUNT)),
        np.zeros((3, STATE)),
        np.zeros((3, 3)),
    )
    for j in range(len(points)):
        for o in range(first[j], first[j + 1]):
            reprojection(world_T_camera[state[o]], world_T_anchor[j], points[j], rays[o], seen)
            if not (used[o] and seen[2, 0] > NEAREST):
                continue
            # The basis is taken at the predicted ray: at the measured one, shrinking the noise would pay.
            x, y = rays[o, 0] - seen[0, 0], rays[o, 1] - seen[1, 0]
            across, down = _basis(x, y, flow[o, 0], 0.0), _basis(x, y, flow[o, 1], 1.0)
            whiten(seen, whitening[o])
            root = 1 / np.sqrt(1 + (seen[0, 0] ** 2 + seen[1, 0] ** 2) / PIXEL_CAUCHY)
            for p in range(COUNT):
                basis[0, p] = root * (whitening[o, 0] * across[p] + whitening[o, 1] * down[p])
                basis[1, p] = root * whitening[o, 2] * down[p]
                direct[COUNT, p] += root * (seen[0, 0] * basis[0, p] + seen[1, 0] * basis[1, p])
            for r in range(2):
                for a in range(6):
                    of_pose[r, a] = root * seen[r, 1 + a]
                for a in range(3):
                    of_point[r, a] = root * seen[r, 7 + a]
            add_8x8(direct, basis, basis)
            add_7x8(by_state[state[o]], of_pose, basis)
            add_3x8(by_landmark[j], of_point, basis)
