from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.simulation import Replica, World, circle, line
from scalix_api.errors import ConflictError
from scalix_backend.maps import export_maps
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


def test_a_merge_needs_more_evidence_than_a_loop():
    """One glimpse of a mapped place finds a robot that has no map to lose, and does not move one that has."""
    for approach, maps in ((line(30, 30), 2), (line(30, 33), 1)):
        with open_site() as site:
            start(site, "ada").go(line(0, 2))
            bob = start(site, "bob", seed=1)
            bob.go(approach[:-1]).go(line(1, 1))
            assert len(site.describe().maps) == 3 - maps
    bob_site = None
    del bob_site


def test_unrelated_robots_never_merge(site):
    indoors, outdoors = start(site, "ada"), start(site, "bob", world=World(1, reach=45), seed=1)
    in_turns((indoors, circle(0.75)), (outdoors, circle(0.75, radius=17)))
    assert not indoors.events + outdoors.events
    assert [found.robots for found in site.describe().maps] == [("ada",), ("bob",)]


def test_a_scale_model_of_a_mapped_place_does_not_merge(site):
    start(site, "ada", scale_sigma=0.04).go(line(0, 4)).finish()
    start(site, "bob", world=World(reach=4), seed=1, scale_sigma=0.04).go(line(8, 0, step=0.25)).finish()
    assert len(site.describe().maps) == 2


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
    assert wild.updates[0].map_id == 0 and wild.score.sim3 > 0
    surveyed = export_maps(room_file)[0].trajectories["surveyor"]
    change = joint_score([room[1].result.trajectory], [surveyed])
    print(change, wild.events, wild.score)
    assert change.sim3 < 0.02 and change.scale == pytest.approx(1, abs=0.03)


def test_a_false_merge_is_undone_and_the_robot_told(site):
    """Bob first takes a copy of Ada's room for the real one, then reaches the real one."""
    world = World(replicas=(Replica((24, 0, 0), (4, 9, 9), (24, 0, 0)),))
    ada = start(site, "ada", world=world).go(line(0, 8, 0.5))
    bob = start(site, "bob", world=world, seed=1).go(line(30, 21, 0.5))
    assert bob.events[0] is Event.MERGE
    bob.go(line(20.5, 0, 0.5))
    print([(u.index, u.event, u.map_id) for u in bob.updates if u.event], site.atlas.claims)
    assert Event.UNDO in bob.events
    assert together([ada, bob]).sim3 < 0.1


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
