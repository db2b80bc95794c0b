from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from scalix.writers import world_frame
from scalix_ros import geometry
from scalix_ros.frames import AHEAD, Frames, level_rotation
from scalix_ros.geometry import exp_rotation, inverse, pose
from scalix_ros.trail import Trail
from scalix_ros.transforms import Transforms

MOUNT = pose(exp_rotation((0, 0.4, 0)), (0.2, 0, 0.5)) @ AHEAD  # looks down
UP = MOUNT[2, :3]  # in the first camera
STEP = pose(exp_rotation((0, 0, 0.03)), (0.1, 0, 0))
JUMP = pose(exp_rotation(0.3 * UP), (1, 0, 2))


def base_at(number):
    return np.linalg.matrix_power(STEP, number)


def result(number, jump=None, **changes):
    """Of a robot that drives in a circle."""
    world_T_camera = inverse(MOUNT) @ base_at(number) @ MOUNT
    fields = {
        "timestamp": float(number),
        "map_id": 0,
        "world_T_camera": world_T_camera if jump is None else jump @ world_T_camera,
        "previous_T_camera": inverse(MOUNT) @ STEP @ MOUNT if number else None,
        "covariance": np.eye(6),
        "correction": None,
        "up": UP,
        "points": None,
    }
    return SimpleNamespace(**fields | changes)


def follow(frames, results, mount=MOUNT):
    for each in results:
        placed = frames.place(each, mount)
        frames.correct(placed, frames.odom_T_base)
    return placed


@pytest.mark.parametrize("up", [UP, None], ids=["from Scalix", "from the mount"])
def test_the_base_drives_on_the_floor_with_z_up(up):
    frames = Frames(0)
    placed = follow(frames, (result(n, up=up) for n in range(20)))
    assert placed.map_T_base == pytest.approx(pose(np.eye(3), (-0.2, 0, 0)) @ base_at(19))
    assert frames.odom_T_base == pytest.approx(base_at(19))


def test_a_jump_without_any_event_goes_into_the_correction_alone():
    frames = Frames(0)
    follow(frames, map(result, range(10)))
    before, placed = frames.map_T_odom, follow(frames, [result(10, JUMP)])
    assert frames.odom_T_base == pytest.approx(base_at(10))
    assert np.abs(frames.map_T_odom - before).max() > 1
    assert frames.map_T_odom @ frames.odom_T_base == pytest.approx(placed.map_T_base)


def test_a_new_map_goes_on_where_the_robot_was_lost_until_it_is_merged():
    frames, trail = Frames(0), Trail()
    lost_at = follow(frames, map(result, range(10))).map_T_base
    placed = follow(frames, (result(n, map_id=7) for n in range(5)))
    trail.add(result(4, map_id=7, points=[[0, 0, 2]]), MOUNT, placed.map_T_world)
    assert frames.adrift
    assert placed.map_T_base == pytest.approx(lost_at @ base_at(4))

    merge = SimpleNamespace(old_map_id=7, new_S_old=result(12).world_T_camera)
    found = result(17, correction=merge)
    placed = follow(frames, [found])
    trail.add(found, MOUNT, placed.map_T_world)
    assert not frames.adrift
    assert placed.map_T_base == pytest.approx(lost_at @ base_at(8))
    assert frames.odom_T_base == pytest.approx(base_at(14))
    assert trail.path()[0][1] == pytest.approx(lost_at @ base_at(7))
    assert trail.points()[0] == pytest.approx((lost_at @ base_at(7) @ MOUNT @ (0, 0, 2, 1))[:3])


def test_odom_levels_itself_smoothly_when_gravity_shows_late():
    frames, heights = Frames(0), []
    for number in range(260):
        follow(frames, [result(number, up=UP if number else None)], mount=AHEAD)
        heights.append(frames.odom_T_base[2, 3])
    assert np.abs(np.diff(heights)).max() < 0.05
    assert heights[-1] == pytest.approx(heights[-30], abs=1e-6)


def test_the_covariance_is_that_of_the_base_along_the_maps_axes():
    random, sigma = np.random.default_rng(0), np.array([1, 2, 3, 4, 5, 6]) * 1e-3
    exact = follow(Frames(0), [result(5, covariance=np.diag(sigma**2))])
    errors, camera = [], result(5).world_T_camera
    for error in random.normal(0, sigma, (2000, 6)):
        moved = pose(exp_rotation(error[3:]) @ camera[:3, :3], camera[:3, 3] + error[:3])
        base = exact.map_T_world @ moved @ inverse(MOUNT)
        turn = Rotation.from_matrix(base[:3, :3] @ exact.map_T_base[:3, :3].T).as_rotvec()
        errors.append([*(base - exact.map_T_base)[:3, 3], *turn])
    assert np.cov(np.transpose(errors)) == pytest.approx(exact.covariance, abs=2e-6)


@pytest.mark.parametrize("up", [(0, -1, 0), (0.3, -0.8, -0.4), (0, 0.1, -1), (0.1, 0, 1), (1, 0, 0)])
def test_the_map_frame_has_the_axes_of_an_exported_grid(up):
    up = np.divide(up, np.linalg.norm(up))
    assert level_rotation(up) == pytest.approx(world_frame.level_rotation(up))


def test_quaternions_are_scipys():
    for rotation in [*Rotation.random(20, 0), Rotation.identity(), Rotation.from_rotvec([0, 0, np.pi])]:
        assert geometry.from_quaternion(rotation.as_quat()) == pytest.approx(rotation.as_matrix())
        assert abs(rotation.as_quat() @ geometry.to_quaternion(rotation.as_matrix())) == pytest.approx(1)


def test_transforms_are_chained_and_interpolated_but_not_kept_past_their_time():
    tree = Transforms()
    tree.add("base", "/camera", MOUNT, None)
    tree.add("base", "imu", STEP, None)
    for second in range(3):
        tree.add("odom", "base", pose(np.eye(3), (second, 0, 0)), second)
    assert tree.find("camera", "imu", 99) == pytest.approx(inverse(MOUNT) @ STEP)
    for seconds, x in ((0.25, 0.25), (1, 1), (2.05, 2), (-0.05, 0)):
        assert tree.find("odom", "camera", seconds) == pytest.approx(pose(np.eye(3), (x, 0, 0)) @ MOUNT)
    assert tree.find("odom", "camera", 2.5) is None
    tree.add("camera", "odom", STEP, None)  # a cycle
    assert tree.find("odom", "elsewhere", 1) is None
