"""Which number format the encoder runs in on this machine."""

from enum import StrEnum

import numpy as np
import onnxruntime

from scalix_core.arrays import Array
from scalix_depth.network.graph import CONTRIB, Graph

PROBE_LENGTH = 64


class Precision(StrEnum):
    INT8 = "int8"  # signed weights: fastest, and exact where the CPU has VNNI or is ARM
    UINT8 = "uint8"  # the same numbers stored unsigned, for CPUs whose signed kernel saturates
    FLOAT = "float"  # for GPUs


def best_precision() -> Precision:
    if "CUDAExecutionProvider" in onnxruntime.get_available_providers():
        return Precision.FLOAT
    return Precision.INT8 if multiplies_exactly(np.int8) else Precision.UINT8


def multiplies_exactly(weight_type: type) -> bool:
    """Without VNNI, x86 adds pairs of unsigned-by-signed products in 16 bits, and large ones overflow."""
    g = Graph({})
    x = g.input("x", np.float32, (PROBE_LENGTH, PROBE_LENGTH))
    weight: Array = np.full((PROBE_LENGTH, PROBE_LENGTH), 127, weight_type)
    g.output("y", g("DynamicQuantizeMatMul", x, weight, 1 / 127, domain=CONTRIB), weight.shape)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(g.model().SerializeToString(), options, ["CPUExecutionProvider"])
    (product,) = session.run(None, {x: np.ones(weight.shape, np.float32)})
    return bool(np.allclose(product, PROBE_LENGTH, rtol=0.01))
