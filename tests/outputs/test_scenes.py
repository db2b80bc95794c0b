import math

import cv2
import numpy as np
import pytest

from scalix import scenes
from scalix_core.camera import Camera
from scalix_core.geometry import inverse, rotation_angle, transform

CAMERA = Camera(320, 240, 250.0, 240.0, 150.0, 125.0)


def cast(scene, origin, ray):
    """The plain way: meet every face's plane, and keep the nearest hit that lies inside its face."""
    front = scene.axes[:, 2]
    with np.errstate(all="ignore"):
        reach = ((scene.corners[:, 0] - origin) * front).sum(1) / (front @ ray)
        hits = origin + reach[:, None] * ray
        sides = np.cross(hits[:, None] - scene.corners, np.roll(scene.corners, -1, axis=1) - scene.corners)
        inside = ((sides * front[:, None]).sum(2) >= 0).all(1) & (reach > 0) & (front @ ray < 0)
    return reach[inside].min() if inside.any() else 0.0


@pytest.mark.parametrize("kind", scenes.KINDS)
def test_depth_is_that_of_a_plain_ray_cast(kind):
    scene = scenes.build(kind, 2)
    pose = scenes.walk(scene, 1, start=0.3)[0]
    _, depth = scenes.render(scene, CAMERA, pose)
    pixels = np.random.default_rng(0).integers((0, 0), (320, 240), (60, 2))
    rays = np.column_stack([CAMERA.unproject(pixels), np.ones(60)]) @ pose[:3, :3].T
    expected = [cast(scene, pose[:3, 3], ray) for ray in rays]
    np.testing.assert_allclose(depth[*pixels.T[::-1]], expected, rtol=1e-5)
    assert (depth == 0).any() == (kind == "street")


@pytest.mark.parametrize("kind", scenes.KINDS)
def test_optical_flow_agrees_with_depth_and_poses(kind):
    scene = scenes.build(kind, 0)
    poses = scenes.walk(scene, 2, fps=15)
    (first, depth), (second, _) = (scenes.render(scene, CAMERA, pose) for pose in poses)
    corners = cv2.goodFeaturesToTrack(cv2.cvtColor(first, cv2.COLOR_BGR2GRAY), 300, 0.01, 7).reshape(-1, 2)
    flowed = cv2.calcOpticalFlowPyrLK(first, second, corners, None, winSize=(11, 11))[0].reshape(-1, 2)
    z = depth[*corners.astype(int).T[::-1], None]
    points = np.column_stack([CAMERA.unproject(corners) * z, z])
    moved = transform(inverse(poses[1]) @ poses[0], points)
    assert len(corners) > 200
    assert np.median(np.linalg.norm(CAMERA.project(moved[:, :2] / moved[:, 2:]) - flowed, axis=1)) < 0.15


@pytest.mark.parametrize("kind", scenes.KINDS)
def test_a_circuit_is_smooth_and_closes(kind):
    scene = scenes.build(kind, 3)
    poses = scenes.circuit(scene, 2001, laps=1.0)
    steps = inverse(poses[:-1]) @ poses[1:]
    np.testing.assert_allclose(poses[-1], poses[0], atol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(steps[:, :3, 3], axis=1), scene.route.length / 2000, rtol=0.1)
    assert rotation_angle(steps).max() < 0.03


def test_look_alike_places_share_their_mural_and_nothing_else():
    scene = scenes.look_alike(0)
    poses = scenes.circuit(scene, 2, laps=0.5, look=-math.pi / 2)
    ahead = [
        scenes.pose_at(pose[:3, 3] * (1, 1, 0) + (0, 0, 1.4), yaw)
        for pose, yaw in zip(poses, (-math.pi / 2, math.pi / 2), strict=True)
    ]

    def likeness(focal):
        images = [scenes.render(scene, Camera.from_focal(160, 120, focal), pose)[0] for pose in ahead]
        return np.corrcoef(*(image.ravel() for image in images))[0, 1]

    assert likeness(200) > 0.99
    assert likeness(40) < 0.8


def test_a_seed_decides_the_scene_and_training_never_gets_it(monkeypatch):
    scene = scenes.build("room", 0)
    np.testing.assert_array_equal(scene.texels, scenes.build("room", 0).texels)
    trained = []
    monkeypatch.setattr(
        "scalix.scenes.catalogue.render", lambda *given: trained.append(given[0]) or scenes.render(*given)
    )
    views = list(scenes.training_views("room", 0, count=20, pixels=3000))
    assert trained[0].route != scene.route
    assert {view.camera.width > view.camera.height for view in views} == {True, False}
    angles = [2 * math.degrees(math.atan(max(view.depth.shape) / 2 / view.camera.focal)) for view in views]
    assert 40 <= min(angles) < 60 and 90 < max(angles) <= 110
