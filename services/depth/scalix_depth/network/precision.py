"""Where the encoder runs on this machine, and in which number format."""

import logging
from contextlib import suppress
from enum import StrEnum
from functools import cache

import numpy as np
import onnxruntime

from scalix_core.arrays import Array
from scalix_depth.network.graph import CONTRIB, Graph

CUDA, CPU = "CUDAExecutionProvider", "CPUExecutionProvider"
PROBE_LENGTH = 64

log = logging.getLogger(__name__)


class Precision(StrEnum):
    INT8 = "int8"  # signed weights: fastest, and exact where the CPU has VNNI or is ARM
    UINT8 = "uint8"  # the same numbers stored unsigned, for CPUs whose signed kernel saturates
    FLOAT = "float"  # for GPUs


def best_precision() -> Precision:
    if CUDA in providers():
        return Precision.FLOAT
    return Precision.INT8 if multiplies_exactly(np.int8) else Precision.UINT8


@cache
def providers() -> tuple[str, ...]:
    """Those that work, best first. onnxruntime-gpu lists CUDA even with no GPU, driver or cuDNN."""
    if CUDA not in onnxruntime.get_available_providers():
        return (CPU,)
    with suppress(Exception):  # ONNX Runtime's errors share no base class; without one it falls back
        session = _probe(np.uint8, (CUDA, CPU))
        if CUDA in session.get_providers():
            return CUDA, CPU
    log.warning("onnxruntime-gpu cannot use a GPU here, so depth runs on the CPU")
    return (CPU,)


def multiplies_exactly(weight_type: type) -> bool:
    """Without VNNI, x86 adds pairs of unsigned-by-signed products in 16 bits, and large ones overflow."""
    (product,) = _probe(weight_type, (CPU,)).run(None, {"x": np.ones((PROBE_LENGTH,) * 2, np.float32)})
    return bool(np.allclose(product, PROBE_LENGTH, rtol=0.01))


def _probe(weight_type: type, wanted: tuple[str, ...]) -> onnxruntime.InferenceSession:
    g = Graph({})
    x = g.input("x", np.float32, (PROBE_LENGTH, PROBE_LENGTH))
    weight: Array = np.full((PROBE_LENGTH, PROBE_LENGTH), 127, weight_type)
    g.output("y", g("DynamicQuantizeMatMul", x, weight, 1 / 127, domain=CONTRIB), weight.shape)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(g.model().SerializeToString(), options, list(wanted))
