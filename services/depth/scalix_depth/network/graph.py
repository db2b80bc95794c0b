"""A small builder for ONNX graphs, whose layers take their weights by PyTorch's names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from scalix_core.arrays import Array

# Old enough for Triton's ONNX Runtime, new enough for LayerNormalization.
OPSET = 18
IR_VERSION = 8
CONTRIB = "com.microsoft"  # ONNX Runtime's fused operators
NORM_EPSILON = 1e-6

Value = str | Array | float | list[int]
"""A tensor of the graph by name, or a constant: a float is float32 and a list is int64."""


class Graph:
    def __init__(self, weights: Mapping[str, Array]) -> None:
        self.weights = weights
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []
        self._inputs: list[onnx.ValueInfoProto] = []
        self._outputs: list[onnx.ValueInfoProto] = []

    def input(self, name: str, dtype: type, shape: Sequence[int | str]) -> str:
        element = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
        self._inputs.append(helper.make_tensor_value_info(name, element, shape))
        return name

    def output(self, name: str, value: str, shape: Sequence[int | str]) -> None:
        self._nodes.append(helper.make_node("Identity", [value], [name]))
        self._outputs.append(helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape))

    def __call__(self, operator: str, *inputs: Value, domain: str = "", **attributes: Any) -> str:
        name = f"{operator}_{len(self._nodes)}"
        names = [self._named(value) for value in inputs]
        self._nodes.append(helper.make_node(operator, names, [name], name, domain=domain, **attributes))
        return name

    def model(self) -> onnx.ModelProto:
        graph = helper.make_graph(self._nodes, "scalix", self._inputs, self._outputs, self._constants)
        opsets = [helper.make_opsetid("", OPSET), helper.make_opsetid(CONTRIB, 1)]
        return helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)

    def linear(self, x: str, name: str) -> str:
        return self("Add", self("MatMul", x, self.weights[f"{name}.weight"].T), self.weights[f"{name}.bias"])

    def conv(self, x: str, name: str, stride: int = 1) -> str:
        """A 3×3 convolution, whose weight is stored as a matrix: outputs by (row, column, input)."""
        weight = self.weights[f"{name}.weight"]
        kernel = weight.reshape(len(weight), 3, 3, -1).transpose(0, 3, 1, 2)
        return self("Conv", x, kernel, self.weights[f"{name}.bias"], pads=[1] * 4, strides=[stride] * 2)

    def normalise(self, x: str, width: int) -> str:
        """Layer normalisation with no gain or offset of its own."""
        ones, zeros = np.ones(width, np.float32), np.zeros(width, np.float32)
        return self("LayerNormalization", x, ones, zeros, epsilon=NORM_EPSILON)

    def gelu(self, x: str) -> str:
        return self("Gelu", x, domain=CONTRIB)

    def enlarge(self, maps: str, factor: int) -> str:
        return self("Resize", maps, "", np.array([1.0, 1.0, factor, factor]), mode="linear")

    def slice(self, x: str, axis: int, start: int, end: int = 2**31) -> str:
        return self("Slice", x, [start], [end], [axis])

    def to_tokens(self, maps: str) -> str:
        """(B, C, H, W) to (B, H·W, C)."""
        return self("Transpose", self("Reshape", maps, [0, 0, -1]), perm=[0, 2, 1])

    def to_maps(self, tokens: str, grid: str) -> str:
        """(B, H·W, C) to (B, C, H, W), where `grid` holds H and W."""
        shape = self("Concat", [0, 0], grid, axis=0)
        return self("Reshape", self("Transpose", tokens, perm=[0, 2, 1]), shape)

    def _named(self, value: Value) -> str:
        if isinstance(value, str):
            return value
        array = np.asarray(value, np.int64 if isinstance(value, list) else None)
        name = f"constant_{len(self._constants)}"
        self._constants.append(
            numpy_helper.from_array(array.astype(np.float32) if array.dtype.kind == "f" else array, name)
        )
        return name
