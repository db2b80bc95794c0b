import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from scalix import scenes
from scalix.focal.estimate import joined
from scalix.focal.stretch import Evidence
from scalix.job.lens import find_lens
from scalix.job.options import Options
from scalix.readers.footage import Footage, Shot
from scalix.readers.source import open_footage
from scalix_core.camera import Camera
from scalix_core.geometry import exp_rotation
from scalix_core.self_calibration import Bundle, Problem, _linearised, cost_of, errors

WIDTH, HEIGHT = 320, 240


def footage_of(scene, camera, poses, lens=lambda image: image):
    def scan(start):
        for index, pose in enumerate(poses):
            yield Shot(index, index / 30, lambda size, pose=pose: lens(scenes.render(scene, camera, pose)[0]))

    return Footage("rendered", (WIDTH, HEIGHT), scan, count=len(poses))


def looking_around(scene, count=70):
    poses, phase = scenes.walk(scene, count), np.linspace(0, 2 * np.pi, count)
    poses[:, :3, :3] @= exp_rotation(
        np.column_stack([0.2 * np.sin(2 * phase), 0.5 * np.sin(phase), 0 * phase])
    )
    return poses


@pytest.mark.parametrize("focal", [170, pytest.param(420, marks=pytest.mark.slow)])
def test_wide_and_narrow_lenses_are_found(focal):
    scene = scenes.build("room", 3)
    footage = footage_of(scene, Camera.from_focal(WIDTH, HEIGHT, focal), looking_around(scene))
    lens = find_lens(footage, Options(), None)
    assert (lens.source, lens.camera.model) == ("estimated", "pinhole")
    assert abs(math.log(lens.camera.fx / focal)) < min(0.05, 2 * lens.sigma)
    assert f"{lens.camera.fx:.0f} px" in lens.notes[0]


@pytest.mark.slow
def test_strong_distortion_is_found_with_it():
    scene, wide = scenes.build("room", 3), Camera.from_focal(480, 360, 270)
    bent = replace(Camera.from_focal(WIDTH, HEIGHT, 270), model="radtan", distortion=(-0.2, 0, 0, 0))
    lookup = wide.project(bent.unproject(np.mgrid[:HEIGHT, :WIDTH][::-1].reshape(2, -1).T))
    lookup = lookup.reshape(HEIGHT, WIDTH, 2).astype(np.float32)
    footage = footage_of(
        scene, wide, looking_around(scene), lambda i: cv2.remap(i, lookup, None, cv2.INTER_LINEAR)
    )
    camera = find_lens(footage, Options(), None).camera
    assert camera.fx == pytest.approx(270, rel=0.05) and camera.distortion[0] == pytest.approx(-0.2, abs=0.04)


@pytest.mark.parametrize("motion", ["none", "ahead", "sideways", "roll"])
def test_motion_that_cannot_reveal_it_is_said_to(motion):
    scene, steps = scenes.build("room", 3), np.linspace(0, 1, 2 if motion == "none" else 30)
    poses = np.tile(scenes.walk(scene, 2)[0], (len(steps), 1, 1))
    direction = {"ahead": poses[0, :3, 2], "sideways": poses[0, :3, 0]}.get(motion, np.zeros(3))
    poses[:, :3, 3] += np.outer(0.8 * steps, direction)
    poses[:, :3, :3] @= exp_rotation(np.outer(steps, [0, 0, motion == "roll"]))
    lens = find_lens(footage_of(scene, Camera.from_focal(WIDTH, HEIGHT, 200), poses), Options(), None)
    assert lens.source == "assumed" and "cannot reveal" in lens.notes[0]
    assert abs(math.log(lens.camera.fx / 200)) < lens.sigma


def test_one_wild_stretch_does_not_move_the_estimate():
    found = [Evidence(np.array([value, 0.0]), 1e-5 * np.eye(2)) for value in (-0.51, -0.5, -0.49, 0.3)]
    assert joined(found)[0][0] == pytest.approx(-0.5, abs=0.003)


def test_the_gradient_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    turns, places, points = (rng.normal(0, 0.1, (count, 3)) for count in (13, 13, 10))
    rotations = exp_rotation(turns)
    bundle = Bundle(
        np.array([-0.4, -0.1]), rotations[:3], places[:3], points + np.eye(3)[2], rotations[3:], places[3:]
    )
    in_anchor = np.column_stack([points[:, :2], np.ones(10)]) / bundle.points[:, 2:]
    world = np.einsum("nij,nj->ni", bundle.world_R_anchor, in_anchor) + bundle.anchors
    seen = np.einsum("vij,vnj->vni", bundle.camera_R_world, world - bundle.centres[:, None])
    ideal, noise = np.exp(-0.4) * seen[..., :2] / seen[..., 2:], rng.normal(0, 0.002, (3, 10, 2))
    pixels = ideal * (1 - 0.1 * (ideal**2).sum(2, keepdims=True)) + noise
    problem = Problem(pixels, np.zeros(2), np.ones(2))
    assert errors(bundle, problem) * problem.noise == pytest.approx(np.linalg.norm(noise, axis=2).ravel())
    problem.pixels[1, 4] = np.nan
    lens, poses, points = (
        rng.normal(size=2),
        rng.normal(size=(3, 6)) * [[0], [1], [1]],
        rng.normal(size=(10, 3)),
    )

    def cost(h):
        turned, moved = (
            exp_rotation(h * poses[:, :3]) @ bundle.camera_R_world,
            bundle.centres + h * poses[:, 3:],
        )
        changed = replace(bundle, lens=bundle.lens + h * lens, points=bundle.points + h * points)
        return cost_of(replace(changed, camera_R_world=turned, centres=moved), problem)

    system = _linearised(bundle, problem)
    slope = system.camera_gradient @ np.r_[lens, poses[1:].ravel()] + (system.point_gradient * points).sum()
    assert 2 * slope == pytest.approx((cost(1e-8) - cost(-1e-8)) / 2e-8, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["kitchen", "office_walk", "kitti_00_loop"])
def test_real_footage_within_five_percent(data, name):
    folder = data / "sequences" / name
    lens = find_lens(open_footage(str(folder / "video.mp4")), Options(), None)
    assert lens.source == "estimated" and lens.camera.model == "pinhole"
    assert lens.camera.focal == pytest.approx(Camera.load(folder / "camera.yaml").focal, rel=0.05)


@pytest.mark.slow
def test_a_straight_road_cannot_reveal_it(data):
    assert (
        find_lens(open_footage(str(data / "sequences/kitti_04/video.mp4")), Options(), None).source
        == "assumed"
    )
