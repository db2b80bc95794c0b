"""Depth and the backend when they are slow, broken or away."""

import time
from concurrent import futures
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from scalix import scenes
from scalix_api.errors import MapError, UnavailableError
from scalix_backend.local.link import ThreadedBackend
from scalix_core import geometry
from scalix_depth.link import ThreadedDepth
from scalix_tracker.dispatch import depths, dispatcher
from tests.tracker.rig import CAMERA, estimate_of, room, statuses


def raising(error):
    def fail(_):
        raise error

    return fail


def delayed(work, seconds):
    return lambda message: time.sleep(seconds) or work(message)


BROKEN = {
    "down": raising(UnavailableError("the service is down")),
    "crashed": raising(RuntimeError("out of memory")),
    "nan depth": lambda depth: estimate_of(depth * np.nan),
    "infinite depth": lambda depth: estimate_of(depth + np.inf),
    "empty": lambda depth: estimate_of(depth[:0]),
    "nan variance": lambda depth: replace(estimate_of(depth), variance=depth * np.nan),
    "nan scale": lambda depth: replace(estimate_of(depth), scale_variance=np.nan),
}


@pytest.fixture
def waits(monkeypatch):
    """The timeouts with which the tracker waited for something that was not there."""
    timeouts = []

    def wait(pending, timeout=None):
        if timeout != 0 and not all(future.done() for future in pending):
            timeouts.append(timeout)
        return futures.wait(pending, 0)

    monkeypatch.setattr(dispatcher, "wait", wait)
    return timeouts


def test_two_runs_give_the_same_trajectory_whatever_the_delays(start):
    def run(depth_delay, backend_delay):
        def links(rig, session):
            session.add_keyframe = delayed(session.add_keyframe, backend_delay)
            engine = SimpleNamespace(estimate=delayed(rig.estimate, depth_delay))
            return ThreadedDepth(engine), ThreadedBackend(session)

        rig = start(links=links)
        with closing(rig.depth), closing(rig.backend):
            before, _, after = rig.walk(range(25)), rig.blackout(), rig.walk(range(110, 125))
            final = rig.finish()
        live = [result.world_T_camera for result in before + after[2:]]
        return np.concatenate([live, final.world_T_camera, final.other_maps[0].world_T_camera])

    prompt = run(0, 0)
    assert (run(0.15, 0) == prompt).all() and (run(0, 0.08) == prompt).all()


def test_live_input_never_waits_for_links_that_hang(start, waits):
    rig = start(live=True)
    rig.walk(range(5))
    rig.depth.held = rig.backend.held = True
    results = rig.walk(range(5, 70))
    assert not waits and results[-1].status == "degraded" and rig.error(results) < 0.25
    assert len(rig.depth.backlog) == depths.MOST_OPEN
    rig.depth.release()
    rig.backend.release()
    assert rig.walk(range(70, 85))[-1].status == "tracking"
    assert len(rig.finish()) == 85 and "did not get the depth" in rig.warnings


def test_a_live_start_waits_a_moment_at_most_and_takes_its_depth_later(start, waits):
    rig = start(live=True)
    rig.depth.held = True
    early = rig.walk(range(4))
    assert waits == [dispatcher.LIVE_START]
    assert statuses(early) == {"degraded"} and early[-1].map_id is None
    rig.depth.release()
    assert statuses(rig.walk(range(4, 30))) == {"tracking"}
    assert len(rig.finish()) == 30 and rig.error() < 0.08


def test_live_restarts_neither_wait_for_old_depth_nor_pile_up_requests(start, waits):
    rig = start(live=True)
    rig.depth.held = True
    for _ in range(7):
        rig.walk(range(3))
        rig.walk(range(120, 123))
    assert len(rig.depth.backlog) == 2 * depths.MOST_OPEN
    assert waits == [dispatcher.LIVE_START] * len(rig.depth.backlog)


@pytest.mark.parametrize("fault", BROKEN)
def test_broken_depth_degrades_tracking_until_it_is_mended(rig, fault):
    rig.walk([0])
    rig.sense = BROKEN[fault]
    during = rig.walk(range(2, 50, 2))
    rig.sense = estimate_of
    after = rig.walk(range(50, 80, 2))
    assert during[-1].status == "degraded" and after[-1].status == "tracking"
    assert len(rig.finish()) == 40 and rig.error() < 0.1
    assert "did not get the depth they asked for" in rig.warnings


@pytest.mark.parametrize("sense", [BROKEN["down"], BROKEN["nan variance"]], ids=["down", "nan variance"])
def test_a_run_with_no_depth_says_that_it_is_not_in_metres(rig, sense):
    rig.sense = sense
    assert statuses(rig.walk(range(20))) == {"degraded"}
    assert rig.finish().scale_sigma == np.inf and "not in metres" in rig.warnings


def test_depth_that_reaches_no_keypoint_vouches_for_no_scale(rig):
    rig.sense = lambda depth: estimate_of(depth * (np.arange(320) < 4))
    rig.walk(range(20))
    assert rig.finish().scale_sigma == np.inf and "not in metres" in rig.warnings


def test_depth_that_begins_late_makes_the_whole_run_metric(rig):
    rig.sense = BROKEN["down"]
    rig.walk(range(20))
    rig.sense = estimate_of
    assert rig.walk(range(20, 50))[-1].status == "tracking"
    poses, truth = rig.finish().world_T_camera, rig.expected(rig.trajectory.timestamps)
    assert len(poses) == 50 and geometry.inverse(poses[0]) @ poses == pytest.approx(truth, abs=0.05)


def test_an_unsure_network_is_reported(rig):
    rig.sense = lambda depth: replace(estimate_of(depth), scale_variance=0.3**2)
    rig.walk(range(3))
    rig.finish()
    assert "The scale is weak" in rig.warnings and f"by {rig.trajectory.scale_sigma:.0%}" in rig.warnings


def test_poses_go_on_while_the_backend_is_away_and_none_is_lost(rig):
    rig.walk(range(10))
    rig.backend.go_away()
    during = rig.walk(range(10, 45))
    rig.backend.release()
    after = rig.walk(range(45, 60))
    assert statuses(during) == {"degraded"} and {result.map_id for result in during} == {0}
    assert statuses(after) == {"tracking"} and rig.error(during + after) < 0.12
    assert len(rig.finish()) == 60 and rig.error() < 0.08


def test_a_keyframe_that_is_refused_ends_tracking_but_the_run_can_finish(rig):
    rig.walk(range(12))
    rig.backend.tamper = raising(MapError("the disk is full"))
    with pytest.raises(MapError, match="the disk is full"):
        rig.walk(range(12, 60))
    assert len(rig.finish()) > 12
    assert "did not reach the map (the disk is full)" in rig.warnings


@pytest.mark.parametrize(("turn", "frames", "early"), [(0.04, 14, False), (0.12, 14, True)])
def test_a_recording_takes_its_depth_early_only_when_most_landmarks_are_new(start, turn, frames, early):
    rig, (scene, poses) = start(depth_lag=100, depth_overlap=1), room()
    for frame in range(frames):
        pose = poses[0] @ geometry.pose(geometry.exp_rotation(np.array([0, turn * frame, 0])), np.zeros(3))
        rig.show(*scenes.render(scene, CAMERA, pose), pose)
    assert len(rig.depth.received) > 1
    assert (sum(keyframe.scale_variance is not None for keyframe in rig.backend.received) > 1) == early
