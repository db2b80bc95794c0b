import cv2
import numpy as np
import pytest

from scalix import scenes
from scalix_core import geometry, matching
from scalix_core.camera import Camera
from scalix_core.landmarks import positions
from scalix_tracker.features import keypoints, place_descriptors
from scalix_tracker.features.flow import Pyramid

CAMERA = Camera.from_focal(320, 240, 400.0)
NEAR, FAR = np.array([0, 1.0, 1.4]), np.array([0, -0.6, 1.5])
AHEAD, DOWN = scenes.pose_at(NEAR, np.pi / 2), scenes.pose_at(np.array([0, 1.9, 1.7]), 0.0, -np.pi / 2)


@pytest.fixture(scope="module")
def scene():
    return scenes.look_alike(0)


def described(scene, camera, pose, points=None):
    """Points of the world, or else corners that are found, and their descriptors."""
    image, depth = scenes.render(scene, camera, pose)
    grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
    if points is None:
        pixels = keypoints.detect(grey, None, np.empty((0, 2)), 100)
        seen = np.column_stack([camera.unproject(pixels), 1 / depth[*pixels.round().astype(int).T[::-1]]])
        points = geometry.transform(pose, positions(seen))
    local = geometry.transform(geometry.inverse(pose), points)
    rays, inverse_depth = local[:, :2] / local[:, 2:], 1 / local[:, 2]
    return points, place_descriptors.describe(Pyramid(grey), camera, rays, inverse_depth, pose[2, :3])


@pytest.mark.parametrize(
    ("first", "camera", "second"),
    [
        pytest.param(AHEAD, CAMERA.resized(160, 120), AHEAD, id="half the resolution"),
        pytest.param(AHEAD, CAMERA.resized(960, 720), AHEAD, id="three times the resolution"),
        pytest.param(AHEAD, CAMERA, scenes.pose_at(FAR, np.pi / 2), id="from farther"),
        pytest.param(
            AHEAD, CAMERA.turned(1), scenes.pose_at(NEAR, np.pi / 2, 0.0, np.pi / 2), id="on its side"
        ),
        pytest.param(DOWN, CAMERA.turned(1), scenes.pose_at(DOWN[:3, 3], 1.5, -np.pi / 2), id="looking down"),
    ],
)
def test_a_point_keeps_its_descriptor(scene, first, camera, second):
    points, descriptors = described(scene, CAMERA, first)
    mine, theirs = matching.match(descriptors, described(scene, camera, second, points)[1])
    assert (mine == theirs).sum() > 0.6 * len(points) and (mine != theirs).sum() < 0.1 * len(points)


@pytest.mark.parametrize("up", [None, np.zeros(3), np.full(3, np.nan), np.array([0, -7.0, 0])])
def test_without_a_usable_up_the_picture_is_upright_and_any_depth_or_place_will_do(up):
    pyramid = Pyramid(np.random.default_rng(0).integers(0, 256, (240, 320), np.uint8))
    rays, inverse_depth = (
        np.array([[0, 0], [0.39, 0.29], [-5, 0], [0.1, 0]]),
        np.array([0, np.inf, 1, np.nan]),
    )
    found, upright = (
        place_descriptors.describe(pyramid, CAMERA, rays, inverse_depth, each)
        for each in (up, np.array([0, -1.0, 0]))
    )
    assert (found == upright).all() and found.any(axis=1).all()
