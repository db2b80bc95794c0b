"""A clip through tracker, backend, depth and the real Triton, also while Triton fails."""

import signal
from contextlib import contextmanager

import numpy as np
import pytest

from scalix import Slam
from scalix_api import Client, Status
from scalix_api.endpoint import Endpoint
from scalix_api.errors import UnavailableError
from scalix_api.health import check
from scalix_core.messages import DepthRequest
from scalix_depth.triton_engine import load_triton_engine
from scalix_depth.triton_repository import Device, write_repository
from tests.deploy.triton_server import Triton, statistics
from tests.serving import clip
from tests.serving.processes import PATIENCE, Service, three_services, until

pytestmark = pytest.mark.slow

# Appended to the model that Triton runs.
SWITCH = """
_run = onnxruntime.InferenceSession.run
_gain = lambda: float("nan") if Path(__file__).with_name("nan").exists() else 1
onnxruntime.InferenceSession.run = lambda *arguments: [array * _gain() for array in _run(*arguments)]
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stack")
    (model,) = write_repository(folder / "models", Device.CPU)
    (code,) = model.glob("*/model.py")
    code.write_text(code.read_text() + SWITCH)
    with Triton(folder / "models") as triton, Service("depth", "--triton", triton.address) as depth:
        assert triton.address in depth.wait_for("waiting for the depth model")["reason"]
        with pytest.raises(UnavailableError, match="warming up"):
            check(Endpoint(depth.address))
        triton.start()
        with three_services(folder / "data", depth, ("--depth-timeout", 5)) as services:
            services.triton, services.switch = triton, code.with_name("nan")
            yield services


@contextmanager
def down(stack):
    stack.triton.kill()
    try:
        yield
    finally:
        stack.triton.start()


@contextmanager
def slow(stack):
    stack.triton.send(signal.SIGSTOP)
    try:
        yield
    finally:
        stack.triton.send(signal.SIGCONT)


@contextmanager
def nan(stack):
    stack.switch.touch()
    try:
        yield
    finally:
        stack.switch.unlink()


def test_a_clip_gives_the_local_trajectory(stack, tmp_path):
    frames, before = clip.frames(0, 60), statistics(stack.triton.address).inference_count
    links = ("--depth", stack.depth.address, "--backend", stack.backend.address)
    with (
        Service("tracker", *links, "--depth-timeout", PATIENCE) as patient,
        Client(patient.ready().address, clip.CAMERA, jpeg_quality=None, timeout=PATIENCE) as client,
        Slam(clip.CAMERA) as slam,
    ):
        assert {client.track(*frame).status for frame in frames} == {Status.TRACKING}
        for frame in frames:
            slam.track(*frame)
        served, local = client.finish(), slam.finish()
    assert statistics(stack.triton.address).inference_count >= before + 2
    np.testing.assert_allclose(served.world_T_camera, local.world_T_camera, atol=0.01)
    assert clip.error(served) < 0.2


@pytest.mark.parametrize("fault", [down, slow, nan])
def test_tracking_goes_on_degraded_and_depth_resumes_by_itself(stack, fault):
    statuses = []

    def step():
        (frame,) = clip.frames(len(statuses), len(statuses) + 1)
        statuses.append(client.track(*frame).status)
        return statuses[-1]

    with Client(stack.address, clip.CAMERA, timeout=PATIENCE) as client:
        until(lambda: step() is Status.TRACKING)
        with fault(stack):
            until(lambda: step() is Status.DEGRADED)
            assert {step() for _ in range(24)} == {Status.DEGRADED}
        until(lambda: step() is Status.TRACKING)
        trajectory = client.finish()
    assert Status.LOST not in statuses
    assert len(trajectory) == len(statuses)
    assert clip.error(trajectory) < 0.5


@pytest.mark.parametrize(
    ("fault", "seconds", "message"), [(slow, 0.5, "no answer within 0.5 s"), (nan, PATIENCE, "not finite")]
)
def test_the_engine_says_what_is_wrong(stack, fault, seconds, message):
    engine = load_triton_engine(stack.triton.address, None, seconds)
    with fault(stack), pytest.raises(UnavailableError, match=message):
        engine.estimate(DepthRequest(clip.view(0)[0], clip.CAMERA, 0.0))
