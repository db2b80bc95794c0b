"""The ground under a path: the lowest surface that the camera saw and then passed over."""

from dataclasses import dataclass

import numpy as np

from scalix_backend.references.reading import Path
from scalix_core.arrays import Array

PASSES = 48  # points of the path ahead among which the nearest to a landmark is sought
STEEP = 0.25  # sine of a climb that no wheel makes, and that stairs do
REACH = 3.0  # camera heights to the side, up to which landmarks count
UNDER = 1.2  # and within which they are under the path
ROUGHNESS = 0.01  # of the height, under the path
CAMBER = 0.02  # of the height, times the square of the offset in heights
WIDTH = 0.03  # of a surface, relative to the height
RIVAL = 0.4  # of the best surface's support, with which a lower one is taken instead
FEWEST = 8  # landmarks under the path
TILT_SIGMA = 0.04  # radians by which the ground may lean, beyond the sigma of up
BELOW = (0.25, 0.3)  # if landmarks this much lower are this share of those on a surface, it is no ground
CORRELATION = 4.0  # landmarks of the same keyframes that count as one


@dataclass(frozen=True)
class Landmarks:
    """Those that one keyframe is surest of."""

    timestamp: float
    origin: Array  # (3,), its position
    offsets: Array  # (P, 3), from there, along the world's axes
    sigma: Array  # (P,), of their depth, relative


@dataclass(frozen=True)
class Soundings:
    """Landmarks as they lie below the point of the path that is nearest to each."""

    depth: Array  # (P,), downwards
    aside: Array  # (P, 3), the rest of the way, in units of that depth
    sigma: Array  # (P,), relative
    normal: Array  # (P, 3), the direction taken as upwards


@dataclass(frozen=True)
class Ground:
    height: float
    sigma: float  # relative
    normal: Array


def sound(path: Path, travelled: Array, seen: Landmarks) -> Soundings | None:
    """None on stairs. `travelled` is the length of the path up to each frame."""
    assert path.up is not None
    up, start = path.up.vector, np.interp(seen.timestamp, path.timestamps, travelled)
    offsets, sigma = seen.offsets[seen.offsets @ up < 0], seen.sigma[seen.offsets @ up < 0]
    reach = np.quantile(np.linalg.norm(offsets, axis=1), 0.9) if len(offsets) else 0.0
    steps = np.linspace(start, min(start + reach, travelled[-1]), PASSES)
    ahead = np.column_stack([np.interp(steps, travelled, x) for x in path.world_T_camera[:, :3, 3].T])
    ahead -= seen.origin
    # On a slope the height is measured square to the ground, which also makes up for an error in up.
    way = ahead[PASSES // 2]
    if len(offsets) and (length := np.linalg.norm(way)) > np.median(-offsets @ up) / 2:
        if abs(way @ up) > (STEEP + path.up.sigma) * length:
            return None
        up = up - (up @ way) * way / length**2
        up /= np.linalg.norm(up)
    level = ahead - np.outer(ahead @ up, up)
    gaps = offsets - ahead[((level**2).sum(axis=1) - 2 * offsets @ level.T).argmin(axis=1)]
    depth = -gaps @ up
    aside = gaps + np.outer(depth, up)
    near = np.linalg.norm(aside, axis=1) < REACH * depth
    return Soundings(
        depth=depth[near],
        aside=aside[near] / depth[near, None],
        sigma=sigma[near],
        normal=np.tile(up, (near.sum(), 1)),
    )


def fit(soundings: Soundings, up_sigma: float) -> Ground | None:
    level, offset = np.log(soundings.depth), np.linalg.norm(soundings.aside, axis=1)
    variance, under = soundings.sigma**2 + ROUGHNESS**2 + (CAMBER * offset**2) ** 2, offset < UNDER
    if under.sum() < FEWEST:
        return None
    design = np.column_stack([np.ones(len(level)), soundings.aside])
    prior = np.diag([1e-9, *[1 / (TILT_SIGMA**2 + up_sigma**2)] * 3])
    plane = np.array([_lowest_surface(level[under], variance[under]), 0, 0, 0])
    for slack in (3, 2, 1.5, 1, 1):
        weight = np.exp(-((level - design @ plane) ** 2) / (2 * slack**2 * (WIDTH**2 + variance))) / variance
        information = design.T * weight @ design / CORRELATION + prior
        plane = np.linalg.solve(information, design.T @ (weight * level) / CORRELATION)
    error = level - design @ plane
    on = np.abs(error) < 2 * np.sqrt(WIDTH**2 + variance)
    lower = error > BELOW[0] + 2 * np.sqrt(variance)
    if (on & under).sum() < FEWEST or lower.sum() > BELOW[1] * on.sum():
        return None
    normal = soundings.normal[on].mean(axis=0) + plane[1:]
    sigma = float(np.linalg.inv(information)[0, 0] ** 0.5)
    return Ground(height=float(np.exp(plane[0])), sigma=sigma, normal=normal / np.linalg.norm(normal))


def _lowest_surface(level: Array, variance: Array) -> float:
    trials = np.arange(level.min() - WIDTH, level.max() + 2 * WIDTH, WIDTH / 2)
    spread = WIDTH**2 + variance
    support = (np.exp(-((trials[:, None] - level) ** 2) / (2 * spread)) / spread).sum(axis=1)
    padded = np.r_[0, support, 0]
    peaks = (support >= padded[:-2]) & (support >= padded[2:]) & (support >= RIVAL * support.max())
    return float(trials[peaks][-1])
