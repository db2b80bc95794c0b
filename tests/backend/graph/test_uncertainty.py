import numpy as np
import pytest

from benchmarks import consistency
from benchmarks.simulation import Sensor, circle, line
from scalix_backend.graph import uncertainty
from scalix_core import geometry
from scalix_core.results import Trajectory
from tests.backend.sites import open_site, start


def test_errors_fit_the_reported_uncertainty():
    sensor = Sensor(keypoints=120, depth_every=2, wander=1)
    found = consistency.measure(8.0, circle(0.35), range(10), sensor)
    assert 2 < found.nees.mean() < 10
    assert 0.7 < found.position.mean() < 6 and 0.7 < found.rotation.mean() < 6
    assert 0.5 < np.sqrt(np.mean(found.scale**2)) < 1.7


def test_no_keyframe_around_a_loop_is_far_outside_its_covariance():
    sensor = Sensor(depth_every=2, wander=1)
    assert consistency.measure(8.0, circle(1.1), range(30, 32), sensor).nees.max() < 40


def test_covariance_grows_with_distance_and_shrinks_at_a_loop(room):
    covariance = np.array([update.covariance for update in room[1].updates])
    np.testing.assert_allclose(covariance, covariance.swapaxes(1, 2), atol=1e-15)
    assert np.linalg.eigvalsh(covariance).min() > 0
    turn = np.trace(covariance[:, 3:, 3:], axis1=1, axis2=2)
    assert turn[0] < turn[5] < turn[40] and turn[-1] < turn[40] / 4


def test_scale_sigma_starts_at_the_networks_and_falls_to_the_shared_bias(room):
    sigma = [update.scale_sigma for update in room[1].updates]
    assert sigma[0] == pytest.approx(0.08) and sigma[0] > sigma[3] > sigma[-1]
    assert uncertainty.SHARED_BIAS * 0.08 < sigma[-1] < 0.75 * 0.08


@pytest.mark.parametrize(("metres", "radians", "warnings"), [(0.1, 1.5, 1), (0.1, 0.1, 0), (8.0, 1.5, 0)])
def test_a_path_is_doubted_if_the_camera_turned_and_hardly_moved(tmp_path, metres, radians, warnings):
    shares = np.linspace(0, 1, 20)
    turn, step = np.array([0, radians, 0]), np.array([metres, 0, 0])
    poses = np.array([geometry.pose(geometry.exp_rotation(share * turn), share * step) for share in shares])
    with open_site(tmp_path / "site.scalix", loops=False) as site:
        start(site).go(line(0, 4)).finish()
        assert len(uncertainty.path_warnings(site.atlas.nodes, Trajectory(shares, poses, 0, 0.1))) == warnings


def test_a_reopened_map_has_the_same_covariances(tmp_path):
    with open_site(tmp_path / "site.scalix", loops=False) as site:
        start(site).go(line(0, 4)).finish()
        written = site.atlas.nodes.covariance.diagonal(0, 1, 2) ** 0.5
    with open_site(tmp_path / "site.scalix", read_only=True) as site:
        np.testing.assert_allclose(site.atlas.nodes.covariance.diagonal(0, 1, 2) ** 0.5, written, rtol=0.4)
