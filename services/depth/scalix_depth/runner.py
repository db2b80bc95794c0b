"""Runs an ONNX graph. Everything around it is the same in this process and on Triton."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import onnx
import onnxruntime

from scalix_api.errors import InputError, UnavailableError
from scalix_core.arrays import Array
from scalix_depth.network.precision import providers

FATAL_ONLY = 4  # ONNX Runtime's log level; what it would log also arrives as an exception


class Runner(Protocol):
    def run(self, inputs: dict[str, Array]) -> dict[str, Array]:
        """All the graph's outputs, by name. Thread-safe. Every array has a leading batch axis."""
        ...


@dataclass(frozen=True)
class Tensor:
    name: str
    dtype: np.dtype[Any]
    shape: tuple[int | None, ...]  # None where the graph takes any size


def signature(path: Path) -> tuple[list[Tensor], list[Tensor]]:
    """A graph's inputs and outputs."""
    try:
        graph = onnx.load(path, load_external_data=False).graph
        constants = {constant.name for constant in graph.initializer}
        inputs = [_tensor(value) for value in graph.input if value.name not in constants]
        outputs = [_tensor(value) for value in graph.output]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except Exception:  # protobuf's and onnx's own
        inputs = outputs = []
    if not inputs or not outputs:
        raise InputError(f"{path} is not an ONNX model, or is damaged")
    return inputs, outputs


class OrtRunner:
    def __init__(self, path: Path, threads: int = 1) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.log_severity_level = FATAL_ONLY
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")  # tracking needs the cores
        self._path = path
        try:
            self._session = onnxruntime.InferenceSession(path, options, list(providers()))
        except Exception as error:  # ONNX Runtime's errors share no base class
            raise InputError(f"cannot load {path}: {_one_line(error)}") from None
        self._outputs = [output.name for output in self._session.get_outputs()]

    def run(self, inputs: dict[str, Array]) -> dict[str, Array]:
        try:
            return dict(zip(self._outputs, self._session.run(None, inputs), strict=True))
        except Exception as error:
            raise UnavailableError(f"{self._path.name} failed: {_one_line(error)}") from None


def _tensor(value: onnx.ValueInfoProto) -> Tensor:
    kind = value.type.tensor_type
    shape = tuple(axis.dim_value if axis.dim_value > 0 else None for axis in kind.shape.dim)
    return Tensor(value.name, onnx.helper.tensor_dtype_to_np_dtype(kind.elem_type), shape)


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
