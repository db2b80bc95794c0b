"""The real Triton server, against the same models in this process."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from scalix_api.errors import UnavailableError
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_depth.engine import load_engine
from scalix_depth.model import load_model
from scalix_depth.network.precision import Precision
from scalix_depth.runner import OrtRunner
from scalix_depth.triton_engine import load_triton_engine
from scalix_depth.triton_repository import Device, write_repository
from tests.deploy import models, tools
from tests.deploy.triton_server import Triton, move_to_cpu, running, statistics
from tests.depth.toys import write_toy_model
from tests.serving import clip
from tests.serving.processes import PATIENCE

pytestmark = pytest.mark.slow

PORTRAIT = Camera.from_focal(180, 320, 250.0)


def request(number, camera=clip.CAMERA):
    return DepthRequest(clip.view(number, camera)[0], camera, 0.0)


def assert_same(estimate, expected):
    assert expected.depth.std() > 0.1
    np.testing.assert_allclose(estimate.depth, expected.depth, rtol=1e-3)
    np.testing.assert_allclose(estimate.variance, expected.variance, rtol=1e-3)
    assert estimate.scale_variance == pytest.approx(expected.scale_variance, rel=1e-3)
    for name in ("shared_variance", "up", "up_sigma", "movable"):
        assert getattr(estimate, name) == pytest.approx(getattr(expected, name), abs=1e-3)


def assert_same_on(server, spec, local, requests):
    """All at once, as from several robots."""
    remote = load_triton_engine(server.address, spec, PATIENCE)
    with ThreadPoolExecutor(len(requests)) as pool:
        for asked, estimate in zip(requests, pool.map(remote.estimate, requests), strict=True):
            assert_same(estimate, local.estimate(asked))


def test_the_built_in_network_gives_what_it_gives_in_process(tmp_path):
    write_repository(tmp_path / "models", Device.CPU)
    grey = DepthRequest(request(60).image[..., 1].copy(), clip.CAMERA, 0.0)
    with running(tmp_path / "models") as server:
        assert_same_on(server, None, load_engine(), [request(0), request(120, PORTRAIT), grey])
        assert statistics(server.address).inference_count == 3


def test_the_gpu_repository_is_batched_by_triton_with_its_backend_swapped(tmp_path):
    """All of the GPU's configuration that a CPU can run: its graph, its shapes and its batcher."""
    (model,) = write_repository(tmp_path / "models", Device.GPU)
    move_to_cpu(model)
    config = model / "config.pbtxt"
    config.write_text(config.read_text().replace("microseconds: 2000", "microseconds: 3000000"))
    local = load_model(None, Precision.FLOAT)
    local = local.engine({"network": OrtRunner(local.graphs["network"])})
    with running(tmp_path / "models") as server:
        assert_same_on(server, None, local, [request(0), request(60)])
        counts = statistics(server.address)
    assert (counts.inference_count, counts.execution_count) == (2, 1)


def test_metric3d_by_a_small_graph_with_its_signature(tmp_path, monkeypatch):
    monkeypatch.setenv("SCALIX_CACHE", str(tmp_path))
    write_toy_model(tmp_path / "metric3d-small.onnx")
    write_repository(tmp_path / "models", Device.CPU, "metric3d-small")
    with running(tmp_path / "models") as server:
        assert_same_on(
            server, "metric3d-small", load_engine("metric3d-small"), [request(0), request(9, PORTRAIT)]
        )


def test_a_described_model_with_heads_and_no_other_weights(tmp_path):
    spec = models.write_with_heads(tmp_path)
    write_repository(tmp_path / "models", Device.CPU, spec)
    with running(tmp_path / "models") as server:
        assert_same_on(server, spec, load_engine(spec), [request(0)])
        assert [
            statistics(server.address, name).inference_count for name in ("scalix-base", "scalix-heads")
        ] == [1, 1]
        for other in (models.write_described(tmp_path / "other", gain=0.04), None):
            with pytest.raises(UnavailableError, match="write its repository with the same --depth-model"):
                load_triton_engine(server.address, other, PATIENCE).estimate(request(0))


def test_tls(tmp_path, monkeypatch):
    spec, host = models.write_described(tmp_path), tools.loopback_host()
    write_repository(tmp_path / "models", Device.CPU, spec)
    tools.write_certificate(tmp_path, host)
    flags = (f"--grpc-server-cert={tmp_path / 'cert.pem'}", f"--grpc-server-key={tmp_path / 'key.pem'}")
    flags += (f"--grpc-root-cert={tmp_path / 'ca.pem'}", "--grpc-use-ssl=true")
    with running(tmp_path / "models", *flags, host=host) as server:
        with pytest.raises(UnavailableError):
            load_triton_engine(f"tls://{server.address}", spec, PATIENCE).estimate(request(0))
        monkeypatch.setenv("SCALIX_TLS_CA", str(tmp_path / "ca.pem"))
        estimate = load_triton_engine(f"tls://{server.address}", spec, PATIENCE).estimate(request(0))
    assert_same(estimate, load_engine(spec).estimate(request(0)))


def test_a_server_on_numpy_2_is_told_apart_from_a_bad_model(tmp_path):
    spec = models.write_described(tmp_path)
    write_repository(tmp_path / "models", Device.CPU, spec)
    with Triton(tmp_path / "models") as server:
        server.environment["PATH"] = f"{tools.SCRIPTS}:{server.environment['PATH']}"  # our own Python
        server.start()
        with pytest.raises(UnavailableError, match="NumPy 2"):
            load_triton_engine(server.address, spec, PATIENCE).estimate(request(0))
