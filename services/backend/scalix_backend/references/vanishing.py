"""The zenith as a vanishing point: upright lines meet in it, and bundles of level lines on its horizon."""

from dataclasses import dataclass

import numpy as np

from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.references import Up

WIDTH = np.radians(1.0)  # by which a line's plane may miss its direction
STEP = np.radians(1.5)  # of the search
REACH = (np.radians(8), np.radians(50))  # of the search around the prior; between these, three of its sigmas
STARTS = 4  # of the best directions are refined
APART = np.radians(6)  # at least
RING = 24  # directions
WALLS = 2  # level directions
AZIMUTHS = 120
LONG = 60.0  # pixels; a longer line is no surer, as lenses and walls are not that straight
BEYOND_CHANCE = 2.0  # times as many lines as at other directions nearby must meet in the zenith
FEWEST = 8  # upright lines
LINE_SIGMA = np.radians(1.2)
INDEPENDENT_VIEWS = 6  # more views show the same few edges again
PARTS = 3  # of the run, each fitted alone
FLOOR = np.radians(0.7)  # buildings lean, and lenses are not as calibrated


@dataclass(frozen=True)
class Lines:
    normal: Array  # (L, 3), of the plane through each line and its camera, in the world
    length: Array  # (L,), pixels
    view: Array  # (L,), counting from 0


def across(direction: Array) -> Array:
    """(2, 3): two unit vectors at right angles to it and to each other."""
    return np.linalg.svd(direction[None])[2][1:]


def zenith(lines: Lines, prior: Up) -> Up | None:
    """None if the lines do not show it."""
    weight = np.minimum(lines.length / LONG, 1)
    reach = np.clip(3 * prior.sigma, *REACH)
    grid = np.arange(-reach, reach + STEP, STEP)
    turns = np.stack(np.meshgrid(grid, grid), -1).reshape(-1, 2)
    turns = turns[np.linalg.norm(turns, axis=1) <= reach]
    candidates = geometry.exp_rotation(turns @ across(prior.vector)) @ prior.vector
    support = _agreement(candidates.astype(np.float32) @ lines.normal.T.astype(np.float32), STEP) @ weight
    fits = []
    for _ in range(STARTS):
        start = candidates[support.argmax()]
        support[candidates @ start > np.cos(APART)] = 0
        if _stands_out((fit := _refine(start, lines.normal, weight))[0], lines.normal, weight):
            fits.append(fit)
    if not fits:
        return None

    def merit(fit: tuple[Array, Array, float]) -> float:
        off = np.arccos(np.clip(fit[0] @ prior.vector, -1, 1)) / max(prior.sigma, REACH[0] / 2)
        return fit[2] / (1 + off**2 / 16)

    up, information, _ = max(fits, key=merit)
    if np.count_nonzero(np.abs(lines.normal @ up) < WIDTH) < FEWEST:
        return None
    plane, views = across(up), lines.view.max() + 1
    information = plane @ information @ plane.T * min(INDEPENDENT_VIEWS / views, 1) / LINE_SIGMA**2
    covariance = np.linalg.inv(information + np.eye(2) / prior.sigma**2)
    turn = covariance @ plane @ np.cross(up, prior.vector) / prior.sigma**2
    # A map bends a little, so no one direction is up for all of it.
    parts = (lines.view * PARTS // views == k for k in range(PARTS))
    others = np.array([_refine(up, lines.normal[part], weight[part])[0] for part in parts])
    bend = np.mean(np.sum((others - up) ** 2, axis=1))
    sigma = np.sqrt(np.linalg.eigvalsh(covariance)[-1] + bend + FLOOR**2)
    return Up(vector=geometry.exp_rotation(turn @ plane) @ up, sigma=float(sigma))


def _stands_out(up: Array, normal: Array, weight: Array) -> bool:
    """Against a ring around it. Foreshortening crowds unrelated lines too, but into no sharp peak."""
    angle = np.arange(RING) * 2 * np.pi / RING
    ring = np.cos(APART) * up + np.sin(APART) * np.column_stack([np.cos(angle), np.sin(angle)]) @ across(up)
    peak, *around = _agreement(np.vstack([up, ring]) @ normal.T, WIDTH) @ weight
    return bool(peak > BEYOND_CHANCE * np.median(around) + FEWEST / 4)


def _agreement(miss: Array, width: float) -> Array:
    return np.maximum(1 - (miss / (2 * width)) ** 2, 0) ** 2


def _refine(up: Array, normal: Array, weight: Array) -> tuple[Array, Array, float]:
    """The zenith, the information (3, 3) on a turn of it, and how many lines it and its horizon explain."""
    directions = np.array([up, *_level_directions(up, normal, weight)])
    for width in WIDTH * np.array([2, 2, 1.5, 1, 1, 1]):
        miss = normal @ directions.T
        nearest = np.abs(miss).argmin(axis=1)
        error, direction = miss[np.arange(len(miss)), nearest], directions[nearest]
        trust, plane = weight * _agreement(error, width), across(directions[0])
        by_turn = np.cross(direction, normal)
        # Two tilts turn everything; each level direction also has an azimuth of its own.
        by_azimuth = (by_turn @ directions[0])[:, None] * (nearest[:, None] == np.arange(1, len(directions)))
        jacobian = np.hstack([by_turn @ plane.T, by_azimuth])
        hessian = jacobian.T * trust @ jacobian + 1e-3 * np.eye(jacobian.shape[1])
        step = -np.linalg.solve(hessian, jacobian.T @ (trust * error))
        turns = step[:2] @ plane + np.outer(np.r_[0, step[2:]], directions[0])
        directions = np.einsum("kij,kj->ki", geometry.exp_rotation(turns), directions)
        directions[1:] -= np.outer(directions[1:] @ directions[0], directions[0])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return directions[0], plane.T @ np.linalg.inv(np.linalg.inv(hessian)[:2, :2]) @ plane, float(trust.sum())


def _level_directions(up: Array, normal: Array, weight: Array) -> list[Array]:
    angle = np.arange(AZIMUTHS) * np.pi / AZIMUTHS
    horizon = np.column_stack([np.cos(angle), np.sin(angle)]) @ across(up)
    agreement, found = _agreement(horizon @ normal.T, STEP), []
    left = weight * (1 - _agreement(normal @ up, STEP))
    for _ in range(WALLS):
        support = agreement @ left
        if support.max() > BEYOND_CHANCE * np.median(support):
            found.append(horizon[support.argmax()])
            left = left * (1 - agreement[support.argmax()])
    return found
