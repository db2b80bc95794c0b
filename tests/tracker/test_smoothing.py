import numpy as np
import pytest

from scalix_backend.graph.smoothing import smoothed
from scalix_core import geometry

TIMES = np.arange(400) / 30
PATH = 0.3 * np.column_stack([np.sin(TIMES), np.sin(1.7 * TIMES), 0.2 * TIMES])


def smooth(positions, times=TIMES):
    return smoothed(times, geometry.pose(np.eye(3), positions))[:, :3, 3]


def length(positions):
    return np.linalg.norm(np.diff(positions, axis=0), axis=1).sum()


@pytest.mark.parametrize("unit", [1, 50])
def test_jitter_leaves_the_length_and_each_position_gets_better(unit):
    noisy = PATH + np.random.default_rng(0).normal(0, 0.005, PATH.shape)
    found = smooth(unit * noisy) / unit
    assert length(noisy) > 1.25 * length(PATH) and length(found) == pytest.approx(length(PATH), rel=0.02)
    assert np.std(found - PATH) < 0.6 * np.std(noisy - PATH) and found[0] == pytest.approx(
        noisy[0], abs=1e-12
    )


def test_a_sharp_path_keeps_its_shaking_and_a_gap_is_not_bridged():
    shaken = PATH + 0.02 * np.sin(25 * TIMES)[:, None]
    shaken[200:] += 5
    assert smooth(shaken, TIMES + 60 * (TIMES[200] <= TIMES)) == pytest.approx(shaken, abs=1e-3)


def test_frames_with_wrong_timestamps_stay_where_they_are():
    along = np.cumsum(np.random.default_rng(0).uniform(0.9, 1.1, len(TIMES)))
    drive = along[:, None] * np.array([0.6, 0, 0.8])
    assert smooth(drive) == pytest.approx(drive, abs=1e-6)
    assert not smooth(0 * drive).any()


def test_a_jump_moves_none_of_the_poses_around_it():
    path = PATH + 20 * (TIMES > 5)[:, None]
    noisy = path + np.random.default_rng(0).normal(0, 0.005, PATH.shape)
    assert np.abs(smooth(noisy) - path).max() < 0.02 and np.std(smooth(noisy) - path) < 0.003
    assert smooth(path) == pytest.approx(path, abs=1e-4)
