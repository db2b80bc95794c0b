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
    INT8 = "int8"  # signed weights: the fastest
    UINT8 = "uint8"  # the same numbers stored unsigned, for a CPU whose signed kernel would still saturate
    FLOAT = "float"  # for GPUs


def best_precision() -> Precision:
    if CUDA in providers():
        return Precision.FLOAT
    return Precision.INT8 if multiplies_exactly(np.int8) else Precision.UINT8


def quantisation_step(weight: Array) -> Array:
    """For each row of a matrix with an even number of columns.

    Without VNNI, x86 adds each two neighbouring unsigned-by-signed products in 16 bits. Keeping the sum of
    two weights within 8 bits too costs under half a bit, and spares the slower unsigned kernel.
    """
    pairs = weight[:, ::2] + weight[:, 1::2]
    return np.maximum(np.abs(weight).max(axis=1), np.abs(pairs).max(axis=1)) / 127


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
    """With the largest weights that `quantisation_step` allows. A kernel that adds other pairs overflows."""
    (product,) = _probe(weight_type, (CPU,)).run(None, {"x": np.ones((PROBE_LENGTH,) * 2, np.float32)})
    return bool(np.allclose(product, PROBE_LENGTH / 2, rtol=0.001))


def _probe(weight_type: type, wanted: tuple[str, ...]) -> onnxruntime.InferenceSession:
    g = Graph({})
    x = g.input("x", np.float32, (PROBE_LENGTH, PROBE_LENGTH))
    first = np.random.default_rng(0).integers(2, size=(PROBE_LENGTH // 2, 1, PROBE_LENGTH))
    weight: Array = (127 * np.hstack([first, 1 - first])).reshape(PROBE_LENGTH, -1).astype(weight_type)
    g.output("y", g("DynamicQuantizeMatMul", x, weight, 1 / 127, domain=CONTRIB), weight.shape)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(g.model().SerializeToString(), options, list(wanted))
