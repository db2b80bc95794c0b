"""`python -m scalix_depth.triton_repository DIR --device gpu|cpu` writes a Triton model repository."""

import shutil
import sys
import tempfile
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import onnx
import onnxruntime
import typer
from google.protobuf import text_format

from scalix_api.errors import InputError, ScalixError
from scalix_depth.model import load_model
from scalix_depth.network.precision import Precision
from scalix_depth.runner import FATAL_ONLY, Tensor, signature

GRAPHS = ("network", "base", "heads")
MAX_BATCH = 8  # images
BATCH_WAIT_MICROSECONDS = 2000  # for other robots' images; a keyframe needs its depth only frames later
MAX_INLINE_BYTES = 2**30  # of weights in the graph's own file, which protobuf limits to 2 GiB
PYTHON_BACKEND = Path(__file__).with_name("triton_python_backend.py")


class Device(StrEnum):
    GPU = "gpu"
    CPU = "cpu"


def write_repository(folder: Path, device: Device, spec: str | Path | None = None) -> list[Path]:
    """Replaces the depth model that `folder` held, and leaves its other models alone."""
    from scalix_depth.triton_engine import served_name, served_version  # refuses without the `triton` extra

    # Unsigned weights are exact on every CPU, and Triton's need not be this machine's.
    model = load_model(spec, Precision.FLOAT if device is Device.GPU else Precision.UINT8)
    if any(
        folder.resolve() / served_name(graph) in path.resolve().parents
        for graph in GRAPHS
        for path in model.graphs.values()
    ):
        raise InputError(f"{spec} lies in a folder that the new repository would replace: move it first")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as partial:
        for graph, path in model.graphs.items():
            inputs, outputs = _as_loaded(
                path, model.base.output.name if model.base and graph == "base" else None
            )
            version = Path(partial, served_name(graph), served_version(spec, model, graph))
            version.mkdir(parents=True)
            (version.parent / "config.pbtxt").write_text(_config(served_name(graph), device, inputs, outputs))
            _copy_graph(path, version / "model.onnx")
            if device is Device.CPU:
                shutil.copyfile(PYTHON_BACKEND, version / "model.py")
        for name in map(served_name, GRAPHS):
            if (folder / name).exists():
                (folder / name).rename(Path(partial, f"old-{name}"))
            if Path(partial, name).exists():
                Path(partial, name).rename(folder / name)
    return [folder / served_name(graph) for graph in model.graphs]


def _as_loaded(path: Path, only_output: str | None) -> tuple[list[Tensor], list[Tensor]]:
    """Triton checks against ONNX Runtime's shapes, which may fix axes that the file leaves free."""
    options = onnxruntime.SessionOptions()
    options.log_severity_level = FATAL_ONLY
    try:
        session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise InputError(f"cannot load {path}: {' '.join(str(error).split())}") from None
    shapes = {value.name: value.shape for value in (*session.get_inputs(), *session.get_outputs())}

    def loaded(tensor: Tensor) -> Tensor:
        if not shapes[tensor.name]:
            raise InputError(f"{path} does not say how many axes '{tensor.name}' has, and Triton must know")
        return replace(tensor, shape=tuple(n if isinstance(n, int) else None for n in shapes[tensor.name]))

    inputs, outputs = signature(path)
    return list(map(loaded, inputs)), [loaded(out) for out in outputs if only_output in (None, out.name)]


def _config(name: str, device: Device, inputs: list[Tensor], outputs: list[Tensor]) -> str:
    from tritonclient.grpc import model_config_pb2 as schema
    from tritonclient.utils import np_to_triton_dtype

    config = schema.ModelConfig(name=name, backend="onnxruntime" if device is Device.GPU else "python")
    config.instance_group.add(count=1, kind=f"KIND_{device.name}")
    # Never on a CPU: an 8-bit graph has one range for a batch, so one robot would change another's depth.
    batched = (
        device is Device.GPU
        and all(tensor.shape[0] is None for tensor in (*inputs, *outputs))
        and any(len(tensor.shape) > 2 for tensor in outputs)  # the first axis of a bare map is no batch
    )
    if batched:
        config.max_batch_size = MAX_BATCH
        config.dynamic_batching.max_queue_delay_microseconds = BATCH_WAIT_MICROSECONDS
    for entries, tensors in ((config.input, inputs), (config.output, outputs)):
        for tensor in tensors:
            dims = [size or -1 for size in (tensor.shape[1:] if batched else tensor.shape)]
            entries.add(name=tensor.name, data_type=f"TYPE_{np_to_triton_dtype(tensor.dtype)}", dims=dims)
    return text_format.MessageToString(config, use_short_repeated_primitives=True)


def _copy_graph(source: Path, target: Path) -> None:
    """With its weights, which an exporter may have put in files of their own."""
    graph = onnx.load(source)
    size = sum(len(constant.raw_data) for constant in graph.graph.initializer)
    onnx.save(graph, target, save_as_external_data=size > MAX_INLINE_BYTES, location="weights")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Triton's --model-repository.")],
    device: Annotated[
        Device, typer.Option(help="gpu: the ONNX backend, with dynamic batching. cpu: the Python backend.")
    ],
    depth_model: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", envvar="SCALIX_DEPTH_MODEL", help="As for `scalix serve depth`."),
    ] = None,
) -> None:
    """Write the depth model as a Triton model repository."""
    try:
        for written in write_repository(folder, device, depth_model):
            print(f"Wrote {written}")
    except ScalixError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: cannot write {folder}: {error.strerror}")


if __name__ == "__main__":
    typer.run(command)
