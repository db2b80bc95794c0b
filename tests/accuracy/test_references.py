"""A camera height, a marker and gravity, with the real tracker and the real network."""

import numpy as np
import pytest

from benchmarks.staged import cases
from scalix import Slam
from scalix.evaluation import score
from tests.accuracy.runs import summary_of

pytestmark = pytest.mark.slow


def test_a_low_robot_among_furniture_gets_its_size_from_its_height():
    case = cases.low_robot(11, frames=90)
    with Slam(case.camera, camera_height=cases.ROBOT_HEIGHT) as slam:
        for image, timestamp in zip(case.images(), case.truth.timestamps, strict=True):
            live = slam.track(image, timestamp)
        trajectory = slam.finish()
    assert trajectory.references[0].used and score(case.truth, trajectory).scale == pytest.approx(1, abs=0.02)
    up = case.truth.world_T_camera[0, 2, :3]
    assert min(trajectory.up.vector @ up, live.up @ up) > np.cos(np.radians(2))


def test_a_marker_corrects_a_network_that_doubles_every_depth():
    case = cases.marked(cases.room(12, frames=60), 30, 1.2)
    result, live = case.run(depth_factor=2)
    trajectory = result.session.trajectory
    assert score(case.truth, trajectory).scale == pytest.approx(1, abs=0.015)
    way = np.linalg.norm(case.truth.world_T_camera[-1, :3, 3] - case.truth.world_T_camera[0, :3, 3])
    assert np.linalg.norm(live[-1].world_T_camera[:3, 3]) == pytest.approx(way, rel=0.04)


def test_a_cars_height_gives_its_size(runs):
    out = runs.out("kitti_drive_0095", "--camera-height", cases.KITTI_HEIGHT)
    assert runs.score("kitti_drive_0095", out / "trajectory.txt")["scale"] == pytest.approx(1, abs=0.015)
    assert summary_of(out)["scale"]["sigma"] < 0.015
