"""What one stretch of views says about the lens.

Two views cannot do this job: a car in a bend keeps both at one distance from where their axes meet, and
then every focal length fits.
"""

import math
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.self_calibration import (
    INVERSE_DEPTH_SIGMA,
    NOISE,
    Bundle,
    Problem,
    adjusted,
    cost_of,
    errors,
    lens_covariance,
)

FREE, HELD = np.array([1.0, 0.5]), np.array([1e-4, 1e-4])  # sigmas of the lens's prior
GROWING_VIEWS, GROWING_STEPS, FINAL_STEPS = 4, 5, 25
OTHER_STARTS = (-0.55, 0.55)  # in the log of the focal length
LEAST_TURN = math.radians(5)  # of the optical axis; with less, the fit follows the tracks' drift
INLIER_ERROR, FEWEST_INLIERS = 2.0, 0.7  # in units of the noise, and as a share of the sightings
LEAST_ERROR = 0.1  # in units of the noise; no optical flow is better than this


@dataclass(frozen=True)
class Evidence:
    lens: Array  # (2,), the log of the focal length in diagonals, and the bend
    covariance: Array  # (2, 2), if the tracks' errors were independent


def evidence(pixels: Array, guess: Array, *, search: bool) -> Evidence | None:
    """From tracks (views, points, 2). None if the camera hardly turned, or no rigid scene fits.

    With `search`, the guess may be far off. Before a flat wall that leads to a false minimum, in which
    distortion and a curved wall make up for the focal length, so other starts are tried too.
    """
    bundle = _grown(pixels, guess[0])
    axes = bundle.camera_R_world[:, 2]
    if (axes @ axes.T).min() > math.cos(LEAST_TURN):
        return None
    problem = Problem(pixels, guess, FREE)
    cost = partial(cost_of, problem=problem)
    bundle = _settled(bundle, problem)
    if search:
        others = (_settled(_grown(pixels, guess[0] + step), problem) for step in OTHER_STARTS)
        bundle = min(bundle, *others, key=cost)
        bundle = min(bundle, _settled(_grown(pixels, bundle.lens[0]), problem), key=cost)
    error = errors(bundle, problem)
    if np.mean(error < INLIER_ERROR) < FEWEST_INLIERS:
        return None
    return Evidence(bundle.lens, max(np.median(error), LEAST_ERROR) ** 2 * lens_covariance(bundle, problem))


def _settled(bundle: Bundle, problem: Problem) -> Bundle:
    """The focal length goes first, so that distortion does not take on its error."""
    straight = Problem(problem.pixels, bundle.lens, np.array([FREE[0], HELD[1]]))
    return adjusted(adjusted(bundle, straight, FINAL_STEPS), problem, FINAL_STEPS)


def _grown(pixels: Array, log_focal: float) -> Bundle:
    """Adds one view at a time where the last one stood, with the lens held at its guess."""
    lens = np.array([log_focal, 0.0])
    seen, rays = np.isfinite(pixels[..., 0]), pixels / np.exp(log_focal)
    views, count = seen.shape
    born = seen.argmax(0)
    points = np.column_stack([rays[born, np.arange(count)], np.ones(count)])
    rotations, centres = np.tile(np.eye(3), (views, 1, 1)), np.zeros((views, 3))
    frames, anchors = np.tile(np.eye(3), (count, 1, 1)), np.zeros((count, 3))
    both = seen[0] & seen[1]
    rotations[1:], centres[1:], points[both, 2] = _first_pair(rays[0, both], rays[1, both])
    for view in range(1, views):
        window = slice(max(0, view + 1 - GROWING_VIEWS), view + 1)
        used = seen[window].sum(0) >= 2
        part = Bundle(lens, rotations[window], centres[window], points[used], frames[used], anchors[used])
        for noise in (10 * NOISE, NOISE):  # the new view starts many times the noise away
            part = adjusted(part, Problem(pixels[window, used], lens, HELD, noise), GROWING_STEPS)
        rotations[window], centres[window], points[used] = part.camera_R_world, part.centres, part.points
        rotations[view + 1 :], centres[view + 1 :] = rotations[view], centres[view]
        fresh = born == view
        frames[fresh], anchors[fresh] = rotations[view].T, centres[view]
        points[fresh, 2] = np.median(part.points[:, 2]) if used.any() else 1
    return Bundle(lens, rotations, centres, points, frames, anchors)


def _first_pair(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Rotation, centre and inverse depths from two views. Started at rest, a drive passes for a turn."""
    essential = None
    if len(first) >= 8:
        essential, _ = cv2.findEssentialMat(first, second, np.eye(3), cv2.USAC_ACCURATE, 0.999, 2 * NOISE)
    if essential is None:
        return np.eye(3), np.zeros(3), np.ones(len(first))
    *choices, shift = cv2.decomposeEssentialMat(essential[:3])
    rotation = max(choices, key=np.trace)  # the other is upside down
    turned = np.column_stack([first, np.ones(len(first))]) @ rotation.T
    flow, along = second * turned[:, 2:] - turned[:, :2], shift[:2, 0] - second * shift[2]
    parallax = (flow * along).sum(1) / ((along**2).sum(1) + 1e-6)
    length = np.median(parallax) or 1e-6
    return rotation, -rotation.T @ shift[:, 0] * length, (parallax / length).clip(0, 3 * INVERSE_DEPTH_SIGMA)
