"""What the repository's command writes, read without a server."""

import subprocess
import sys

import numpy as np
import onnx
import pytest
from google.protobuf import text_format
from tritonclient.grpc import model_config_pb2 as schema

from scalix_api.errors import InputError, UnavailableError
from scalix_core.messages import DepthRequest
from scalix_depth import triton_repository
from scalix_depth.runner import OrtRunner
from scalix_depth.triton_engine import load_triton_engine
from scalix_depth.triton_repository import Device, write_repository
from tests.deploy import models, tools
from tests.serving import clip

COMMAND = [sys.executable, "-m", "scalix_depth.triton_repository"]


def config(model):
    return text_format.Parse((model / "config.pbtxt").read_text(), schema.ModelConfig())


def tensors(entries):
    return {entry.name: (schema.DataType.Name(entry.data_type), list(entry.dims)) for entry in entries}


def test_a_gpu_gets_the_float_network_on_the_onnx_backend_with_dynamic_batching(tmp_path):
    assert tools.output(*COMMAND, tmp_path, "--device", "gpu") == f"Wrote {tmp_path / 'scalix-network'}\n"

    parsed = config(tmp_path / "scalix-network")
    assert (parsed.name, parsed.backend, parsed.max_batch_size) == ("scalix-network", "onnxruntime", 8)
    assert parsed.dynamic_batching.max_queue_delay_microseconds == 2000
    assert [group.kind for group in parsed.instance_group] == [schema.ModelInstanceGroup.KIND_GPU]
    assert tensors(parsed.input)["image"] == ("TYPE_UINT8", [-1, -1, 3])
    assert tensors(parsed.output) == {
        "depth": ("TYPE_FP32", [1, -1, -1]),
        "pixel_sigma": ("TYPE_FP32", [1, -1, -1]),
        "scale_sigma": ("TYPE_FP32", [1]),
        "shared_sigma": ("TYPE_FP32", [1]),
        "up": ("TYPE_FP32", [3]),
        "up_sigma": ("TYPE_FP32", [1]),
        "movable": ("TYPE_FP32", [1, -1, -1]),
    }
    (graph,) = tmp_path.glob("scalix-network/*/*")
    assert graph.name == "model.onnx"
    assert not [node.op_type for node in onnx.load(graph).graph.node if "Quantize" in node.op_type]


def test_a_cpu_gets_the_python_backend_and_no_batches(tmp_path):
    (model,) = write_repository(
        tmp_path / "new" / "models", Device.CPU, models.write_free_axes(tmp_path, "bhw")
    )
    parsed = config(model)
    assert (parsed.backend, parsed.max_batch_size) == ("python", 0)
    assert [group.kind for group in parsed.instance_group] == [schema.ModelInstanceGroup.KIND_CPU]
    assert sorted(path.name for path in model.glob("*/*")) == ["model.onnx", "model.py"]
    assert all(path.stat().st_mode & 0o004 for path in (model, *model.rglob("*")))  # Triton is another user


@pytest.mark.parametrize(
    ("write", "batch", "dims"),
    [
        (models.write_described, 0, [1, 120, 160]),
        (lambda folder: models.write_free_axes(folder, "bhw"), 8, [-1, -1]),
        (lambda folder: models.write_free_axes(folder, "hw"), 0, [-1, -1]),
    ],
)
def test_another_model_is_batched_only_if_it_takes_batches(tmp_path, write, batch, dims):
    (model,) = write_repository(tmp_path / "models", Device.GPU, write(tmp_path))
    parsed = config(model)
    assert (parsed.max_batch_size, parsed.HasField("dynamic_batching")) == (batch, batch > 0)
    assert [list(output.dims) for output in parsed.output] == [dims]  # and no output but the depth


@pytest.mark.parametrize("inline_bytes", [0, triton_repository.MAX_INLINE_BYTES])
def test_weights_in_a_file_of_their_own_come_along(tmp_path, monkeypatch, inline_bytes):
    monkeypatch.setattr(triton_repository, "MAX_INLINE_BYTES", inline_bytes)
    source = models.write_described(tmp_path, gain=np.full((1, 1, 120, 160), 0.5))
    onnx.save(onnx.load(source), source, save_as_external_data=True, location="toy.data")
    (model,) = write_repository(tmp_path / "models", Device.GPU, source)
    (tmp_path / "toy.data").unlink()

    outputs = OrtRunner(next(model.glob("*/model.onnx"))).run(
        {"image": np.ones((1, 3, 120, 160), np.float32)}
    )
    assert (outputs["pred_depth"] == 0.5).all()


def test_writing_again_replaces_our_model_and_nothing_else(tmp_path):
    folder = tmp_path / "models"
    for name in ("detector", "scalix-network"):
        (folder / name).mkdir(parents=True)
    (model,) = write_repository(folder, Device.CPU, models.write_described(tmp_path))
    (first,) = model.glob("[0-9]*")
    write_repository(folder, Device.CPU, models.write_described(tmp_path, gain=0.04))
    (second,) = model.glob("[0-9]*")
    assert first != second
    assert sorted(path.name for path in folder.iterdir()) == ["detector", "scalix-base"]


def test_a_model_inside_the_repository_is_not_deleted(tmp_path):
    source = models.write_described(tmp_path / "scalix-base")
    with pytest.raises(InputError, match="move it first"):
        write_repository(tmp_path, Device.CPU, source)
    assert source.is_file()


def test_a_mistake_is_one_line_and_leaves_the_old_repository(tmp_path):
    source = models.write_described(tmp_path)
    write_repository(tmp_path / "models", Device.CPU, source)
    before = sorted((tmp_path / "models").rglob("*"))
    broken = onnx.load(source)
    broken.graph.node[0].op_type = "Unheard"
    onnx.save(broken, source)
    for folder, model, message in [
        (tmp_path / "models", source, "error: cannot load"),
        (tmp_path / "models", "absent", "error: no depth model 'absent'"),
        (source, source, "error: cannot write"),
    ]:
        command = [*COMMAND, folder, "--device", "cpu", "--depth-model", model]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert done.stderr.startswith(message)
    assert sorted((tmp_path / "models").rglob("*")) == before


def test_a_bad_address_is_refused_and_an_absent_server_is_unavailable(tmp_path):
    model = models.write_described(tmp_path)
    with pytest.raises(InputError, match="HOST:PORT"):
        load_triton_engine("http://127.0.0.1:8001", model)
    engine = load_triton_engine(f"{tools.loopback_host()}:8001", model)
    with pytest.raises(UnavailableError, match=r"Triton at 127\..*:8001 failed"):
        engine.estimate(DepthRequest(clip.view(0)[0], clip.CAMERA, 0.0))
