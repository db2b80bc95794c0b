import numpy as np
import pytest

from benchmarks.simulation import Replica, World, circle, line
from scalix_backend.tables import Standing
from scalix_core.messages import Event
from tests.backend.sites import open_site, start


def drifting_lap(site, full_ba=False):
    run = start(site)
    run.robot.swell, run.robot.veer = 0.003, 0.001
    return run.go(circle(1.25)).finish(full_ba)


def scale_drift(run):
    """Between the first keyframes and those one lap later."""
    error = np.log(run.result.keyframes.scale / run.robot.scales)
    return abs(error[48:].mean() - error[:12].mean())


def test_a_loop_closes_and_corrects_scale_drift(site):
    with open_site(loops=False) as odometry:
        open_lap = drifting_lap(odometry)
    closed = drifting_lap(site)
    assert (open_lap.events, closed.events) == ([], [Event.LOOP])
    assert scale_drift(open_lap) > 0.1 and scale_drift(closed) < 0.02
    assert closed.score.sim3 < 0.5 * open_lap.score.sim3
    [(now, then)] = closed.result.loops
    assert now - then == pytest.approx(4.8, abs=0.6)  # one lap
    assert site.describe().maps[0].loops == 1
    assert (
        np.linalg.norm(closed.updates[-1].world_T_camera - closed.result.keyframes.world_T_camera[-1]) < 0.1
    )


def test_a_loop_merges_duplicate_landmarks(room):
    with open_site(room[0], read_only=True) as site:
        [(older, newer)] = site.atlas.loops()
        old, new = (site.atlas.features(node)[0] for node in (older, newer))
    bits = np.unpackbits(old.descriptors[:, None] ^ new.descriptors, axis=2).sum(axis=2)
    same_landmark, same_id = bits < 60, old.landmarks[:, None] == new.landmarks
    assert same_landmark.sum() > 30
    assert same_id[same_landmark].mean() > 0.7 and not same_id[~same_landmark].any()


@pytest.mark.parametrize("half_size", [(1.5, 1.5, 9), (7, 9, 9)], ids=["poster", "whole room"])
def test_a_look_alike_place_closes_no_loop(site, half_size):
    world = World(replicas=(Replica((18, 0, 0), half_size, (16, 0, 0)),))
    run = start(site, world=world).go(line(0, 24, step=0.5)).finish()
    assert not len(run.result.loops) and Event.LOOP not in run.events
    assert run.score.sim3 < 0.05
    if half_size[0] > 5:  # it did fool recognition, so the graph is what refused it
        assert Standing.REJECTED in site.atlas.claims


def test_a_false_loop_is_undone_when_a_true_one_contradicts_it(site):
    """A stretch with nothing to see leaves the graph so loose that it can bend to any loop."""
    world = World(replicas=(Replica((30, 0, 0), (5, 9, 9), (30, 0, 0)),))
    run = start(site, world=world).go(line(0, 12, step=0.5)).go(line(11.5, 11.5))
    blind(run, line(20, 28, step=8))
    run.go(line(28.5, 32, step=0.5))
    assert run.events == [Event.LOOP]
    run.go(line(31.5, 4, step=0.5)).finish()
    assert Event.UNDO in run.events
    assert run.score.sim3 < 0.3


def blind(run, path):
    run.go(path)


def test_full_bundle_adjustment_improves_the_map_and_is_stored(tmp_path):
    runs = {}
    for full_ba in (False, True):
        with open_site(tmp_path / f"{full_ba}.scalix") as site:
            runs[full_ba] = start(site, pixel_sigma=0.8).go(circle(1.2)).finish(full_ba)
    assert runs[True].score.sim3 < 0.9 * runs[False].score.sim3
    with open_site(tmp_path / "True.scalix") as site:
        again = start(site).finish()  # resumes, and optimises the graph once more
    poses = [run.result.trajectory.world_T_camera for run in (runs[True], again)]
    np.testing.assert_allclose(*poses, atol=0.01)


def test_full_bundle_adjustment_of_a_single_keyframe_or_none(site):
    assert len(start(site, "idle").finish(full_ba=True).result.trajectory) == 0
    assert len(start(site).go(line(0, 0)).finish(full_ba=True).result.trajectory) == 1


def test_standing_adds_no_nodes(site):
    run = start(site).go(line(0, 2))
    nodes = len(site.atlas)
    run.go(np.repeat(line(2, 2), 60, axis=0)).finish()
    assert len(site.atlas) <= nodes + 1
    assert len(run.result.trajectory) == 66 and run.score.sim3 < 0.01


def test_circling_adds_no_nodes(site):
    run = start(site, keypoints=150).go(circle(1.5, radius=1, per_lap=32))
    size = len(site.atlas), len(site.atlas.edges.ratio), len(site.atlas.claims)
    run.go(circle(2.5, radius=1.05, per_lap=36, start=1.5)).finish()
    assert (len(site.atlas), len(site.atlas.edges.ratio), len(site.atlas.claims)) == size
    assert run.score.sim3 < 0.03
