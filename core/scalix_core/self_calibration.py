"""A small bundle adjustment in which the lens is one of the unknowns.

Pixels are centred and divided by the image's diagonal. The tracker's and the backend's kernels take rays,
so they cannot move the focal length; these few views need no compiled code.
"""

from dataclasses import dataclass, replace

import numpy as np

from scalix_core.arrays import Array
from scalix_core.geometry import exp_rotation, skew

NOISE = 0.001  # diagonals, or 0.8 pixels at 640×480; the scale of the Cauchy loss
INVERSE_DEPTH_SIGMA = 3.0  # around 1: fixes the scale, and holds points that have no parallax
NEAREST = 0.05  # depth, relative to that in the anchor, below which a point is not divided by
CONVERGED = 1e-4  # relative fall of the cost
DAMPING_RANGE = (1e-8, 1e4)
LONGEST_LENS_STEP = 0.5


@dataclass(frozen=True)
class Bundle:
    lens: Array  # (2,), the log of the focal length, and the bend: k1 over the focal length squared
    camera_R_world: Array  # (V, 3, 3)
    centres: Array  # (V, 3)
    points: Array  # (N, 3), ray and inverse depth in the point's anchor
    world_R_anchor: Array  # (N, 3, 3); an anchor is a fixed frame, put where the point was first seen from
    anchors: Array  # (N, 3)


@dataclass(frozen=True)
class Problem:
    pixels: Array  # (V, N, 2), NaN where unseen
    lens: Array  # (2,), the prior's mean
    lens_sigmas: Array  # (2,)
    noise: float = NOISE


@dataclass(frozen=True)
class _System:
    """Normal equations. "Cameras" are the lens and then every pose but the first."""

    cameras: Array  # (C, C)
    points: Array  # (N, 3, 3)
    between: Array  # (N, 3, C)
    camera_gradient: Array  # (C,)
    point_gradient: Array  # (N, 3)


def adjusted(bundle: Bundle, problem: Problem, steps: int) -> Bundle:
    """Levenberg-Marquardt, with the first view fixed."""
    damping, cost = 1e-4, cost_of(bundle, problem)
    for _ in range(steps):
        system = _linearised(bundle, problem)
        while not (lower := cost_of(candidate := _stepped(bundle, system, damping), problem)) < cost:
            if (damping := damping * 10) > DAMPING_RANGE[1]:
                return bundle
        if lower > cost * (1 - CONVERGED):
            return candidate
        bundle, cost, damping = candidate, lower, max(damping / 10, DAMPING_RANGE[0])
    return bundle


def lens_covariance(bundle: Bundle, problem: Problem) -> Array:
    """(2, 2), if each pixel had an independent error of `problem.noise`."""
    return np.linalg.inv(_reduced(_linearised(bundle, problem), 0.0)[0])[:2, :2]


def errors(bundle: Bundle, problem: Problem) -> Array:
    """The length of each sighting's error, over the noise."""
    lengths = np.linalg.norm(_projected(bundle)[0] - problem.pixels, axis=2)
    return lengths[np.isfinite(problem.pixels[..., 0])] / problem.noise


def cost_of(bundle: Bundle, problem: Problem) -> float:
    lens = (bundle.lens - problem.lens) / problem.lens_sigmas
    depth = (bundle.points[:, 2] - 1) / INVERSE_DEPTH_SIGMA
    return float(np.log1p(errors(bundle, problem) ** 2).sum() + lens @ lens + depth @ depth)


def _projected(bundle: Bundle) -> tuple[Array, Array, Array]:
    """Pixels (V, N, 2), the points in each camera times their inverse depth, and the baselines there."""
    frames, to_camera = bundle.world_R_anchor, bundle.camera_R_world.swapaxes(1, 2)
    directions = (frames[..., :2] @ bundle.points[:, :2, None])[..., 0] + frames[..., 2]
    baselines = (bundle.anchors - bundle.centres[:, None]) @ to_camera
    seen = directions @ to_camera + bundle.points[:, 2:] * baselines
    seen[..., 2] = np.maximum(seen[..., 2], NEAREST)
    ideal = np.exp(bundle.lens[0]) * seen[..., :2] / seen[..., 2:]
    return ideal * (1 + bundle.lens[1] * (ideal**2).sum(2, keepdims=True)), seen, baselines


def _rows(bundle: Bundle, problem: Problem) -> Array:
    """(V, N, 2, 12), weighted: the Jacobians by lens 0:2, pose 2:8 and point 8:11, then the residual."""
    v, n = np.nonzero(np.isfinite(problem.pixels[..., 0]))
    projected, seen, baselines = (array[v, n, :, None] for array in _projected(bundle))
    residual, rotation = projected - problem.pixels[v, n, :, None], bundle.camera_R_world[v]
    focal, bend = np.exp(bundle.lens[0]), bundle.lens[1]
    rays = seen[:, :2] / seen[:, 2:]
    squared = focal**2 * (rays**2).sum(1, keepdims=True)
    by_ray = focal * ((1 + bend * squared) * np.eye(2) + 2 * bend * focal**2 * rays * rays.swapaxes(1, 2))
    by_seen = np.concatenate([by_ray, -by_ray @ rays], 2) / seen[:, 2:]
    of_pose = -skew(seen[..., 0]), -bundle.points[n, 2, None, None] * rotation
    of_point = rotation @ bundle.world_R_anchor[n, :, :2], baselines
    by_lens = by_ray @ rays, focal * rays * squared
    columns = *by_lens, by_seen @ np.concatenate([*of_pose, *of_point], 2), residual
    rows = np.zeros((*problem.pixels.shape, 12))
    rows[v, n] = np.concatenate(columns, 2) / np.sqrt(problem.noise**2 + (residual**2).sum(1, keepdims=True))
    return rows


def _linearised(bundle: Bundle, problem: Problem) -> _System:
    rows = _rows(bundle, problem)
    stacked = rows.reshape(len(rows), -1, 12)
    of_view, of_sighting = stacked.swapaxes(1, 2) @ stacked, rows[..., 8:11].swapaxes(2, 3) @ rows
    of_point = of_sighting.sum(0)
    cameras = np.zeros((2 + 6 * (len(rows) - 1),) * 2)
    cameras[:2, :2] = of_view[0, :2, :2] + np.diag(problem.lens_sigmas**-2.0)
    for view, block in enumerate(of_view[1:]):
        own = np.r_[:2, 2 + 6 * view : 8 + 6 * view]
        cameras[np.ix_(own, own)] += block[:8, :8]
    lens_gradient = of_view[:, :2, 11].sum(0) + (bundle.lens - problem.lens) / problem.lens_sigmas**2
    of_point[:, 2, 10] += INVERSE_DEPTH_SIGMA**-2
    of_point[:, 2, 11] += (bundle.points[:, 2] - 1) / INVERSE_DEPTH_SIGMA**2
    between = np.concatenate([of_point[..., :2], *of_sighting[1:, ..., 2:8]], 2)
    camera_gradient = np.r_[lens_gradient, of_view[1:, 2:8, 11].ravel()]
    return _System(cameras, of_point[..., 8:11], between, camera_gradient, of_point[..., 11])


def _reduced(system: _System, damping: float) -> tuple[Array, Array, Array]:
    """The Schur complement and its gradient, and the points' inverted blocks."""
    floor = 1e-6  # keeps a point or a view that nothing holds from making the system singular
    inverse = np.linalg.inv(system.points * (1 + damping * np.eye(3)) + floor * np.eye(3))
    gain = (inverse @ system.between).reshape(-1, len(system.cameras))
    damped = system.cameras + np.diag(damping * np.diag(system.cameras) + floor)
    gradient = system.camera_gradient - gain.T @ system.point_gradient.ravel()
    return damped - system.between.reshape(gain.shape).T @ gain, gradient, inverse


def _stepped(bundle: Bundle, system: _System, damping: float) -> Bundle:
    hessian, gradient, inverse = _reduced(system, damping)
    step = -np.linalg.solve(hessian, gradient)
    poses = np.r_[np.zeros(6), step[2:]].reshape(-1, 6)
    return replace(
        bundle,
        lens=bundle.lens + step[:2].clip(-LONGEST_LENS_STEP, LONGEST_LENS_STEP),
        camera_R_world=exp_rotation(poses[:, :3]) @ bundle.camera_R_world,
        centres=bundle.centres + poses[:, 3:],
        points=bundle.points - (inverse @ (system.point_gradient + system.between @ step)[..., None])[..., 0],
    )
