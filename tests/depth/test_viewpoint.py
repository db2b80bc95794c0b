"""A frame drawn again from another viewpoint, against the renderer's own picture from there."""

from dataclasses import replace

import numpy as np
import pytest

from scalix.scenes import build, pose_at, render
from scalix_core.camera import Camera
from scalix_depth.training.data.frames import Sample
from scalix_depth.training.data.viewpoint import moved, seen_from

CAMERA = Camera.from_focal(240, 180, 190)
HEIGHT = 1.4
POSE = pose_at(np.array([-2, -1, HEIGHT]), 0.5, -0.25)


@pytest.fixture(scope="module")
def scene():
    return build("room", 5)


@pytest.fixture(scope="module")
def sample(scene):
    return Sample(*render(scene, CAMERA, POSE), CAMERA, POSE[2, :3])


@pytest.mark.parametrize(("height", "pitch"), [(0.6, 0.0), (1.9, -0.4)])
def test_it_shows_what_a_camera_there_would(scene, sample, height, pitch):
    there = pose_at(np.array([-1.8, -0.9, height]), 0.5, pitch)
    source_T_view = np.linalg.inv(POSE) @ there
    view = seen_from(sample, source_T_view[:3, 3], source_T_view[:3, :3])
    image, depth = render(scene, CAMERA, there)
    seen = view.depth > 0
    assert seen.mean() > 0.6
    assert np.median(np.abs(view.depth[seen] / depth[seen] - 1)) < 0.01
    errors = [np.abs(drawn[seen].astype(float) - image[seen]).mean() for drawn in (view.image, sample.image)]
    assert errors[0] < errors[1] / 2
    np.testing.assert_allclose(view.up, there[2, :3], atol=1e-6)


def test_the_camera_goes_both_higher_and_lower(sample):
    heights = []
    for seed in range(12):
        if view := moved(sample, np.random.default_rng(seed)):
            rays = view.camera.unproject(np.argwhere(view.depth > 0)[:, ::-1])
            below = -(np.c_[rays, np.ones(len(rays))] @ view.up) * view.depth[view.depth > 0]
            heights.append(np.quantile(below, 0.99))
    assert min(heights) < HEIGHT - 0.4 and max(heights) > HEIGHT + 0.2


def test_streets_and_sparse_labels_stay_where_they_are(sample):
    rng = np.random.default_rng(0)
    sparse = np.where(rng.random(sample.depth.shape) < 0.1, sample.depth, 0)
    for changed in ({"depth": sample.depth * 10}, {"depth": sparse}, {"up": None}):
        assert moved(replace(sample, **changed), rng) is None
