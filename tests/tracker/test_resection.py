import numpy as np
import pytest

from scalix_core import geometry, resection
from scalix_core.landmarks import Landmarks, positions, well_placed

FOCAL, COUNT = 500.0, 200
MOVED = geometry.pose(geometry.exp_rotation(np.array([0.02, -0.06, 0.03])), np.array([0.3, -0.05, 0.2]))


def problem(world_T_camera=MOVED, outliers=0, seed=0, noise=0.5, far=8):
    """Exact landmarks and their keypoints, of which the first `outliers` are wrong."""
    random = np.random.default_rng(seed)
    points = np.column_stack([random.uniform(-0.5, 0.5, (COUNT, 2)), 1 / random.uniform(2, far, COUNT)])
    local = geometry.transform(geometry.inverse(world_T_camera), positions(points))
    rays = local[:, :2] / local[:, 2:] + random.normal(0, noise / FOCAL, (COUNT, 2))
    rays[:outliers] += random.choice([-1, 1], (outliers, 2)) * random.uniform(0.05, 0.3, (outliers, 2))
    seen = resection.Seen(rays, np.tile([2.0, 0, 2], (COUNT, 1)), FOCAL)
    return Landmarks.anchored(np.eye(4), points, 1e-4 * points[:, 2]), seen


def forget_depths(landmarks, rows=slice(None)):
    landmarks.points[rows, 2] = landmarks.sigma[rows] = 1 / 3


def error(fit, truth=MOVED):
    turn = geometry.log_rotation(fit.world_T_camera[:3, :3] @ truth[:3, :3].T)
    return np.r_[fit.world_T_camera[:3, 3] - truth[:3, 3], turn]


def test_refining_finds_the_pose_and_names_the_outliers():
    fit = resection.refine(np.eye(4), *problem(outliers=50))
    assert np.abs(error(fit)).max() < 0.003
    assert not fit.inliers[:50].any() and fit.inliers[50:].all()


def test_ransac_needs_no_guess_and_bears_more_outliers_than_inliers():
    far = geometry.pose(geometry.exp_rotation(np.array([0.1, -0.4, 2.5])), np.array([1.5, 0.3, -1]))
    fit = resection.ransac(*problem(far, outliers=120), seed=0)
    assert np.abs(error(fit, far)).max() < 0.01
    assert fit.count == 80


def test_ransac_finds_no_pose_in_noise_or_in_landmarks_at_infinity():
    landmarks, seen = problem(outliers=COUNT)
    fit = resection.ransac(landmarks, seen, 0)
    assert fit is None or fit.count < 15
    landmarks.points[:, 2] = 0
    assert resection.ransac(landmarks, seen, 0) is None


def test_landmarks_of_unknown_depth_are_triangulated_and_do_not_bias_the_pose():
    landmarks, seen = problem()
    truth = landmarks.points[:, 2].copy()
    forget_depths(landmarks, slice(30, None))
    fit = resection.refine(np.eye(4), landmarks, seen)
    found = fit.landmarks
    assert np.abs(error(fit)).max() < 0.006
    assert well_placed(found.points[30:, 2], found.sigma[30:]).mean() > 0.9
    assert np.median(np.abs(found.points[30:, 2] / truth[30:] - 1)) < 0.03


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "step", [(0.3, 0, 0), (0.01, 0, 0.5), (0, 0, 0)], ids=["sideways", "forward", "none"]
)
def test_with_no_depth_at_all_the_turn_and_the_heading_are_right(step, seed):
    truth = geometry.pose(MOVED[:3, :3], np.array(step, float))
    landmarks, seen = problem(truth, outliers=10, seed=seed, far=30 if step[2] else 8)
    forget_depths(landmarks)
    fit = resection.from_rays(np.eye(4), landmarks, seen, seed)
    found = fit.world_T_camera[:3, 3]
    assert np.linalg.norm(error(fit, truth)[3:]) < np.radians(0.5)
    assert found @ step >= 0.99 * np.linalg.norm(found) * np.linalg.norm(step)


def test_a_step_taken_for_its_mirror_image_is_found_from_the_other_side():
    truth = geometry.pose(geometry.exp_rotation(np.array([0, -0.05, 0])), np.array([0.15, 0, 0]))
    random = np.random.default_rng(0)
    relief = random.uniform(-0.2, 0.2, COUNT)
    points = np.column_stack([random.uniform(-0.25, 0.25, (COUNT, 2)), (1 + relief) / 3])
    local = geometry.transform(geometry.inverse(truth), positions(points))
    rays = local[:, :2] / local[:, 2:] + random.normal(0, 0.5 / FOCAL, (COUNT, 2))
    seen = resection.Seen(rays, np.tile([2.0, 0, 2], (COUNT, 1)), FOCAL)
    points[:, 2] = (1 - relief / 2) / 3  # the network has the shallow scene inside out
    landmarks = Landmarks.anchored(np.eye(4), points, 0.15 * points[:, 2])

    stuck = resection.refine(geometry.inverse(truth), landmarks, seen)
    found = resection.mirrored(stuck.world_T_camera, landmarks, seen)
    assert stuck.world_T_camera[0, 3] < -0.1 and found.world_T_camera[0, 3] > 0.1
    assert found.cost < stuck.cost


def test_the_information_fits_the_errors():
    fits = [resection.refine(MOVED, *problem(seed=seed, noise=0.5 * resection.SLACK)) for seed in range(40)]
    assert 0.5 < np.mean([error(fit) @ fit.information @ error(fit) for fit in fits]) / 6 < 1.5


def test_a_landmark_behind_the_camera_is_an_outlier():
    ahead = geometry.pose(np.eye(3), np.array([0, 0, 3.0]))
    landmarks, seen = problem(ahead, noise=0)
    behind = landmarks.points[:, 2] > 1 / 3
    assert behind.any() and (resection.refine(ahead, landmarks, seen).inliers == ~behind).all()


def test_landmarks_seen_from_another_camera_are_the_same_points():
    landmarks, _ = problem()
    points, _, in_front = landmarks.seen_from(MOVED)
    assert in_front.all()
    assert geometry.transform(MOVED, positions(points)) == pytest.approx(positions(landmarks.points))
