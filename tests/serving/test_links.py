"""Links that are thin, late or set up wrongly, and closing while one is down."""

import logging
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from scalix_api import Client, InputError, Site, Status, UnavailableError, connection
from scalix_api.endpoint import PING_INTERVAL_MS, PING_TIMEOUT_MS
from tests.serving import clip, wire
from tests.serving.processes import until
from tests.serving.relay import Relay

THIN = 500_000  # bits a second
PAST_A_PING = (PING_INTERVAL_MS + PING_TIMEOUT_MS) / 1000 + 1  # seconds


def test_a_frame_in_nanoseconds_is_refused_alone(stack):
    with Client(stack.address, clip.CAMERA) as client:
        for number, (image, timestamp) in enumerate(clip.frames(20, 24)):
            if number == 2:
                with pytest.raises(InputError, match="looks like nanoseconds"):
                    client.track(image, timestamp * 1e9)
            else:
                assert client.track(image, timestamp).status == Status.TRACKING


@pytest.mark.parametrize("start", [5, 20], ids=["under a second", "like a date in seconds"])
@pytest.mark.parametrize("count", [3, 12], ids=["one keyframe", "several"])
def test_a_first_frame_in_nanoseconds_is_read_so_once_the_second_shows_it(stack, start, count):
    (image, timestamp), *later = clip.frames(start, start + count)
    with Client(stack.address, clip.CAMERA) as client:
        client.track(image, timestamp * 1e9)
        assert {client.track(*frame).status for frame in later} == {Status.TRACKING}
        trajectory = client.finish()
    assert (
        trajectory.timestamps == [timestamp, *(time for _, time in later)] and clip.error(trajectory) < 0.02
    )


@pytest.mark.parametrize("name", [".", ".."])
def test_a_robot_is_not_named_like_a_folder(stack, site, name):
    with pytest.raises(InputError, match="would name a folder"):
        Client(stack.address, clip.CAMERA, robot=name)
    with wire.Stream(stack.address) as stream, pytest.raises(Exception, match="would name a folder"):
        stream.ask(wire.opening(site, robot=name))


def test_a_client_can_wait_for_its_server(stack, monkeypatch, caplog):
    monkeypatch.setattr(connection, "FIRST_CONTACT_SECONDS", 0)
    with Relay(stack.address) as link, ThreadPoolExecutor() as pool:
        link.cut()
        with pytest.raises(UnavailableError, match="cannot reach"):
            Client(link.address, clip.CAMERA)
        waiting = pool.submit(Client, link.address, clip.CAMERA, wait=True, timeout=300)
        until(lambda: "trying again" in caplog.text)
        link.restore()
        with waiting.result() as client:
            assert client.track(*clip.frames(0, 1)[0]).status == Status.TRACKING
    with socket.socket() as unheard, pytest.raises(UnavailableError):
        unheard.bind(("127.0.0.1", 0))
        Client(f"127.0.0.1:{unheard.getsockname()[1]}", clip.CAMERA, wait=True, timeout=0.5)


def test_tls_to_a_server_without_it_is_named(stack, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_CONTACT_SECONDS", 0)
    with pytest.raises(UnavailableError, match="does not use TLS"):
        Client(f"tls://{stack.address}", clip.CAMERA)


@pytest.mark.parametrize("returns", [True, False])
def test_closing_while_the_link_is_down(stack, site, caplog, returns):
    with Relay(stack.address) as link, ThreadPoolExecutor() as pool:
        client = Client(link.address, clip.CAMERA, site=site, timeout=300)
        client.track(*clip.frames(0, 1)[0])
        link.cut()
        futures = [client.submit(*frame) for frame in clip.frames(1, 6)]
        client._connection._timeout = 300 if returns else 1
        closed = pool.submit(client.close)
        if returns:
            time.sleep(1)
            link.restore()
        closed.result()
    assert all((future.exception() is None) == returns for future in futures)
    assert bool(re.search("not stored the last [56] frames, 5 of them unanswered", caplog.text)) != returns


@pytest.mark.slow
def test_a_link_of_half_a_megabit_carries_it_all(stack, site, tmp_path, caplog):
    """Three links at once, each busy for longer than a ping may take."""

    def recorded(address):
        with Client(address, clip.CAMERA, site=site, timeout=300) as client:
            image, timestamp = clip.frames(0, 1)[0]
            huge = wire.jpeg(image) + bytes(int(PAST_A_PING * THIN / 8))
            futures = [
                client.submit(huge, timestamp),
                *(client.submit(*frame) for frame in clip.frames(1, 6)),
            ]
            return [future.result().status for future in futures]

    def live(address):
        with Client(address, clip.CAMERA, live=True, timeout=300) as client:
            futures, start = [], time.monotonic()
            while (now := time.monotonic() - start) < PAST_A_PING:
                futures.append(client.submit(clip.view(int(now))[0], now / clip.RATE))
                time.sleep(1 / 30)
            return [future.result() for future in futures]

    with Client(stack.address, clip.CAMERA, site=f"{site}-large") as client:
        for step in range(
            int(PAST_A_PING * THIN / 8 / 16)
        ):  # samples are the cheapest way to a large map file
            client.add_odometry(step / 100, 1)
        client.track(*clip.frames(0, 1)[0])
    caplog.set_level(logging.WARNING)
    with (
        Relay(stack.address, bits_per_second=THIN) as link,  # each connection has the rate to itself
        ThreadPoolExecutor() as pool,
    ):
        download = pool.submit(Site(link.address, f"{site}-large").download, tmp_path / "copy")
        statuses, results = pool.submit(recorded, link.address), live(link.address)
        download.result()
        assert statuses.result() == [Status.TRACKING] * 6
    tracked = [result.status != Status.LOST for result in results if not result.dropped]
    assert 20 < len(tracked) < len(results) and np.mean(tracked) > 0.9
    assert 8 * (tmp_path / "copy").stat().st_size > PAST_A_PING * THIN and "trying again" not in caplog.text
