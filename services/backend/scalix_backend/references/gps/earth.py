"""Where the map lies on the Earth, and which way is up in it."""

from collections.abc import Sequence

import numpy as np

from scalix_backend.references.gps.fit import UPRIGHT, VAGUE, Fit
from scalix_backend.references.reading import Path
from scalix_core import geodesy, geometry
from scalix_core.arrays import Array
from scalix_core.references import Earth, Up

AGREED = 12.0  # χ² up to which the pictures and the fixes show the same vertical
WIDEST_UP = 0.1  # rad; fixes that are less sure of the vertical say nothing of it
PATH_BENDS = 0.005  # rad by which the path's own tilt drifts


def assumed_up(paths: Sequence[Path]) -> Up:
    if known := [path.up for path in paths if path.up]:
        return min(known, key=lambda up: up.sigma)
    down = sum(path.world_T_camera[:, :3, 1].sum(axis=0) for path in paths) + np.array([0, 1e-9, 0])
    return Up(-down / np.linalg.norm(down), UPRIGHT)


def place(fits: list[Fit], up: Up, has_altitude: bool) -> tuple[Earth, Up | None]:
    """The vertical is None unless the fixes alone show it."""
    first = fits[0].enu_R_world
    turns = geometry.log_rotation(np.array([fit.enu_R_world @ first.T for fit in fits]))
    weights = np.array([fit.information + VAGUE * np.eye(3) for fit in fits])
    alone = np.linalg.inv(weights.sum(axis=0))
    mean = alone @ np.einsum("bij,bj->i", weights, turns)
    by_fixes, drift = geometry.exp_rotation(mean) @ first, np.mean((turns - mean) ** 2, axis=0)
    rotation, covariance = _levelled(by_fixes, alone, up)
    heading_sigma = np.sqrt(covariance[2, 2] + drift[2])

    # Each fix points to the origin. The median is not moved by those that jumped.
    pairs, factor = fits[0].pairs, fits[0].factor
    anchor = pairs.place[np.argsort(pairs.place[:, 0], kind="stable")[len(pairs) // 2]]
    origins = geodesy.to_enu(pairs.place, anchor) - factor * pairs.position @ rotation.T
    latitude, longitude, altitude = geodesy.from_enu(np.median(origins, axis=0)[None], anchor)[0].tolist()
    earth = Earth(latitude, longitude, altitude if has_altitude else None, rotation, float(heading_sigma))

    sigma = float(np.sqrt(np.linalg.eigvalsh(alone[:2, :2])[-1] + drift[:2].max() + PATH_BENDS**2))
    return earth, Up(by_fixes[2], sigma) if has_altitude and sigma < WIDEST_UP else None


def _levelled(enu_R_world: Array, covariance: Array, up: Up) -> tuple[Array, Array]:
    """A Kalman step towards the pictures' vertical, which counts for little if the fixes contradict it."""
    seen = enu_R_world @ up.vector
    tilt = np.array([seen[1], -seen[0]])  # about east and north
    spread = covariance[:2, :2] + up.sigma**2 * np.eye(2)
    if tilt @ np.linalg.solve(spread, tilt) > AGREED:
        spread = covariance[:2, :2] + UPRIGHT**2 * np.eye(2)
    gain = covariance[:, :2] @ np.linalg.inv(spread)
    return geometry.exp_rotation(gain @ tilt) @ enu_R_world, covariance - gain @ covariance[:2]
