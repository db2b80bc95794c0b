import numpy as np
import pytest

from scalix.scenes import pose_at
from scalix_backend.references import gravity
from scalix_backend.references.reading import View
from scalix_core import geometry
from scalix_core.references import Cues, Up

NO_MARKERS = np.empty(0, np.int64), np.empty((0, 4, 2), np.float32)


def estimated(pitch, built, network_off=None, yaws=None):
    """The error and the sigma in degrees. z is up, and `built` is the share of lines along the axes."""
    random, views = np.random.default_rng(0), []
    poses = pose_at(np.zeros((20, 3)), np.linspace(0, 1, 20) if yaws is None else yaws, np.radians(pitch))
    for pose in poses:
        rays = np.column_stack([random.uniform(-0.5, 0.5, (60, 2)), np.ones(60)])
        along = np.where(
            random.random((60, 1)) < built,
            np.eye(3)[random.integers(3, size=60)],
            random.normal(size=(60, 3)),
        )
        normal = np.cross(rays, along @ pose[:3, :3] + random.normal(0, 0.01, (60, 3)))
        lines = np.column_stack([normal / np.linalg.norm(normal, axis=1, keepdims=True), np.full(60, 40)])
        up = None
        if network_off is not None:
            up = Up(
                pose[:3, :3].T @ geometry.exp_rotation(np.radians([network_off, 0, 0]))[:, 2], np.radians(8)
            )
        views.append(View(0, 0.0, pose, Cues(up, lines, *NO_MARKERS)))
    found = gravity.from_pictures(views, poses)
    return np.degrees([np.arccos(found.vector[2]), found.sigma])


@pytest.mark.parametrize(("pitch", "network_off"), [(0, None), (-30, None), (-50, 7), (-80, -7), (25, 10)])
def test_lines_find_the_zenith_and_not_a_wall(pitch, network_off):
    error, sigma = estimated(pitch, 0.6, network_off)
    assert error < 0.5 and sigma < 1.5


def test_among_lines_that_lie_anyhow_the_network_keeps_its_word_and_its_doubt():
    error, sigma = estimated(-20, 0.0, network_off=6, yaws=np.linspace(0, 0.2, 20))
    assert error == pytest.approx(6, abs=0.1) and sigma > 5


def test_with_nothing_else_a_camera_that_turns_shows_the_horizontal():
    error, sigma = estimated(-30, 0.0, yaws=np.linspace(0, 3, 20))
    assert error < 1 < sigma < 3


def test_witnesses_that_disagree_widen_the_sigma():
    tilted = geometry.exp_rotation(np.array([0.2, 0, 0]))[:, 2]
    assert gravity.combined([Up(np.eye(3)[2], 0.01), Up(tilted, 0.012)]).sigma == pytest.approx(0.1)
    assert gravity.combined([Up(np.eye(3)[2], 0.01), Up(tilted, 0.3)]).sigma == 0.01
