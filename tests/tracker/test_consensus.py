import numpy as np
import pytest

from scalix_core import consensus, geometry, p3p

FOCAL = 500.0
TURN = geometry.exp_rotation(np.array([0.03, -0.05, 0.02]))


def views(step, flat=False, seed=0):
    """Points, their rays from the origin, and their rays after the motion, of which a fifth are wrong."""
    random = np.random.default_rng(seed)
    before = random.uniform(-0.5, 0.5, (150, 2))
    depth = np.full(150, 3.0) if flat else random.uniform(2, 8, 150)
    points = np.column_stack([before, np.ones(150)]) * depth[:, None]
    moved = points @ TURN.T + step
    after = moved[:, :2] / moved[:, 2:] + random.normal(0, 0.3 / FOCAL, (150, 2))
    after[:30] = random.uniform(-0.5, 0.5, (30, 2))
    return points, before, after


def degrees_off(pose):
    return np.degrees(geometry.rotation_angle(pose[:3, :3].T @ TURN))


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (1e6, 1), (0, 1e-4), (0, 1e4)])
def test_a_pose_is_found_wherever_the_origin_is_and_in_any_unit(origin, unit):
    step = np.array([0.3, 0.1, -0.2])
    points, _, rays = views(step)
    camera_T_world = consensus.absolute_pose(unit * points + origin, rays, FOCAL, 3.0, seed=0)
    assert degrees_off(camera_T_world) < 0.1
    assert (geometry.inverse(camera_T_world)[:3, 3] - origin) / unit == pytest.approx(
        -TURN.T @ step, abs=0.01
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_step_along_a_wall_is_not_taken_for_a_turn(seed):
    _, before, after = views(np.array([0.4, 0, 0]), flat=True, seed=seed)
    assert degrees_off(consensus.relative_pose(before, after, FOCAL, 1.0, seed)) < 1


@pytest.mark.parametrize("half_width", [1.0, 0.1])
def test_the_true_pose_is_among_those_of_three_points(half_width):
    random, poses, misses = np.random.default_rng(0), np.empty((4, 3, 4)), []
    for _ in range(300):
        truth = geometry.pose(geometry.exp_rotation(random.normal(size=3)), random.normal(size=3))
        rays = np.column_stack([random.uniform(-half_width, half_width, (3, 2)), np.ones(3)])
        points = geometry.transform(geometry.inverse(truth), rays * random.uniform(2, 20, (3, 1)))
        count = p3p.solve(points, rays / np.linalg.norm(rays, axis=1, keepdims=True), poses)
        misses.append(min((np.abs(pose - truth[:3]).max() for pose in poses[:count]), default=np.inf))
    assert np.mean(np.array(misses) < 1e-5) > 0.98


def test_a_seed_always_gives_the_same_pose():
    points, _, rays = views(np.ones(3))
    first, second = (consensus.absolute_pose(points, rays, FOCAL, 3.0, seed=2**40) for _ in range(2))
    assert (first == second).all()


@pytest.mark.parametrize("count", [0, 5, 20])
def test_too_few_distinct_matches_give_no_pose(count):
    rays = np.zeros((count, 2))
    assert consensus.absolute_pose(np.ones((count, 3)), rays, FOCAL, 3.0, seed=0) is None
    assert consensus.relative_pose(rays, rays, FOCAL, 1.0, seed=0) is None
