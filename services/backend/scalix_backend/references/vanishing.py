"""The zenith as a vanishing point: upright lines meet in it, and bundles of level lines on its horizon."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references import line_fit
from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.references import Up

WIDTH = np.radians(1.0)  # by which a line's plane may miss its direction
NARROWING = (2, 2, 1.5, 1, 1, 1)  # of that width, on each step of a fit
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
    support = line_fit.support(candidates, lines.normal, weight, STEP)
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
    peak, *around = line_fit.support(np.vstack([up, ring]), normal, weight, WIDTH)
    return bool(peak > BEYOND_CHANCE * median(np.array(around)) + FEWEST / 4)


def _refine(up: Array, normal: Array, weight: Array) -> tuple[Array, Array, float]:
    """The zenith, the information (3, 3) on a turn of it, and how many lines it and its horizon explain."""
    directions = np.array([up, *_level_directions(up, normal, weight)])
    return line_fit.fit(directions, normal, weight, WIDTH * np.array(NARROWING))


def _level_directions(up: Array, normal: Array, weight: Array) -> list[Array]:
    angle = np.arange(AZIMUTHS) * np.pi / AZIMUTHS
    horizon, found = np.column_stack([np.cos(angle), np.sin(angle)]) @ across(up), []
    left = weight * (1 - line_fit.agreement(normal @ up, STEP))
    for _ in range(WALLS):
        support = line_fit.support(horizon, normal, left, STEP)
        if not support.max() > BEYOND_CHANCE * median(support):
            break
        found.append(horizon[support.argmax()])
        left = left * (1 - line_fit.agreement(normal @ found[-1], STEP))
    return found
