"""Measures the focal length on a few windows in which the camera turned.

The lens refinement cannot find a large error: the window's oldest poses are held, and hold the focal length
that they were made with. Here every pose is free.
"""

import math

import numpy as np

from scalix_backend.window.member import Member
from scalix_core import self_calibration
from scalix_core.arrays import Array
from scalix_core.self_calibration import Bundle, Problem

LEAST_TURN = math.radians(10)  # of the optical axis, within a window
FEWEST_VIEWS, NEW_VIEWS = 5, 5  # in a window, and since the last that was measured
FEWEST_SIGHTINGS, FEWEST_LANDMARKS, MOST_LANDMARKS = 3, 40, 150
FEWEST_WINDOWS = 2
MOST_WINDOWS, SURE_SIGMA = 8, 0.025  # when to stop
DIAGONAL = 800.0  # pixels in the adjustment's unit
LENS_SIGMAS = np.array([1.0, 0.1])  # the calibration has taken out most of the distortion
STEPS = 15
CORRELATION = 3.0  # factor on a window's sigma, since a track's errors add up from view to view
WINDOW_SIGMA = 0.04  # relative; what rolling shutter, blur and things that move leave in any window


class FocalCheck:
    def __init__(self) -> None:
        self._found: list[tuple[float, float]] = []
        self._next = 0  # keyframe
        self.error, self.sigma = 0.0, math.inf
        """The log of the true focal length over the given one."""

    def measure(self, views: list[Member]) -> None:
        axes, index = np.array([view.world_T_camera[:3, 2] for view in views]), views[-1].index or 0
        if len(self._found) >= MOST_WINDOWS or self.sigma < SURE_SIGMA or index < self._next:
            return
        if len(views) < FEWEST_VIEWS or (axes @ axes.T).min() > math.cos(LEAST_TURN):
            return
        self._next = index + NEW_VIEWS
        if found := _measured(views):
            self._found.append(found)
        if len(self._found) >= FEWEST_WINDOWS:
            errors, sigmas = np.array(self._found).T
            self.error = float(np.average(errors, weights=sigmas**-2))
            scatter = np.sum(((errors - self.error) / sigmas) ** 2) / (len(errors) - 1)
            self.sigma = math.sqrt(max(scatter, 1) / np.sum(sigmas**-2))


def _measured(views: list[Member]) -> tuple[float, float] | None:
    ids, counts = np.unique(np.concatenate([view.features.landmarks for view in views]), return_counts=True)
    ids = ids[counts >= FEWEST_SIGHTINGS]
    if len(ids) < FEWEST_LANDMARKS:
        return None
    start, pixels = _bundle(views, ids[:: math.ceil(len(ids) / MOST_LANDMARKS)])
    problem = Problem(pixels, start.lens, LENS_SIGMAS)
    try:
        solved = self_calibration.adjusted(start, problem, STEPS)
        variance = self_calibration.lens_covariance(solved, problem)[0, 0]
    except np.linalg.LinAlgError:
        return None
    sigma = CORRELATION * np.median(self_calibration.errors(solved, problem)) * abs(variance) ** 0.5
    error = float(solved.lens[0] - start.lens[0])
    return (error, math.hypot(sigma, WINDOW_SIGMA)) if math.isfinite(error + sigma) else None


def _bundle(views: list[Member], ids: Array) -> tuple[Bundle, Array]:
    """The window as it stands, in scene depths, and its observations as the tracker sent them."""
    focal, unit = views[-1].focal / DIAGONAL, views[-1].features.scene_depth * views[-1].scale
    poses = np.array([view.world_T_camera for view in views])
    pixels, points = np.full((len(views), len(ids), 2), np.nan), np.zeros((len(ids), 3))
    anchors = np.zeros(len(ids), int)
    for k, view in enumerate(views):
        _, mine, theirs = np.intersect1d(ids, view.features.landmarks, return_indices=True)
        pixels[k, mine] = focal * (view.sensed or view.features).rays[theirs]
        points[mine], anchors[mine] = view.features.points[theirs] * (1, 1, unit / view.scale), k
    rotations, centres = poses[:, :3, :3], poses[:, :3, 3] / unit
    return Bundle(
        lens=np.array([math.log(focal), 0.0]),
        camera_R_world=rotations.swapaxes(1, 2),
        centres=centres,
        points=points,
        world_R_anchor=rotations[anchors],
        anchors=centres[anchors],
    ), pixels
