import json
import math
import runpy
from dataclasses import replace

import numpy as np
import pytest
from evo.core import metrics, sync
from evo.tools.file_interface import read_tum_trajectory_file

from scalix.evaluation import score
from scalix.writers.trajectories import write_tum
from scalix_api.errors import InputError
from scalix_core.geometry import exp_rotation, pose, stretched
from scalix_core.results import Trajectory
from tests.outputs.commands import assert_refused, scalix


@pytest.fixture(scope="module")
def files(run, tmp_path_factory):
    """The truth, and an estimate in another frame: 10% too large, noisy, with gaps and a jittery clock."""
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("eval")
    poses = pose(exp_rotation(np.array([0.3, -2, 1])), np.array([5.0, 1, 2])) @ stretched(
        run.truth.world_T_camera, 1.1
    )
    poses[:, :3, 3] += rng.normal(0, 0.03, (len(poses), 3))
    times, kept = run.truth.timestamps + rng.uniform(-0.012, 0.012, len(poses)), rng.random(len(poses)) < 0.9
    write_tum(folder / "truth.txt", run.truth)
    write_tum(folder / "estimate.txt", Trajectory(times[kept], poses[kept], 0, 0.0))
    return folder / "truth.txt", folder / "estimate.txt"


@pytest.fixture(scope="module")
def printed(files):
    return json.loads(scalix("eval", *files, "--json").stdout)


@pytest.mark.parametrize("key", ["se3", "sim3"])
def test_eval_agrees_with_evo(files, printed, key):
    truth, estimate = sync.associate_trajectories(*map(read_tum_trajectory_file, files))
    estimate.align(truth, correct_scale=key == "sim3")
    ape = metrics.APE()
    ape.process_data((truth, estimate))
    assert printed[key] == pytest.approx(ape.get_statistic(metrics.StatisticsType.rmse))
    assert printed["matched"] == truth.num_poses
    assert printed["scale"] == pytest.approx(1.1, abs=0.01)


def test_eval_agrees_with_the_reference_scorer(data, files, printed):
    if not (scorer := data.parent / "tools/score.py").exists():
        pytest.skip("the test data came without its scorer")
    expected = runpy.run_path(str(scorer))["score"](*files)
    assert {key: printed[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("name", ["trajectory_kitti.txt", "trajectory_euroc.csv"])
def test_eval_reads_the_other_formats_and_a_folder(out, name):
    printed = scalix("eval", out / name, out).stdout
    assert "114 of 114" in printed and "ATE SE(3)    0.0000 m" in printed


def test_eval_says_what_is_wrong(files, out):
    assert_refused(scalix("eval", files[0], out / "missing.txt"), "missing.txt")
    assert_refused(scalix("eval", files[0], out / "trajectory_kitti.txt"), "pair by row")
    assert_refused(scalix("eval", files[0], out / "trajectory.png"), "trajectory.png")


def test_clocks_that_differ_are_named(run):
    with pytest.raises(InputError, match=r"the estimate from 0\.000 to 11\.900 s"):
        score(run.truth, replace(run.truth, timestamps=np.arange(120) / 10))


def test_a_mirrored_path_is_an_error_and_a_still_one_has_no_scale(run):
    poses = run.truth.world_T_camera.copy()
    poses[:, 2, 3] = np.sin(np.arange(120) / 5)
    truth = replace(run.truth, world_T_camera=poses)
    assert score(truth, replace(truth, world_T_camera=np.diag([1, 1, -1, 1]) @ poses)).se3 > 1
    still = score(truth, replace(truth, world_T_camera=np.tile(np.eye(4), (120, 1, 1))))
    assert math.isnan(still.scale) and still.sim3 == still.se3 > 1
