"""Runs the ONNX graph beside it on a CPU, as `model.py` of a Triton model.

Triton's own Python runs this file. It has NumPy and ONNX Runtime, and no Scalix.
"""

import json
import os
from pathlib import Path
from typing import Any

import onnxruntime
import triton_python_backend_utils as backend

MAX_THREADS = 4  # a container sees all the cores of its host, however few it may use


class TritonPythonModel:
    def initialize(self, arguments: dict[str, str]) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = min(os.cpu_count() or 1, MAX_THREADS)
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        path = Path(__file__).with_name("model.onnx")
        self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
        self._outputs = [output["name"] for output in json.loads(arguments["model_config"])["output"]]

    def execute(self, requests: list[Any]) -> list[Any]:
        return [self._answer(request) for request in requests]

    def _answer(self, request: Any) -> Any:
        inputs = {tensor.name(): tensor.as_numpy() for tensor in request.inputs()}
        try:
            arrays = self._session.run(self._outputs, inputs)
        except Exception as error:  # ONNX Runtime's errors share no base class
            return backend.InferenceResponse(error=backend.TritonError(str(error)))
        return backend.InferenceResponse(list(map(backend.Tensor, self._outputs, arrays)))
