"""A short walk through a rendered room. A frame's timestamp says where on the walk it is."""

from functools import cache

import numpy as np

from scalix import scenes
from scalix_core import geometry
from scalix_core.camera import Camera
from tests.tracker.rig import LAP, room

CAMERA = Camera.from_focal(320, 240, 250.0)
RATE = 16  # Hz; a power of two keeps timestamps exact


@cache
def view(number, camera=CAMERA):
    """The image and its true depth."""
    scene, poses = room()
    return scenes.render(scene, camera, poses[number % LAP])


def frames(start, stop, camera=CAMERA):
    return [(view(number % LAP, camera)[0], number / RATE) for number in range(start, stop)]


def error(*trajectories):
    """The RMS distance in metres from the true positions, under one rigid alignment for them all."""
    numbers = np.concatenate([np.round(np.multiply(each.timestamps, RATE)) for each in trajectories])
    truth = room()[1][numbers.astype(int) % LAP]
    poses = np.concatenate([np.array(each.world_T_camera) for each in trajectories])
    return aligned_error(truth[:, :3, 3], poses[:, :3, 3])


def aligned_error(truth, estimate):
    truth, estimate = truth - truth.mean(0), estimate - estimate.mean(0)
    u, _, vt = np.linalg.svd(truth.T @ estimate)
    truth_T_estimate = geometry.pose(u @ np.diag([1, 1, np.linalg.det(u @ vt)]) @ vt, np.zeros(3))
    return float(
        np.sqrt(np.mean(np.sum((geometry.transform(truth_T_estimate, estimate) - truth) ** 2, axis=1)))
    )
