"""References and sensor samples on their way from a client to the backend."""

import asyncio
from functools import partial

import numpy as np
import pytest

from scalix.remote import RemoteRun
from scalix_api import AsyncClient, Client, InputError, Status
from scalix_api.sensors import COLUMNS
from scalix_core.config import Config
from scalix_core.references import ImuCalibration, References, Samples
from scalix_core.rpc.codec import decode
from tests.serving import clip
from tests.serving.processes import Service
from tests.serving.relay import Relay
from tests.serving.tap import Tap

STILL = (0, 0, 0), (0, -9.81, 0)


@pytest.fixture(scope="module")
def tapped(stack):
    with (
        Tap(stack.backend.address) as tap,
        Service("tracker", "--depth", stack.depth.address, "--backend", tap.address) as tracker,
    ):
        yield tracker.ready(), tap


@pytest.fixture
def tracker(tapped):
    return tapped[0]


@pytest.fixture
def backend(tapped):
    tapped[1].requests, tapped[1].older = [], False
    return tapped[1]


def received(backend):
    """The references and the samples of the latest session."""
    start = max(number for number, request in enumerate(backend.requests) if request.HasField("open"))
    key, current, parts = backend.requests[start].open.session.key, False, []
    for request in backend.requests:
        current = request.open.session.key == key if request.HasField("open") else current
        frames = request.keyframe.frames if request.HasField("keyframe") else request.finish.frames
        if current and frames.HasField("samples"):
            parts.append(decode(Samples, frames.samples))
    return decode(References, backend.requests[start].open.session.references), Samples.join(parts)


def logs(seconds):
    """GPS at 10 Hz, and wheels at 100 Hz."""
    gps = np.tile([0, 48.0, 9.0, np.nan, 2, np.nan, np.nan], (10 * seconds, 1))
    gps[:, 0] = np.arange(len(gps)) / 10
    return Samples(
        gps=gps, odometry=np.column_stack([np.arange(100 * seconds) / 100, np.ones(100 * seconds)])
    )


def test_references_and_samples_reach_the_backend(tracker, backend):
    async def run():
        known = {"camera_height": 1.5, "marker": 0.2, "camera_T_imu": np.eye(4)}
        async with AsyncClient(tracker.address, clip.CAMERA, **known) as client:
            client.add_imu(0.0, *STILL)
            await client.track(*clip.frames(0, 1)[0])
            client.add_gps(0.01, 48.0, 9.0, sigma=2, speed=1)
            with pytest.raises(InputError, match="neither a JPEG nor a PNG"):
                await client.track(b"GIF89a", 0.05)
            client.add_odometry(0.02, -1.5)
            return await client.finish()

    reports = asyncio.run(run()).references
    assert {report.kind for report in reports} == {"camera_height", "marker", *COLUMNS}
    assert all(report.reason and not report.used for report in reports)
    references, samples = received(backend)
    assert (references.camera_height, references.marker) == (1.5, 0.2)
    assert np.array_equal(references.imu.camera_T_imu, np.eye(4))
    assert samples.imu.tolist() == [[0, 0, 0, 0, 0, -9.81, 0]] and samples.odometry.tolist() == [[0.02, -1.5]]
    assert np.array_equal(samples.gps, [[0.01, 48, 9, np.nan, 2, np.nan, 1]], equal_nan=True)


def test_each_sample_arrives_once_through_a_cut_link_and_dropped_frames(tracker, backend):
    futures = []
    with Relay(tracker.address) as link, Client(link.address, clip.CAMERA, live=True) as client:
        faults = {3: partial(link.silence, "down"), 6: link.cut, 18: link.restore}
        for number, (image, timestamp) in enumerate(clip.frames(0, 20)):
            faults.get(number, int)()
            for step in range(8):
                client.add_imu(timestamp + step / 128, *STILL)
            futures.append(client.submit(image, timestamp))
            if number < 3:
                futures[-1].result()
        futures[-1].result()
        client.add_imu(20 / clip.RATE, *STILL)  # after the last frame, and the run is closed without `finish`
    assert sum(future.result().dropped for future in futures) > 5
    assert received(backend)[1].imu[:, 0].tolist() == [step / 128 for step in range(161)]


def test_an_hour_of_logs_is_taken_at_once(tracker, backend):
    whole, imu = logs(3600), ImuCalibration(time_offset=0.0, gyroscope_noise=1e-4)
    run = RemoteRun(tracker.address, clip.CAMERA, Config(), references=References(imu=imu))
    for chunk in np.array_split(whole.odometry, 7):
        run.add_samples(Samples(odometry=chunk))
    run.add_samples(Samples(gps=whole.gps))
    assert run.submit(*clip.frames(0, 1)[0]).result().status == Status.TRACKING
    run.close()
    references, samples = received(backend)
    assert references.imu == imu
    assert all(getattr(samples, each).tobytes() == getattr(whole, each).tobytes() for each in COLUMNS)


@pytest.mark.slow
def test_a_restarted_tracker_is_given_the_logs_that_lie_ahead(tracker, backend):
    run, image = (
        RemoteRun(tracker.address, clip.CAMERA, Config(), references=References(1.5)),
        clip.view(0)[0],
    )
    run.add_samples(logs(100))
    for timestamp in (0.0, 30.0):
        run.submit(image, timestamp).result()
    tracker.kill()
    tracker.start().ready()
    run.submit(image, 60.0).result()
    run.close()
    references, samples = received(backend)
    assert references.camera_height == 1.5 and samples.gps[[0, -1], 0].tolist() == [20, 99.9]


@pytest.mark.parametrize("older", ["tracker", "backend"])
def test_an_older_server_is_named_and_still_tracks(tracker, backend, site, older):
    backend.older = older == "backend"
    words = ("backend " if backend.older else "^127").rstrip() + ".* runs an older Scalix"
    with Tap(tracker.address, older=older == "tracker") as front:
        with pytest.raises(InputError, match=words):
            Client(front.address, clip.CAMERA, site=site, marker=0.2)
        with Client(front.address, clip.CAMERA, site=site, jpeg_quality=None) as client:
            with pytest.raises(InputError, match=words):
                client.add_odometry(0.0, 1.0)
            assert client.track(*clip.frames(0, 1)[0]).status == Status.TRACKING
    newer = {request.WhichOneof("request") for request in front.requests} & {"piece", "store"}
    assert bool(newer) == backend.older
