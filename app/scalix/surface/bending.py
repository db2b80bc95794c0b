"""Bends a view's depth to its landmarks. The network has the shapes right, and the landmarks the distances.

The log of the correction is a Gaussian process over a sample's ray and log depth. So it is smooth along a
surface, and free to jump at an edge.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial.distance import cdist

from scalix.surface.views import DepthView, thinned
from scalix_core.arrays import Array

RAY_SPAN = 0.2  # x/z, and
DEPTH_SPAN = 0.15  # log depth, over which the network errs alike
BROAD = 3.0  # such spans, for the part of its error that tilts the whole view
ERROR_SIGMA = 0.08  # share of the depth, of each of the two parts
LANDMARK_SIGMA = 0.03  # share of the depth
MOST_LANDMARKS = 250
REWEIGHTINGS = 3
LATTICE = 10  # nodes along each axis, at which the correction is computed


def bent(view: DepthView, landmarks: Array) -> DepthView:
    """`landmarks` (N, 3) are in the world. Those that the view cannot see do no harm."""
    rays, depth, seen = view.look_at(landmarks)
    rows, known = thinned(np.flatnonzero(seen), MOST_LANDMARKS), view.depth > 0
    if not len(rows):
        return view
    places = _places(rays[rows], seen[rows])
    weights = _fitted(_covariance(places, places), np.log(depth[rows] / seen[rows]))

    samples = _places(view.rays[known], view.depth[known])
    low, step = samples.min(axis=0), np.ptp(samples, axis=0) / (LATTICE - 1) + 1e-9
    lattice = low + step * np.indices([LATTICE] * 3).reshape(3, -1).T
    correction = (_covariance(lattice, places) @ weights).reshape([LATTICE] * 3)
    corrected = view.depth.copy()
    corrected[known] *= np.exp(
        map_coordinates(correction, ((samples - low) / step).T, order=1, mode="nearest")
    )
    return replace(view, depth=corrected)


def _places(rays: Array, depth: Array) -> Array:
    return np.column_stack([rays / RAY_SPAN, np.log(depth) / DEPTH_SPAN])


def _covariance(first: Array, second: Array) -> Array:
    distance = cdist(first, second).astype(np.float32)
    return ERROR_SIGMA**2 * (np.exp(-distance) + np.exp(-0.5 * (distance / BROAD) ** 2))


def _fitted(covariance: Array, errors: Array) -> Array:
    """The process's weights. A landmark loses its say as far as all the others contradict it."""
    noise = np.full(len(errors), LANDMARK_SIGMA**2)
    for _ in range(REWEIGHTINGS):
        information = np.linalg.inv(covariance + np.diag(noise))
        weights = information @ errors
        left_out = weights / np.diag(information)
        noise = LANDMARK_SIGMA**2 * (1 + (left_out / (2 * LANDMARK_SIGMA)) ** 2) ** 2
    return weights
