"""Each fault of docs/fleet.md, with real processes."""

import itertools
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from scalix.remote import RemoteRun
from scalix_api import Client, ConflictError, LimitError, Site, Status
from scalix_api.endpoint import Endpoint
from scalix_api.v1.tracker_pb2_grpc import TrackerServiceStub
from scalix_backend.offline.maps import export_maps
from scalix_core.config import Config
from scalix_core.messages import Frames, SessionInfo
from scalix_tracker.rpc import backend_link
from tests.serving import clip, room_depth, samples, wire
from tests.serving.processes import Service, three_services, until
from tests.serving.relay import Relay

pytestmark = pytest.mark.slow

ROBOT = """
import sys
from scalix.remote import RemoteRun
from scalix_core.config import Config
from scalix_api import Client
from tests.serving import clip
client = Client(sys.argv[1], clip.CAMERA, site=sys.argv[2], robot="a")
for frame in clip.frames(0, 60):
    client.track(*frame)
print(flush=True)
input()
"""


class Walker:
    """Walks on from where it stopped."""

    def __init__(self, client):
        self.client, self.results = client, []

    def __call__(self, count):
        start = len(self.results)
        self.results += [self.client.track(*frame) for frame in clip.frames(start, start + count)]
        return [result.status for result in self.results[start:]]

    def until(self, status):
        until(lambda: self(1) == [status], 60)


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    switch = tmp_path_factory.mktemp("depth") / "switch"
    with (
        Service("depth", "--switch", switch, command=room_depth.COMMAND, env=room_depth.ENV) as depth,
        three_services(tmp_path_factory.mktemp("data"), depth, ("--depth-timeout", 3)) as stack,
    ):
        stack.switch = switch
        yield stack


@pytest.fixture
def walk(services, site):
    with Client(services.address, clip.CAMERA, site=site, timeout=300) as client:
        yield Walker(client)


def test_the_backend_is_killed_and_restarted(services, walk, site):
    view = Site(services.address, site)
    assert set(walk(40)) == {Status.TRACKING}
    acknowledged = view.describe()
    services.backend.kill()
    statuses = walk(40)
    services.backend.start().ready()
    assert Status.LOST not in statuses and set(statuses[20:]) == {Status.DEGRADED}
    assert view.describe().robots[0].timestamp >= acknowledged.robots[0].timestamp
    assert view.describe().maps[0].keyframes >= acknowledged.maps[0].keyframes
    walk.until(Status.TRACKING)
    assert set(walk(20)) == {Status.TRACKING}
    trajectory = walk.client.finish()
    assert trajectory.timestamps == [result.timestamp for result in walk.results]  # each once, in one map
    assert clip.error(trajectory) < 0.1


def test_the_backend_is_killed_while_a_robot_localises(services, walk, site):
    walk(70)
    mapped = walk.client.finish()
    with Client(services.address, clip.CAMERA, site=site, robot="visitor", localize=True) as client:
        (visit := Walker(client))(25)
        services.backend.kill()
        visit(10)
        services.backend.start().ready()
        until(lambda: services.backend.metric("scalix_robot_present", robot="visitor"))
        assert visit(25)[-10:] == [Status.TRACKING] * 10
        trajectory = client.finish()
    assert trajectory.timestamps == [each.timestamp for each in visit.results if each.status != Status.LOST]
    assert len(trajectory) > 50 and clip.error(mapped, trajectory) < 0.05


def test_closing_while_the_backend_is_down(services, site, caplog, tmp_path):
    patient, hasty = (
        Client(services.address, clip.CAMERA, site=site, robot=name, timeout=300) for name in "ab"
    )
    walks = Walker(patient), Walker(hasty)
    for walk in walks:
        walk(10)
    services.backend.kill()
    for walk in walks:
        walk(20)
    with ThreadPoolExecutor() as pool:
        closed, hasty._connection._timeout = pool.submit(patient.close), 3
        hasty.close()
        until(lambda: not services.tracker.metric("scalix_robot_present", site=site, robot="b"))
        services.backend.start().ready()
        closed.result()
    (missing,) = re.findall(r"not stored the last (\d+) frames.*cannot reach", caplog.text)
    Site(services.address, site).download(tmp_path / "copy.scalix")
    stored = {
        r: len(t) for each in export_maps(tmp_path / "copy.scalix") for r, t in each.trajectories.items()
    }
    assert stored == {"a": 30, "b": 30 - int(missing)}


def test_a_keyframe_whose_answer_was_lost_is_not_doubled(services, site, monkeypatch):
    monkeypatch.setattr(backend_link, "HEARTBEAT_SECONDS", 3600)  # none may get stuck ahead of the keyframe
    view, keyframes = Site(services.address, site), [samples.keyframe(index, index) for index in range(4)]
    with Relay(services.backend.address) as link:
        backend = backend_link.RemoteBackend(Endpoint(link.address), site, SessionInfo("a", "key"))
        answers = [backend.submit(keyframes[0])]
        answers[0].result()
        link.silence("down")
        answers += map(backend.submit, keyframes[1:])
        until(lambda: view.describe().robots[0].timestamp == 1)  # it is stored, and the tracker has not heard
        services.backend.kill()
        link.cut()
        until(lambda: not backend.available)
        services.backend.start().ready()
        link.restore()
        assert [answer.result().index for answer in answers] == [0, 1, 2, 3]
        assert backend.finish(Frames(), False).keyframes.timestamps.tolist() == [0, 1, 2, 3]
        backend.close()


@pytest.mark.parametrize("fault", ["down", "slow", "nan"])
def test_depth_fails_and_comes_back(services, walk, fault):
    walk(30)
    services.depth.kill() if fault == "down" else services.switch.write_text(fault)
    try:
        statuses = walk(60)
    finally:
        services.depth.start().ready() if fault == "down" else services.switch.unlink()
    assert Status.LOST not in statuses and statuses[-1] == Status.DEGRADED
    walk.until(Status.TRACKING)
    trajectory = walk.client.finish()
    assert len(trajectory) == len(walk.results) and clip.error(trajectory) < 0.15


def test_the_tracker_is_killed_and_the_client_relocalises(services, walk):
    walk(60)
    services.tracker.kill()
    in_flight = walk.client.submit(*clip.frames(60, 61)[0])
    services.tracker.start()
    walk.results.append(in_flight.result())
    walk(40)
    assert (walk.results[-1].status, walk.results[-1].map_id) == (Status.TRACKING, walk.results[0].map_id)
    trajectory = walk.client.finish()
    assert trajectory.timestamps == [result.timestamp for result in walk.results]  # each once, in one map
    assert clip.error(trajectory) < 0.1


def test_a_tracker_that_restarts_three_times_keeps_the_scale(services, walk, site):
    def size(trajectory):
        return np.std(np.array(trajectory.world_T_camera)[:, :3, 3], axis=0) @ np.ones(3)

    with Client(services.address, clip.CAMERA) as client:
        Walker(client)(80)
        unbroken = client.finish()
    walk(20)
    for stop in (services.tracker.kill, services.tracker.terminate, services.tracker.kill):
        stop()
        services.tracker.start().ready()
        walk(20)
    trajectory = walk.client.finish()
    assert trajectory.timestamps == unbroken.timestamps
    assert size(trajectory) == pytest.approx(size(unbroken), rel=0.02)
    assert [each.loops for each in Site(services.address, site).describe().maps] == [0]
    (stored,) = export_maps(services.data / f"{site}.scalix")
    assert stored.trajectories["robot"].timestamps.tolist() == unbroken.timestamps


def test_a_run_that_outlives_its_tracker_keeps_its_keyframes_in_order(services, tmp_path):
    views = []
    run = RemoteRun(
        services.address, clip.CAMERA, Config(), on_keyframe=views.append, map_file=tmp_path / "map"
    )
    for number, frame in enumerate(clip.frames(0, 80)):
        if number == 40:
            services.tracker.kill()
            services.tracker.start().ready()
        run.submit(*frame).result()
    result = run.finish()
    table, sightings = result.session.keyframes, result.session.sightings
    assert [view.index for view in views] == list(range(len(table.timestamps)))
    placed = [view for view in views if table.map_ids[view.index] >= 0]
    assert len(placed) >= len(views) - 2 and all(table.timestamps[v.index] == v.timestamp for v in placed)
    assert (np.diff([view.timestamp for view in placed]) > 0).all() and len(result.session.trajectory) == 80
    assert sightings.keyframes.min() > np.flatnonzero(table.map_ids < 0).max()  # those of the later part
    assert any("restarted" in warning for warning in result.warnings) and export_maps(tmp_path / "map")


@pytest.mark.parametrize("how", ["reset", "silent", "reset unknown to the server"])
def test_the_link_drops_for_five_seconds(services, site, how):
    with Client(services.address, clip.CAMERA) as undisturbed:
        expected = [undisturbed.track(*frame) for frame in clip.frames(0, 40)], undisturbed.finish()
    with Relay(services.address) as link, Client(link.address, clip.CAMERA, site=site) as client:
        futures = [client.submit(*frame) for frame in clip.frames(0, 20)]
        futures[-1].result()
        link.silence("down")  # these are tracked, and their answers are lost
        futures += [client.submit(*frame) for frame in clip.frames(20, 23)]
        time.sleep(0.5)
        link.silence() if how == "silent" else link.cut(tell_server=how == "reset")
        futures += [client.submit(*frame) for frame in clip.frames(23, 26)]
        time.sleep(5)
        link.restore()
        futures += [client.submit(*frame) for frame in clip.frames(26, 40)]
        assert ([future.result() for future in futures], client.finish()) == expected


def test_a_robot_is_killed_and_restarts_under_its_name(services, site, tmp_path):
    command, pipes = [sys.executable, "-c", ROBOT, services.address, site], {"stdin": -1, "stdout": -1}
    with subprocess.Popen(command, cwd=room_depth.ROOT, **pipes) as robot:
        robot.stdout.readline()
        robot.send_signal(signal.SIGKILL)
    view = Site(services.address, site)
    until(lambda: not view.describe().robots[0].connected)
    with Client(services.address, clip.CAMERA, site=site, robot="a") as client:
        results = [client.track(*frame) for frame in clip.frames(clip.LAP + 20, clip.LAP + 80)]
    view.download(tmp_path / "copy.scalix")
    (only,) = export_maps(tmp_path / "copy.scalix")
    assert results[-1].map_id == only.map_id and len(only.trajectories["a"]) == 120
    assert clip.error(only.trajectories["a"]) < 0.1


def test_a_robot_that_vanishes_without_a_word_frees_its_name(services, site):
    view = Site(services.address, site)
    with Relay(services.address) as link, wire.Stream(link.address) as stream:
        stream.ask(wire.opening(site))
        link.silence()
        with pytest.raises(ConflictError):
            Client(services.address, clip.CAMERA, site=site)
        until(lambda: time.sleep(0.5) or not view.describe().robots[0].connected)
        with Client(services.address, clip.CAMERA, site=site) as client:
            assert Walker(client)(2) == [Status.TRACKING] * 2


@pytest.mark.parametrize("reads", [True, False], ids=["floods", "stops reading"])
def test_a_greedy_client_is_held_back(services, walk, site, reads):
    """It offers 4 GB, as fast as they are taken."""
    offered, padded = itertools.count(1), {"encoded": wire.jpeg(clip.view(0)[0]) + bytes(2**20)}

    def requests():
        yield wire.opening(site, robot="greedy", live=reads)
        while (sequence := next(offered)) < 4000:
            yield wire.frame(sequence, 0, timestamp=sequence, image=padded)

    walk(10)
    before, options = (
        services.tracker.megabytes,
        [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024)],
    )
    with grpc.insecure_channel(services.address, [*options, ("grpc.enable_http_proxy", 0)]) as channel:
        call, growth, dropped = TrackerServiceStub(channel).Track(requests()), [], 0
        for _ in range(12):
            assert set(walk(5)) == {Status.TRACKING}
            dropped += sum(next(call).HasField("dropped") for _ in range(20 * reads))
            growth.append(services.tracker.megabytes - before)
            time.sleep(0.1)
        call.cancel()
    assert max(growth) < 150
    assert dropped > 0 if reads else next(offered) < 1000


def test_sessions_are_limited_in_number_and_idle_time(services, site):
    links = ("--depth", services.depth.address, "--backend", services.backend.address)
    with Service("tracker", *links, "--max-sessions", 2) as tracker:
        first, second = (Client(tracker.ready().address, clip.CAMERA, site=site, robot=name) for name in "ab")
        with wire.Stream(tracker.address) as stream, pytest.raises(grpc.RpcError) as refusal:
            stream.ask(wire.opening(site))
        assert refusal.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        with pytest.raises(LimitError, match="limit of 2 robots"):
            Client(tracker.address, clip.CAMERA, site=site, timeout=np.inf)  # refused, not kept waiting
        first.close()
        with second, Client(tracker.address, clip.CAMERA, site=site) as third:
            assert Walker(second)(2) == Walker(third)(2) == [Status.TRACKING] * 2
    with (
        Service("tracker", *links, "--idle-timeout", 1) as tracker,
        Client(tracker.ready().address, clip.CAMERA) as client,
    ):
        (walk := Walker(client))(10)
        assert tracker.wait_for("session ended")["why"] == "idle"
        until(lambda: tracker.metric("scalix_sessions") == 0)
        assert Status.LOST not in walk(10)  # it comes back by itself
        trajectory = client.finish()
        assert sum(map(len, (trajectory, *trajectory.other_maps))) == 20


def test_a_client_that_stops_reading_loses_its_seat(services, site):
    links = ("--depth", services.depth.address, "--backend", services.backend.address)
    options = [
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", 1024),
        ("grpc.enable_http_proxy", 0),
    ]
    with (
        Service("tracker", *links, "--idle-timeout", 2) as tracker,
        grpc.insecure_channel(tracker.ready().address, options) as channel,
    ):
        frames = (wire.frame(number + 1, number % 10, timestamp=number) for number in range(2000))
        call = TrackerServiceStub(channel).Track(itertools.chain([wire.opening(site, details=True)], frames))
        tracker.wait_for("caller stopped reading")
        assert tracker.wait_for("session ended")["why"] == "idle"
        call.cancel()
