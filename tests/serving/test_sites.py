from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from scalix_api import Client, ConflictError, InputError, Site, Status
from scalix_backend.offline.maps import export_maps, read_site
from scalix_core.camera import Camera
from tests.serving import clip, wire
from tests.serving.processes import Service, until

WIDE = Camera.from_focal(384, 216, 230.0)


def walk(address, site, robot, start, stop, camera=clip.CAMERA, **options):
    with Client(address, camera, site=site, robot=robot, **options) as client:
        return [client.track(*frame) for frame in clip.frames(start, stop, camera)], client.finish()


def test_two_robots_at_once_end_in_one_map(stack, site, tmp_path):
    with ThreadPoolExecutor() as pool:
        walks = [
            pool.submit(walk, stack.address, site, *plan) for plan in (("a", 0, 110), ("b", 60, 170, WIDE))
        ]
    results = [result for each in walks for result in each.result()[0]]
    view = Site(stack.address, site)
    described = view.describe()
    assert [each.robots for each in described.maps] == [("a", "b")]
    assert [(robot.name, robot.connected) for robot in described.robots] == [("a", False), ("b", False)]
    assert "merge" in {result.correction.event for result in results if result.correction}
    view.download(tmp_path / "copy.scalix")
    (shared,) = export_maps(tmp_path / "copy.scalix")
    assert [len(each) for each in shared.trajectories.values()] == [110, 110]
    assert clip.error(*shared.trajectories.values()) < 0.1

    found, trajectory = walk(stack.address, site, "visitor", 30, 45, localize=True)
    assert (found[-1].status, found[-1].map_id) == (Status.TRACKING, shared.map_id)
    assert clip.error(shared.trajectories["a"], trajectory) < 0.1
    assert [each.keyframes for each in view.describe().maps] == [described.maps[0].keyframes]


def test_sites_are_isolated(stack, site):
    with Client(stack.address, clip.CAMERA, site=site, robot="a") as first:
        poses = [first.track(*frame).world_T_camera for frame in clip.frames(0, 15)]
        results, _ = walk(stack.address, site + "-2", "a", 0, 15)
    assert np.array_equal([result.world_T_camera for result in results], poses)
    assert all((stack.data / f"{name}.scalix").is_file() for name in (site, site + "-2"))


def test_a_watcher_sees_a_robot_join_move_and_leave(stack, site):
    with ThreadPoolExecutor() as pool:
        changes = Site(stack.address, site).watch()
        first = pool.submit(next, changes)  # before the site exists
        with Client(stack.address, clip.CAMERA, site=site, robot="a") as client:
            assert (first.result().name, first.result().connected) == ("a", True)
            pose = [client.track(*frame) for frame in clip.frames(0, 20)][-1].world_T_camera
            moved = next(robot for robot in changes if robot.timestamp)
    left = next(robot for robot in changes if not robot.connected)
    changes.close()
    assert moved.connected and moved.timestamp <= left.timestamp
    assert np.linalg.norm(np.subtract(left.world_T_camera, pose)[:3, 3]) < 0.6


def test_a_name_is_refused_while_in_use_and_free_after(stack, site, tmp_path):
    with Client(stack.address, clip.CAMERA, site=site, robot="a") as first:
        with pytest.raises(ConflictError, match=f"'a' is already connected to the site '{site}'"):
            Client(stack.address, clip.CAMERA, site=site, robot="a")
        assert {first.track(*frame).status for frame in clip.frames(0, 10)} == {Status.TRACKING}
    Site(stack.address, site).download(tmp_path / "copy.scalix")  # it left without `finish`
    assert len(export_maps(tmp_path / "copy.scalix")[0].trajectories["a"]) == 10
    with wire.Stream(stack.address) as crashed:
        crashed.ask(wire.opening(site, robot="a"))
    until(lambda: not Site(stack.address, site).describe().robots[0].connected)
    assert len(walk(stack.address, site, "a", 100, 110)[1]) == 10


def test_a_missing_site_is_named_and_not_made(stack, site, tmp_path):
    (kept := tmp_path / "kept.scalix").write_text("old")
    for call in (Site(stack.address, site).describe, lambda: Site(stack.address, site).download(kept)):
        with pytest.raises(InputError, match=f"no site '{site}'"):
            call()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    assert not list(stack.data.glob(f"{site}*"))


@pytest.mark.slow
def test_sites_are_routed_to_their_backends_and_names_hold_across_trackers(stack, site, tmp_path):
    with Service("backend", "--data", tmp_path) as backend:
        links = {"SCALIX_DEPTH": stack.depth.address, "SCALIX_BACKEND": stack.backend.address}
        routes = {"SCALIX_ROUTE": f"north={backend.address} south={backend.address}"}
        with Service("tracker", env=links | routes) as tracker:
            backend.ready(), tracker.ready()
            walk(tracker.address, "south", "a", 0, 5)
            assert Site(tracker.address, "south").describe().maps[0].robots == ("a",)
            with wire.Stream(stack.address) as crashed:
                crashed.ask(wire.opening(site))
                with pytest.raises(ConflictError, match="already connected"):
                    Client(tracker.address, clip.CAMERA, site=site)
            until(lambda: not Site(tracker.address, site).describe().robots[0].connected)
            assert len(walk(tracker.address, site, "robot", 0, 5)[1]) == 5
        assert backend.terminate() == 0
    assert [file.name for file in tmp_path.iterdir()] == ["south.scalix"]
    assert read_site(tmp_path / "south.scalix").maps and not (stack.data / "south.scalix").exists()
