"""Which way is up and what can move: the labels, and the built-in heads on scenes that trained nothing."""

import numpy as np
import pytest

from scalix.scenes import build, drive, pose_at, render, walk
from scalix.scenes.variety import SETTINGS, varied_views
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_depth.grid import resized_map
from scalix_depth.training.data.frames import Sample
from scalix_depth.training.data.upright import up_from_depth
from scalix_depth.training.data.views import turned

CAMERA = Camera.from_focal(400, 300, 320)
UNSEEN = 3_000_000  # a seed that neither trains nor validates


@pytest.mark.parametrize(("pitch", "roll"), [(0, 0), (-0.3, 0.1), (-0.9, -0.15)])
def test_true_depth_gives_the_way_up(pitch, roll):
    world_T_camera = pose_at(np.array([-2, -1, 1.4]), 0.5, pitch, roll)
    up = up_from_depth(render(build("room", 5), CAMERA, world_T_camera)[1], CAMERA)
    assert np.linalg.norm(up - world_T_camera[2, :3]) < 0.04


def test_a_table_seen_from_above_is_not_taken_for_a_wall():
    assert up_from_depth(np.full((75, 100), 0.6, np.float32), CAMERA) is None


@pytest.mark.parametrize("quarters", range(4))
def test_the_way_up_follows_a_turned_picture(engine, quarters):
    scene = build("room", 5)
    world_T_camera = drive(scene, 1)[0]
    sample = turned(Sample(*render(scene, CAMERA, world_T_camera), CAMERA, world_T_camera[2, :3]), quarters)
    estimate = engine.estimate(DepthRequest(np.ascontiguousarray(sample.image), sample.camera, 0.0))
    assert np.linalg.norm(estimate.up - sample.up) < min(0.3, 3 * estimate.up_sigma)
    assert np.hypot(*estimate.up[:2]) > 2 * estimate.up_sigma


def test_looking_straight_down_the_turn_is_unknown(engine):
    image, _ = render(build("room", 5), CAMERA, pose_at(np.array([0, -0.2, 2.0]), 0.4, -np.pi / 2))
    estimate = engine.estimate(DepthRequest(image, CAMERA, 0.0))
    assert estimate.up[2] < -0.8 and np.hypot(*estimate.up[:2]) < 2 * estimate.up_sigma


def test_a_car_can_move_and_the_road_cannot(engine):
    scene = build("street", 1)
    world_T_camera = walk(scene, 1)[0]
    image, depth = render(scene, CAMERA, world_T_camera)
    rays = CAMERA.unproject(np.argwhere(depth >= 0)[:, ::-1])
    points = np.c_[rays, np.ones(len(rays))] * depth.reshape(-1, 1) @ world_T_camera[:3, :3].T
    _, y, z = (points + world_T_camera[:3, 3]).T
    over_road = (np.abs(y + scene.route.half_y) < 4) & (depth.ravel() > 0) & (depth.ravel() < 15)
    movable = resized_map(engine.estimate(DepthRequest(image, CAMERA, 0.0)).movable, 400, 300).ravel()
    assert np.median(movable[over_road & (z > 0.3) & (z < 1.5)]) > 0.5
    assert np.median(movable[over_road & (z < 0.02)]) < 0.1


@pytest.mark.parametrize("setting", SETTINGS)
def test_every_setting_is_drawn_with_its_true_way_up(setting):
    photo = np.random.default_rng(0).integers(0, 255, (40, 60, 3), np.uint8)
    (view,) = varied_views(setting, UNSEEN, 1, 80 * 60, [photo])
    rays = view.camera.unproject(np.argwhere(view.depth > 0)[:, ::-1])
    below = -(np.c_[rays, np.ones(len(rays))] @ view.up) * view.depth[view.depth > 0]
    assert view.image.std() > 3 and below.max() < (302 if SETTINGS[setting].aerial else 2.3)
