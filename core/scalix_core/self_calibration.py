"""A small bundle adjustment in which the lens is one of the unknowns.

Pixels are centred and divided by the image's diagonal. The tracker's and the backend's residuals take rays,
so they cannot move the focal length.
"""

from dataclasses import dataclass, replace

import numpy as np

from scalix_core import lens_residuals
from scalix_core.arrays import Array
from scalix_core.geometry import exp_rotation
from scalix_core.kernels import invert_in_place, kernel

NOISE = 0.001  # diagonals, or 0.8 pixels at 640×480; the scale of the Cauchy loss
INVERSE_DEPTH_SIGMA = 3.0  # around 1: fixes the scale, and holds points that have no parallax
CONVERGED = 1e-4  # relative fall of the cost
DAMPING_RANGE = (1e-8, 1e4)
LONGEST_LENS_STEP = 0.5
FLOOR = 1e-6  # on the diagonal, or a point or a view that nothing holds would make the system singular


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
    lengths = np.empty(problem.pixels.size // 2)
    count = lens_residuals.lengths(*_arrays(bundle), _plain(problem.pixels), lengths)
    return lengths[:count] / problem.noise


def cost_of(bundle: Bundle, problem: Problem) -> float:
    lens = (bundle.lens - problem.lens) / problem.lens_sigmas
    depth = (bundle.points[:, 2] - 1) / INVERSE_DEPTH_SIGMA
    return float(np.log1p(errors(bundle, problem) ** 2).sum() + lens @ lens + depth @ depth)


def _plain(array: Array) -> Array:
    """Of the one type that the kernels are compiled for."""
    return np.ascontiguousarray(array, float)


def _arrays(bundle: Bundle) -> tuple[float, float, lens_residuals.Scene]:
    lens, *scene = map(_plain, vars(bundle).values())
    return float(np.exp(lens[0])), float(lens[1]), tuple(scene)


def _linearised(bundle: Bundle, problem: Problem) -> _System:
    size, count = 2 + 6 * (len(bundle.centres) - 1), len(bundle.points)
    cameras, points, between = np.zeros((size, size + 1)), np.zeros((count, 3, 4)), np.zeros((count, 3, size))
    measured = _plain(problem.pixels), float(problem.noise)
    lens_residuals.accumulate(*_arrays(bundle), *measured, cameras, points, between)
    cameras[:2, :2] += np.diag(problem.lens_sigmas**-2.0)
    cameras[:2, -1] += (bundle.lens - problem.lens) / problem.lens_sigmas**2
    points[:, 2, 2] += INVERSE_DEPTH_SIGMA**-2
    points[:, 2, 3] += (bundle.points[:, 2] - 1) / INVERSE_DEPTH_SIGMA**2
    return _System(cameras[:, :-1], points[..., :3], between, cameras[:, -1], points[..., 3])


def _reduced(system: _System, damping: float) -> tuple[Array, Array, Array]:
    """The Schur complement and its gradient, and the points' inverted blocks."""
    inverse, gain = system.points.copy(), np.zeros_like(system.between)
    _gains(inverse, system.between, damping, gain)
    gain = gain.reshape(-1, len(system.cameras))
    damped = system.cameras + np.diag(damping * np.diag(system.cameras) + FLOOR)
    gradient = system.camera_gradient - system.point_gradient.ravel() @ gain
    return damped - system.between.reshape(gain.shape).T @ gain, gradient, inverse


@kernel
def _gains(blocks: Array, between: Array, damping: float, gain: Array) -> None:
    """Damps and inverts each point's block, and multiplies its coupling by that."""
    for n in range(len(blocks)):
        for a in range(3):
            blocks[n, a, a] += damping * blocks[n, a, a] + FLOOR
        invert_in_place(blocks[n])
        for a in range(3):
            x, y, z = blocks[n, a, 0], blocks[n, a, 1], blocks[n, a, 2]
            for c in range(between.shape[2]):
                gain[n, a, c] = x * between[n, 0, c] + y * between[n, 1, c] + z * between[n, 2, c]


def _stepped(bundle: Bundle, system: _System, damping: float) -> Bundle:
    hessian, gradient, inverse = _reduced(system, damping)
    step = -np.linalg.solve(hessian, gradient)
    poses = np.concatenate([np.zeros(6), step[2:]]).reshape(-1, 6)
    pull = system.point_gradient + (system.between.reshape(-1, len(step)) @ step).reshape(-1, 3)
    return replace(
        bundle,
        lens=bundle.lens + step[:2].clip(-LONGEST_LENS_STEP, LONGEST_LENS_STEP),
        camera_R_world=exp_rotation(poses[:, :3]) @ bundle.camera_R_world,
        centres=bundle.centres + poses[:, 3:],
        points=bundle.points - (inverse @ pull[..., None])[..., 0],
    )
