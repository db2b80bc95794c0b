import math

import numpy as np
import pytest

from benchmarks.simulation import line
from scalix_backend.admission import member_of
from scalix_backend.window.window import Window
from scalix_core.config import BackendConfig
from tests.backend.sites import open_site, pixel_error, start

WALK = line(0, 12)


def test_scale_errors_injected_per_keyframe_are_recovered(site):
    run = start(site, scale_sigma=0.15, depth_every=2).go(WALK).finish()
    injected, found = np.log(run.robot.scales)[::2], np.log(run.result.keyframes.scale)
    assert np.isnan(found[1::2]).all()
    assert injected.std() > 0.05 and (found[::2] - injected).std() < 0.015
    # What all keyframes have in common cannot be seen, and stays in the map.
    assert np.log(run.score.scale) == pytest.approx(-injected.mean(), abs=0.05)
    assert run.score.sim3 < 0.03


def test_scales_that_scatter_do_not_shrink_the_map(site):
    run = start(site, scale_sigma=0.3, keypoints=100).go(WALK).finish()
    assert np.log(run.robot.scales).std() > 0.2
    assert np.log(run.result.keyframes.scale).mean() == pytest.approx(0, abs=0.02)


def test_every_frame_gets_a_pose_and_the_cloud_fits_its_sightings(room):
    run, result = room[1], room[1].result
    np.testing.assert_array_equal(result.trajectory.timestamps, run.robot.truth.timestamps)
    assert run.score.sim3 < 0.03
    assert pixel_error(result) < 1


def test_without_depth_the_shape_holds_and_the_scale_is_unknown(site):
    run = start(site, depth_every=0).go(WALK).finish()
    assert run.score.sim3 < 0.1
    assert run.result.trajectory.scale_sigma == run.updates[-1].scale_sigma == math.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    "switch", ["optimise_scale", "scaling_edges", "check_variances", "depth_terms", "refine_lens"]
)
def test_each_switch_changes_the_estimate_and_still_tracks(switch):
    runs = []
    for on in (True, False):
        with open_site(**{switch: on}) as site:
            runs.append(start(site, keypoints=120, boasting=1.5).go(line(0, 6)).finish())
    assert runs[0].score.se3 != runs[1].score.se3
    assert runs[1].score.sim3 < 0.1


@pytest.mark.parametrize(("boasting", "check", "gain"), [(1, True, 1), (3, True, 3), (3, False, 1)])
def test_online_check_finds_the_true_pixel_variance(site, boasting, check, gain):
    config = BackendConfig(check_variances=check)
    window = Window(config)
    for keyframe in start(site, boasting=boasting).robot.follow(line(0, 10)):
        window.add(member_of(keyframe, 0, window, 1.0, config))
        window.optimise(1.0)
        while leaving := window.leaving():
            window.marginalize(leaving)
    assert window.depth_gain == pytest.approx(gain, rel=0.25)


def test_online_check_widens_a_scale_sigma_that_was_too_small():
    sigma = {}
    for check in (True, False):
        with open_site(check_variances=check) as site:
            run = start(site, keypoints=100, boasting=4).go(line(0, 16)).finish()
        sigma[check] = run.result.trajectory.scale_sigma
    seen_spread = np.log(run.robot.scales).std() / (0.08 / 4)
    assert seen_spread > 2 and 0.45 * seen_spread < sigma[True] / sigma[False] < 1.2 * seen_spread


def test_two_runs_give_the_same_trajectory():
    poses = []
    for _ in range(2):
        with open_site() as site:
            poses.append(
                start(site).go(line(0, 4)).go(line(3.6, 0)).finish().result.trajectory.world_T_camera
            )
    np.testing.assert_array_equal(*poses)
