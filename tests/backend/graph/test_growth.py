import tracemalloc

import numpy as np
import pytest

from benchmarks import growth
from benchmarks.simulation import circle, line
from scalix.readers.trajectory import read_trajectory
from tests.backend.sites import start


def bytes_kept(run, path):
    """For each keyframe of the path's second half, by when all that the first half pushed out is gone."""
    tracemalloc.start()
    try:
        held = []
        for half in np.array_split(path, 2):
            run.robot.drive(run.session, half)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    return (held[1] - held[0]) / (len(path) / 2)


@pytest.mark.slow
def test_memory_follows_the_ground_covered(site):
    run = start(site, keypoints=600)
    assert 1000 < bytes_kept(run, line(0, 24)) < 100_000


@pytest.mark.slow
def test_memory_stays_level_in_one_room(site):
    run = start(site).go(circle(1.5, radius=1, per_lap=32))
    assert bytes_kept(run, circle(4, radius=1, per_lap=32, start=1.5)) < 1000


@pytest.mark.slow
def test_kitti_07_closes_its_loop_and_no_other(site, data):
    path = growth.route(read_trajectory(data / "kitti_paths" / "07.txt").world_T_camera, 1)
    run = start(site, world=growth.STREET, keypoints=150, depth_every=2).go(path, growth.STRIDE).finish()
    assert len(run.result.loops) and run.score.tracked == 1 and run.score.sim3 < 0.005 * run.score.path
    for now, then in (10 * run.result.loops).round().astype(int):
        assert np.linalg.norm(path[now, :3, 3] - path[then, :3, 3]) < 25
