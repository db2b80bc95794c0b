"""Which way is up: coarsely from the network or from how cameras are held, finely from straight lines."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.references import vanishing
from scalix_backend.references.reading import View
from scalix_core.arrays import Array
from scalix_core.references import Up

ROLL_SIGMA = np.radians(10)  # by which a camera's x axis leaves the horizontal, on average over a run
PITCH_SIGMA = np.radians(30)  # and its y axis the vertical
NETWORK_SHARED = 0.7  # of the network's sigma for one picture, what a whole run shares
LEAST_TURNING = np.radians(15)  # RMS, from which the axis of a camera's turns counts
AXIS_SIGMA = np.radians(2)  # by which that axis may lean, however steady it is
MOST_VIEWS = 48  # searched for lines
OUTLIER = 3.0  # sigmas


def from_pictures(views: Sequence[View], world_T_camera: Array) -> Up:
    prior = _held(world_T_camera[:, :3, :3])
    said = [
        Up(vector=view.world_T_camera[:3, :3] @ view.cues.up.vector, sigma=view.cues.up.sigma)
        for view in views
        if view.cues.up
    ]
    if said and (network := _mean(said)).sigma < PITCH_SIGMA:
        prior = network
    prior = _with_turning(prior, world_T_camera[:, :3, :3])
    with_lines = [view for view in views if len(view.cues.lines)]
    if not with_lines:
        return prior
    chosen = with_lines[:: -(-len(with_lines) // MOST_VIEWS)]
    lines = vanishing.Lines(
        normal=np.concatenate([view.cues.lines[:, :3] @ view.world_T_camera[:3, :3].T for view in chosen]),
        length=np.concatenate([view.cues.lines[:, 3] for view in chosen]).astype(float),
        view=np.repeat(np.arange(len(chosen)), [len(view.cues.lines) for view in chosen]),
    )
    return vanishing.zenith(lines, prior) or prior


def combined(ups: Sequence[Up]) -> Up:
    """They share errors, so the result is no surer than the surest, and less so if they disagree."""
    surest = min(ups, key=lambda up: up.sigma)
    vectors, sigma = np.array([up.vector for up in ups]), np.array([up.sigma for up in ups])
    gap = np.arccos(np.clip(vectors @ surest.vector, -1, 1))
    agrees = gap < OUTLIER * np.hypot(sigma, surest.sigma)
    mean = (agrees / sigma**2) @ vectors
    rivals = ~agrees & (sigma < 2 * surest.sigma)
    return Up(vector=mean / np.linalg.norm(mean), sigma=float(max([surest.sigma, *(gap[rivals] / 2)])))


def _held(world_R_camera: Array) -> Up:
    """Most cameras are held about level, and their x axes more so than their y axes."""
    across, down = world_R_camera[:, :, 0], world_R_camera[:, :, 1].mean(axis=0)
    if np.linalg.norm(down) < 1e-3:
        down = world_R_camera[0, :, 1]
    information = across.T @ across / len(across) / ROLL_SIGMA**2 + np.eye(3) / PITCH_SIGMA**2
    up = np.linalg.solve(information, -down)
    plane = vanishing.across(up := up / np.linalg.norm(up))
    return Up(vector=up, sigma=float(np.linalg.eigvalsh(plane @ information @ plane.T)[0] ** -0.5))


def _with_turning(prior: Up, world_R_camera: Array) -> Up:
    """People, wheels and gimbals turn about the vertical: it is what stays put as the camera sees it."""
    axes, steadiness, _ = np.linalg.svd(world_R_camera.mean(axis=0))
    wobble, turning = np.sqrt(np.maximum(1 - steadiness[:2], 0) * (1, 2))
    axis = axes[:, 0] * np.sign(axes[:, 0] @ prior.vector)
    if turning < LEAST_TURNING or axis @ prior.vector < np.cos(min(OUTLIER * prior.sigma, np.pi / 4)):
        return prior
    weights = np.array([prior.sigma, np.hypot(wobble / turning, AXIS_SIGMA)]) ** -2
    mean = weights @ np.array([prior.vector, axis])
    return Up(vector=mean / np.linalg.norm(mean), sigma=float(weights.sum() ** -0.5))


def _mean(ups: Sequence[Up]) -> Up:
    vectors, sigma = np.array([up.vector for up in ups]), np.array([up.sigma for up in ups])
    mean, error = vectors[sigma.argmin()], np.zeros(len(ups))
    for _ in range(4):
        total = (sigma**-2 / (1 + (error / sigma / 2) ** 2)) @ vectors
        mean = total / (np.linalg.norm(total) + 1e-12)
        error = np.arccos(np.clip(vectors @ mean, -1, 1))
    typical = np.mean(sigma**-2) ** -0.5 * max(1, np.median(error / sigma))
    share = NETWORK_SHARED**2 + (1 - NETWORK_SHARED**2) / len(ups)
    return Up(vector=mean, sigma=float(typical * share**0.5))
