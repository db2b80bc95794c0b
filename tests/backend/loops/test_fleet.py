from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.simulation import Replica, World, circle, line
from scalix_api.errors import ConflictError
from scalix_backend.graph import joining
from scalix_backend.offline.maps import export_maps
from scalix_backend.scene.tables import ClosureStatus
from scalix_core import geometry
from scalix_core.messages import Event
from tests.backend.sites import joint_score, open_site, start


def in_turns(*legs):
    for poses in zip(*(path for _, path in legs), strict=True):
        for (run, _), pose in zip(legs, poses, strict=True):
            run.go(pose[None])


def together(runs):
    """Every run's result once the last has ended."""
    for run in runs:
        run.session.finish(run.robot.frames(), False)
    return joint_score([run.robot.truth for run in runs], [run.finish().result.trajectory for run in runs])


def test_two_robots_merge_and_both_are_told(site):
    ada, bob = start(site, "ada"), start(site, "bob", seed=1, keypoints=300, depth_every=2)
    in_turns((ada, line(0, 10)), (bob, line(18, 8)))
    assert ada.events[0] is bob.events[0] is Event.MERGE
    moved = next(k for k, update in enumerate(bob.updates) if update.map_id == 0)
    assert bob.updates[moved].event is Event.MERGE and moved > 5
    [found], robots = site.describe().maps, site.describe().robots
    assert found.robots == ("ada", "bob") and all(robot.connected for robot in robots)
    gap = geometry.inverse(robots[0].world_T_camera) @ robots[1].world_T_camera
    np.testing.assert_allclose(gap[:3, 3], [-2, 0, 0], atol=0.25)
    assert found.scale_sigma < ada.updates[moved - 2].scale_sigma  # they share their evidence
    assert together([ada, bob]).sim3 < 0.05


def test_a_merge_needs_more_evidence_than_a_loop(site):
    """Both robots come upon Ada's first place all at once, so that each keyframe is one detection."""
    ada = start(site, "ada").go(line(0, 14, step=0.6))
    ada.robot.veer = 0.1  # or the map would expect the place
    ada.go(line(1, 1))
    assert site.atlas.closures[-1] is ClosureStatus.PENDING  # a loop, which the graph will now try
    bob = start(site, "bob", seed=1).go(line(30, 27)).go(line(1, 1))
    assert len(site.describe().maps) == 2
    assert bob.go(line(1.4, 2.2)).events[0] is Event.MERGE


def test_unrelated_robots_never_merge(site):
    indoors, outdoors = start(site, "ada"), start(site, "bob", world=World(1, reach=45), seed=1)
    in_turns((indoors, circle(0.75)), (outdoors, circle(0.75, radius=17)))
    assert not indoors.events + outdoors.events
    assert [found.robots for found in site.describe().maps] == [("ada",), ("bob",)]


@pytest.mark.parametrize(("reach", "maps"), [(8, 1), (4, 2)], ids=["the place", "a model of half its size"])
def test_maps_merge_only_if_their_scales_agree(site, reach, maps):
    start(site, "ada", scale_sigma=0.04).go(line(0, 4)).finish()
    approach = geometry.stretched(line(14, 2, step=0.5), reach / 8)
    start(site, "bob", world=World(reach=reach), seed=1, scale_sigma=0.04).go(approach).finish()
    assert len(site.describe().maps) == maps


@pytest.mark.parametrize("where", ["in the map", "beyond it"])
def test_a_diverged_robot_does_not_bend_the_map(room, room_file, where):
    with open_site(room_file) as site:
        wild = start(site, "wild")
        if where == "in the map":
            wild.go(circle(0.1))
            wild.robot.veer, wild.robot.swell = 0.02, 0.03
            wild.go(circle(0.7, start=5 / 48))
        else:
            wild.go(line(0, 7, 0.5, z=3))
            wild.robot.veer, wild.robot.swell = 0.02, 0.03
            wild.go(line(7.5, 12, 0.5, z=3)).go(line(11.5, -3, 0.5, z=3))
        wild.finish()
    assert wild.updates[0].map_id == 0
    surveyed = export_maps(room_file)[0].trajectories["surveyor"]
    change = joint_score([room[1].result.trajectory], [surveyed])
    assert change.sim3 < 0.04  # 0.05 if no closure is ever contradicted
    assert abs(np.log(change.scale)) < surveyed.scale_sigma  # its depth is evidence like any other


def test_a_false_merge_is_undone_and_the_robot_told(site):
    """Bob first takes a copy of Ada's room for the real one, then reaches the real one."""
    world = World(replicas=(Replica((24, 0, 0), (4, 9, 9), (24, 0, 0)),))
    ada = start(site, "ada", world=world).go(line(0, 8, 0.5))
    bob = start(site, "bob", world=world, seed=1).go(line(30, 21, 0.5))
    assert bob.events[0] is Event.MERGE
    bob.go(line(20.5, 0, 0.5))
    assert Event.UNDO in bob.events
    assert together([ada, bob]).sim3 < 0.1


@pytest.mark.slow
def test_a_true_merge_outlasts_a_look_alike(site):
    """Bob follows Ada's map for long without adding to it, then sees a copy of its start."""
    world = World(replicas=(Replica((22, 0, 0), (4, 9, 9), (22, 0, 0)),))
    ada = start(site, "ada", world=world).go(line(0, 10, 0.5))
    bob = start(site, "bob", world=world, seed=1).go(line(0, 25, 0.5))
    assert ClosureStatus.REJECTED in site.atlas.closures or ClosureStatus.PENDING in site.atlas.closures
    assert together([ada, bob]).sim3 < 0.1 and Event.UNDO not in bob.events


def test_a_merge_that_is_taken_back_parts_the_maps(tmp_path):
    with open_site(tmp_path / "site.scalix") as site:
        ada, bob = start(site, "ada").go(line(0, 3)), start(site, "bob", seed=1).go(line(12, 4))
        assert bob.updates[-1].map_id == 0
        with site.atlas.changing():
            for closure in np.flatnonzero(site.atlas.revisits.support()).tolist():
                site.atlas.set_closure(closure, ClosureStatus.REJECTED)
            joining.split(site.atlas)
        update = bob.go(line(4.4, 4.4)).updates[-1]
        assert (update.map_id, update.event) == (len(ada.updates), Event.UNDO)
        assert bob.finish().score.tracked == 1 and bob.score.sim3 < 0.1
    assert [list(found.trajectories) for found in export_maps(tmp_path / "site.scalix")] == [["bob"], ["ada"]]


@pytest.mark.parametrize("live", [False, True])
def test_robots_in_threads_end_in_one_map(tmp_path, live):
    with open_site(tmp_path / "site.scalix") as site, ThreadPoolExecutor(4) as pool:
        runs = [start(site, f"robot{k}", seed=k, live=live) for k in range(4)]
        laps = [pool.submit(run.go, circle(0.45, start=k / 4)) for k, run in enumerate(runs)]
        site.save_copy(tmp_path / "meanwhile.scalix")
        for lap in laps:
            lap.result()
        list(pool.map(lambda run: run.finish(), runs))
    export_maps(tmp_path / "meanwhile.scalix")
    [export] = export_maps(tmp_path / "site.scalix")
    found = joint_score([run.robot.truth for run in runs], list(export.trajectories.values()))
    assert found.tracked == 1 and found.sim3 < 0.08


def test_a_name_serves_one_robot_at_a_time_and_no_id_collides(site):
    first = start(site).go(line(0, 1))
    with pytest.raises(ConflictError, match="'robot' is already connected"):
        start(site, seed=1)
    with pytest.raises(ConflictError, match="another robot"):
        start(site, "thief", key=first.session.info.key)
    first.finish()
    assert not site.describe().robots[0].connected
    start(site, seed=1).go(line(50, 51)).finish()
    old, new = (site.atlas.features(node)[0].landmarks for node in (0, len(site.atlas) - 1))
    assert not np.isin(old, new).any()
    assert [found.robots for found in site.describe().maps] == [("robot",), ("robot",)]
