"""The pose of a camera from landmarks it sees, whose depths may be anything from exact to unknown."""

from dataclasses import dataclass

import numpy as np

from scalix_core import consensus, geometry
from scalix_core.arrays import Array
from scalix_core.generated.factors import reprojection
from scalix_core.kernels import invert_in_place, kernel, whiten
from scalix_core.landmarks import NEAREST, Landmarks, positions

SLACK = 2.0  # on a keypoint's sigma, for the errors of the landmark's own ray
EPIPOLAR_GATE = 1.0  # pixels
INLIER_CHI2 = 9.0  # three sigma
RANSAC_GATE = 6.0  # pixels; wide, since P3P takes every depth for exact
FROM_AFAR = (64.0, 8.0, 2.0, 2.0, 2.0)  # χ² at half weight on each step: wide at first, to find the basin
FROM_NEAR = (2.0, 2.0)
SETTLED = 3.0  # χ² gained by a step, below which it is the last
TRIANGULATIONS = 3  # Gauss–Newton steps
DEPTH_TAIL = 9.0  # χ² beyond which a landmark's prior depth gives way to what the rays say


@dataclass(frozen=True)
class Seen:
    """A keypoint for each landmark."""

    rays: Array  # (N, 2)
    whitening: Array  # (N, 3), as in `Keypoints`
    focal: float


@dataclass(frozen=True)
class Resection:
    world_T_camera: Array
    information: Array  # (6, 6), position then rotation, along the world's axes
    chi2: Array  # (N,)
    landmarks: Landmarks  # with depths triangulated from this view as well

    @property
    def inliers(self) -> Array:
        return self.chi2 < INLIER_CHI2

    @property
    def count(self) -> int:
        return int(self.inliers.sum())

    @property
    def cost(self) -> float:
        return float(np.log1p(np.minimum(self.chi2, INLIER_CHI2)).sum())


def refine(
    world_T_camera: Array,
    landmarks: Landmarks,
    seen: Seen,
    guessed: bool = False,
    schedule: tuple[float, ...] = FROM_AFAR,
    held: bool = False,
) -> Resection:
    """Robust Gauss–Newton over the pose and every inverse depth, each held by its prior.

    `guessed` depths are triangulated before the pose may move. They lie on a plane, and linearised there,
    a swing of the camera about that plane would cost nothing. A `held` pose does not move at all.
    """
    points, sigma, chi2 = landmarks.points.copy(), np.empty(len(seen.rays)), np.empty(len(seen.rays))
    rays, whitening = np.array(seen.rays, float, order="C"), seen.whitening.astype(float) * seen.focal / SLACK
    given = (landmarks.world_T_anchor, landmarks.points, landmarks.sigma, rays, whitening)
    pose, system = world_T_camera.copy(), np.zeros((7, 7))
    for width in (0.0,) * TRIANGULATIONS * (guessed or held) + schedule * (not held):  # at 0 the pose stays
        _reduce(pose, *given, width or schedule[-1], points, sigma, chi2, system)
        if width and _step(system, pose) < SETTLED and width == schedule[-1]:
            break
    _reduce(pose, *given, schedule[-1], points, sigma, chi2, system)
    triangulated = Landmarks(landmarks.world_T_anchor, points, sigma)
    return Resection(geometry.orthonormalised(pose), system[1:, 1:], chi2, triangulated)


def ransac(landmarks: Landmarks, seen: Seen, seed: int) -> Resection | None:
    """P3P RANSAC, then `refine`. Needs no first guess."""
    rays, focal = seen.rays, seen.focal
    usable = np.flatnonzero(landmarks.points[:, 2] > 0)
    anchors = landmarks.world_T_anchor[usable]
    world = (
        np.einsum("nij,nj->ni", anchors[:, :3, :3], positions(landmarks.points[usable])) + anchors[:, :3, 3]
    )
    camera_T_world = consensus.absolute_pose(world, rays[usable], focal, RANSAC_GATE, seed)
    return None if camera_T_world is None else refine(geometry.inverse(camera_T_world), landmarks, seen)


def mirrored(world_T_camera: Array, landmarks: Landmarks, seen: Seen) -> Resection:
    """`refine` from the other side of the landmarks' anchors, with the same middle of the scene in view.

    Before a shallow scene, a step to the left looks like one to the right with a turn. Each is a minimum.
    """
    points, position = landmarks.seen_from(world_T_camera)[0], world_T_camera[:3, 3]
    middle = positions(np.median(points, axis=0, keepdims=True).clip((-np.inf, -np.inf, 1e-6)))[0]
    anchor = (np.median(landmarks.world_T_anchor[:, :3, 3], axis=0) - position) @ world_T_camera[:3, :3]
    sight = (middle - anchor) / np.linalg.norm(middle - anchor)
    step = 2 * (anchor - (anchor @ sight) * sight)
    turn = np.cross(middle, middle - step) / (middle @ middle)
    return refine(world_T_camera @ geometry.pose(geometry.exp_rotation(turn), step), landmarks, seen)


def from_rays(world_T_before: Array, landmarks: Landmarks, seen: Seen, seed: int) -> Resection:
    """Five-point RANSAC against an earlier view, then `refine`, for landmarks whose depths are guesses.

    Guessed depths alone would mistake a turn for a step sideways. Here they only set the step's length.
    """
    rays, focal, before = seen.rays, seen.focal, landmarks.seen_from(world_T_before)[0]
    camera_T_before = consensus.relative_pose(before[:, :2], rays, focal, EPIPOLAR_GATE, seed)
    if camera_T_before is None:
        return refine(world_T_before, landmarks, seen, guessed=True)
    rotation, step = camera_T_before[:3, :3], camera_T_before[:3, 3]
    turned = np.column_stack([before[:, :2], np.ones(len(rays))]) @ rotation.T
    parallax, per_step = rays * turned[:, 2:] - turned[:, :2], (step[:2] - rays * step[2]) * before[:, 2:]
    length = np.median((parallax * per_step).sum(axis=1) / ((per_step**2).sum(axis=1) + 1e-18))
    world_T_camera = world_T_before @ geometry.inverse(geometry.stretched(camera_T_before, length))
    return refine(world_T_camera, landmarks, seen, guessed=True)


@kernel
def _reduce(
    world_T_camera: Array,
    world_T_anchor: Array,
    prior: Array,
    prior_sigma: Array,
    rays: Array,
    whitening: Array,
    cauchy: float,
    points: Array,
    sigma: Array,
    chi2: Array,
    system: Array,
) -> None:
    """Move each inverse depth to its best value for this pose, and sum [r J]ᵀ[r J] with it eliminated."""
    out, coupling = np.empty((3, 10)), np.empty(7)
    system[:] = 0
    for n in range(len(rays)):
        reprojection(world_T_camera, world_T_anchor[n], points[n], rays[n], out)
        if not out[2, 0] > NEAREST:
            chi2[n], sigma[n], points[n, 2] = np.inf, prior_sigma[n], prior[n, 2]
            continue
        whiten(out, whitening[n])
        offset, stiffness = points[n, 2] - prior[n, 2], 1 / prior_sigma[n] ** 2
        stiffness /= 1 + offset * offset * stiffness / DEPTH_TAIL
        hessian = out[0, 9] ** 2 + out[1, 9] ** 2 + stiffness
        for i in range(7):
            coupling[i] = out[0, 9] * out[0, i] + out[1, 9] * out[1, i]
        coupling[0] += stiffness * offset
        cost = out[0, 0] ** 2 + out[1, 0] ** 2 + stiffness * offset * offset
        chi2[n] = max(cost - coupling[0] ** 2 / hessian, 0.0)
        weight = 1 / (1 + chi2[n] / cauchy)
        for i in range(7):
            for j in range(7):
                direct = out[0, i] * out[0, j] + out[1, i] * out[1, j]
                system[i, j] += weight * (direct - coupling[i] * coupling[j] / hessian)
        points[n, 2] = max(points[n, 2] - coupling[0] / hessian, 0.0)
        sigma[n] = hessian**-0.5
    for i in range(1, 7):
        system[i, i] += 1e-9 * system[i, i] + 1e-9


@kernel
def _step(system: Array, world_T_camera: Array) -> float:
    """Move the pose by one Gauss–Newton step. Returns the χ² that this should gain."""
    covariance, step, gain = system[1:, 1:].copy(), np.zeros(6), 0.0
    invert_in_place(covariance)
    for i in range(6):
        for j in range(6):
            step[i] -= covariance[i, j] * system[1 + j, 0]
        gain -= step[i] * system[1 + i, 0]
    x, y, z = step[3] / 2, step[4] / 2, step[5] / 2
    for axis in range(3):  # the Cayley rotation, which equals the exponential to second order
        world_T_camera[axis, 3] += step[axis]
        a, b, c = world_T_camera[0, axis], world_T_camera[1, axis], world_T_camera[2, axis]
        u, v, w, k = y * c - z * b, z * a - x * c, x * b - y * a, 2 / (1 + x * x + y * y + z * z)
        world_T_camera[0, axis] += k * (u + y * w - z * v)
        world_T_camera[1, axis] += k * (v + z * u - x * w)
        world_T_camera[2, axis] += k * (w + x * v - y * u)
    return gain
