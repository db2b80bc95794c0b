import asyncio
import csv
import json
import socket
import subprocess
import sys

import cv2
import numpy as np
import pytest

from scalix.local import LocalRun
from scalix_api import AsyncClient, Camera, Client, InputError, Status, UnavailableError, connection, encoding
from scalix_core.config import BackendConfig, Config
from tests.serving import clip, wire
from tests.serving.processes import SCALIX, clean_environment, until
from tests.serving.relay import Relay
from tests.serving.room_depth import RoomDepth

THIN = """
import sys
sys.modules.update(dict.fromkeys(["cv2", "numpy", "numba", "PIL", "scalix", "scalix_core"]))
from scalix_api import Camera, Client, InputError
with Client(sys.argv[1], Camera.from_focal(320, 240, 250)) as client:
    print(client.track(sys.stdin.buffer.read(), 0).status)
    try:
        client.track(memoryview(bytes(320 * 240)).cast("B", (240, 320)), 1)
    except InputError as error:
        print(error)
    print(len(client.finish()))
"""


def test_three_processes_give_the_local_trajectory(stack):
    local = LocalRun(clip.CAMERA, Config(), RoomDepth())
    expected = [local.track(*frame).world_T_camera for frame in clip.frames(0, 50)]
    final = local.finish().session.trajectory
    local.close()
    with Client(stack.address, clip.CAMERA, jpeg_quality=None) as client:
        futures = [client.submit(*frame) for frame in clip.frames(0, 50)]
        assert np.array_equal(client.finish().world_T_camera, final.world_T_camera)
    assert np.array_equal([future.result().world_T_camera for future in futures], expected)


def test_frames_leave_before_earlier_ones_are_answered(stack):
    before = stack.tracker.metric("scalix_frames_total")
    with Relay(stack.address) as link, Client(link.address, clip.CAMERA) as client:
        link.silence("down")
        futures = [client.submit(*frame) for frame in clip.frames(0, 3)]
        until(lambda: stack.tracker.metric("scalix_frames_total") == before + 3)
        assert not any(future.done() for future in futures)
        link.restore()
        assert [future.result().timestamp for future in futures] == [0, 1 / clip.RATE, 2 / clip.RATE]


def test_the_asyncio_form(stack):
    async def run():
        async with AsyncClient(stack.address, Camera.from_focal(320, 240, 250), in_flight=2) as client:
            results = await asyncio.gather(*(client.track(*frame) for frame in clip.frames(0, 10)))
            with pytest.raises(InputError, match="neither a JPEG nor a PNG"):
                await client.track(b"GIF89a", 5.0)
            return results, await client.finish()

    results, trajectory = asyncio.run(run())
    assert [result.timestamp for result in results] == trajectory.timestamps
    assert len(trajectory) == 10 and clip.error(trajectory) < 0.02


def test_a_live_client_never_waits_and_reports_what_it_drops(stack):
    with Relay(stack.address) as link, Client(link.address, clip.CAMERA, live=True, in_flight=2) as client:
        link.silence()
        futures = [client.submit(*frame) for frame in clip.frames(0, 12)]
        assert sum(future.done() for future in futures) == 9  # two are in flight, and the newest waits
        link.restore()
        results = [future.result() for future in futures]
    assert all(result.status == Status.LOST for result in results if result.dropped)
    assert sum(result.dropped for result in results) == 9 and not results[-1].dropped


def test_the_client_needs_no_numpy_or_opencv(stack):
    command, picture = [sys.executable, "-c", THIN, stack.address], wire.jpeg(clip.view(0)[0])
    status, advice, poses = subprocess.check_output(command, input=picture).decode().splitlines()
    assert (status, poses) == ("tracking", "1") and "install OpenCV or Pillow" in advice


@pytest.mark.parametrize("encoder", [encoding._with_opencv, encoding._with_pillow])
@pytest.mark.parametrize("image", [clip.view(0)[0], clip.view(0)[0][..., 0]], ids=["bgr", "grey"])
def test_either_encoder_keeps_the_picture(encoder, image):
    def decoded(quality):
        return cv2.imdecode(np.frombuffer(encoder(image.tobytes(), image.shape, quality), np.uint8), -1)

    assert np.array_equal(decoded(None), image)
    assert np.abs(decoded(90) - image.astype(int)).mean() < 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"config": Config(backend=BackendConfig(window=5))}, "backend.window is the server's"),
        ({"config": {"tracker": {"max_keypoint": 300}}}, "did you mean 'tracker.max_keypoints'"),
        ({"config": {"tracker": {"max_keypoints": 3}}}, "cannot be '3'"),
        ({"config": {"depth": {"direct_variance": True}}}, "only to a local run"),
        ({"config": "fast"}, "must be a scalix.Config or a dict"),
        ({"localize": True}, "name the site"),
        ({"localize": True, "site": "nowhere"}, "no site 'nowhere'"),
        ({"camera": Camera(320, 240, 250, 250, 160, 120, "radtan")}, "4 or 5 coefficients"),
        ({"camera": Camera.from_focal(9000, 9000, 250)}, "16,777,216 pixels"),
        ({"camera": Camera.from_focal(32, 32, 25)}, "at least 64 pixels"),
        ({"camera": (320, 240)}, "must be a Camera"),
        ({"server": "localhost"}, "write HOST:PORT"),
        ({"in_flight": 0}, "from 1 to 64"),
        ({"jpeg_quality": 0.9}, "from 1 to 100"),
    ],
)
def test_a_wrong_argument_is_named(stack, options, words):
    with pytest.raises(InputError, match=words):
        Client(**{"server": stack.address, "camera": clip.CAMERA} | options)


def test_a_wrong_or_dead_port_is_named(stack, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_CONTACT_SECONDS", 0)
    with pytest.raises(InputError, match="another service"):
        Client(stack.backend.address, clip.CAMERA)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(UnavailableError, match=r"cannot reach 127\.0\.0\.1"):
            Client(f"127.0.0.1:{unheard.getsockname()[1]}", clip.CAMERA)


def test_a_client_gives_up_after_its_timeout(stack):
    with Relay(stack.address) as link, Client(link.address, clip.CAMERA) as client:
        link.silence()
        client._connection._timeout = 0.3  # only now, so that opening has all the time it needs
        with pytest.raises(UnavailableError, match=r"no answer in 0\.3 s"):
            client.track(*clip.frames(0, 1)[0])


@pytest.mark.slow
def test_scalix_run_writes_the_same_files_through_a_server(whole, tmp_path):
    (images := tmp_path / "images").mkdir()
    for number, (image, _) in enumerate(clip.frames(0, 30)):
        cv2.imwrite(str(images / f"{number:03}.png"), image)
    cv2.imwrite(str(tmp_path / "mask.png"), np.repeat([[255]] * 200 + [[0]] * 40, 320, 1).astype(np.uint8))
    for name, flags in (("local", []), ("remote", ["--server", whole.address])):
        given = ["--focal", "250", "--mask", tmp_path / "mask.png", "--out", tmp_path / name]
        subprocess.run([*SCALIX, "run", images, *given, *flags], check=True, env=clean_environment())

    def both(read):
        return [read(tmp_path / name) for name in ("local", "remote")]

    for read in (
        lambda out: sorted(file.name for file in out.iterdir()),
        lambda out: (out / "trajectory.txt").read_text(),
        lambda out: (out / "points.ply").read_bytes(),
        lambda out: list(csv.reader((out / "frames.csv").read_text().splitlines())),
        lambda out: json.loads((out / "summary.json").read_text())["scale"],
        lambda out: subprocess.check_output([*SCALIX, "map", "info", "map.scalix"], cwd=out).splitlines()[1:],
    ):
        local, remote = both(read)
        assert local == remote and local
