import numpy as np
import pytest

from benchmarks.simulation import Replica, World, circle, line
from scalix.evaluation import score
from scalix_backend.scene.tables import ClosureStatus
from scalix_core.messages import Event
from tests.backend.sites import open_site, pixel_error, start


def drifting_lap(site):
    run = start(site)
    run.robot.swell, run.robot.veer = 0.003, 0.001
    return run.go(circle(1.25)).finish()


def scale_drift(run):
    """Between the first keyframes and those one lap later."""
    error = np.log(run.result.keyframes.scale / run.robot.scales)
    return abs(error[48:].mean() - error[:12].mean())


def test_a_loop_closes_and_corrects_scale_drift(site):
    with open_site(loops=False) as odometry:
        open_lap = drifting_lap(odometry)
    closed = drifting_lap(site)
    assert not open_lap.events and set(closed.events) == {Event.LOOP}
    assert scale_drift(open_lap) > 0.06 and scale_drift(closed) < 0.025
    assert closed.score.sim3 < 0.5 * open_lap.score.sim3
    [(now, then)] = closed.result.loops
    assert now - then == pytest.approx(4.8, abs=0.6)  # one lap
    assert site.describe().maps[0].loops == 1
    live, final = closed.updates[-1].world_T_camera, closed.result.keyframes.world_T_camera[-1]
    assert np.linalg.norm(live - final) < 0.2  # the correction reached the robot while it ran


def test_a_loop_merges_duplicate_landmarks(room):
    with open_site(room[0], read_only=True) as site:
        [(older, newer)] = site.atlas.revisits.loops()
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
        assert ClosureStatus.REJECTED in site.atlas.closures


@pytest.mark.parametrize("interrupted", [False, True], ids=["one closure", "two closures"])
def test_a_false_loop_is_undone_when_a_true_one_contradicts_it(site, interrupted):
    """After 2 km with nothing to see, a copy of a mapped place 30 m from it passes for drift."""
    world = World(replicas=(Replica((-12, 0, 0), (4, 9, 9), (-30, 0, 0)),))
    run = start(site, world=world).go(line(0, 20, step=0.5))
    # Resuming empties the window, which otherwise trusts its constant velocity over so long a step.
    run.resume(site).go(line(0, 0, z=1000)).resume(site).go(line(-15, -11.5, step=0.5))
    (run.resume(site) if interrupted else run).go(line(-11, -9, step=0.5))
    assert set(run.events) == {Event.LOOP}
    assert run.updates[-1].world_T_camera[0, 3] == pytest.approx(21, abs=2)
    run.go(line(-8.5, 8, step=0.5))
    assert Event.UNDO in run.events
    assert run.updates[-1].world_T_camera[0, 3] == pytest.approx(8, abs=1)
    for full_ba in (False, True):  # the landmarks that it merged must not bring it back
        positions = run.session.finish(run.robot.frames(), full_ba).trajectory.world_T_camera[:, :3, 3]
        np.testing.assert_allclose(positions[42:], run.robot.truth.world_T_camera[42:, :3, 3], atol=1.5)


def test_full_bundle_adjustment_fits_the_rays_better_and_is_stored(room, room_file):
    with open_site(room_file) as site:
        adjusted = start(site, "surveyor", seed=100).finish(full_ba=True).result
    with open_site(room_file) as site:
        again = start(site, "surveyor", seed=100).finish().result  # optimises the graph once more
    assert pixel_error(adjusted) < 0.9 * pixel_error(room[1].result)
    assert score(room[1].robot.truth, adjusted.trajectory).sim3 < 0.03
    moved, moved_back = (score(adjusted.trajectory, r.trajectory).sim3 for r in (room[1].result, again))
    assert moved_back < 0.3 * moved


def test_full_bundle_adjustment_of_a_single_keyframe_or_none(site):
    assert len(start(site, "idle").finish(full_ba=True).result.trajectory) == 0
    assert len(start(site).go(line(0, 0)).finish(full_ba=True).result.trajectory) == 1


def test_a_small_room_has_a_loop_and_a_straight_road_has_none(site):
    assert len(start(site).go(circle(1.3, radius=1, per_lap=22)).finish().result.loops) == 1
    creeping = start(site, "slow", world=World(1)).go(line(0, 5, step=0.12)).finish()
    assert len(site.atlas) > 50 and not len(creeping.result.loops) and not creeping.events


def test_standing_adds_no_nodes(site):
    run = start(site).go(line(0, 2))
    nodes = len(site.atlas)
    run.go(np.repeat(line(2, 2), 60, axis=0)).finish()
    assert len(site.atlas) <= nodes + 1
    assert len(run.result.trajectory) == 66 and run.score.sim3 < 0.01


def test_circling_adds_no_nodes(site):
    run = start(site, keypoints=150).go(circle(1.5, radius=1, per_lap=32))
    size = len(site.atlas), len(site.atlas.edges.ratio), len(site.atlas.closures)
    run.go(circle(2.5, radius=1.05, per_lap=36, start=1.5)).finish()
    assert (len(site.atlas), len(site.atlas.edges.ratio), len(site.atlas.closures)) == size
    assert run.score.sim3 < 0.03
