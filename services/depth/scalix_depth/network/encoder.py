"""The frozen DINOv2 ViT-S/14 as an ONNX graph, in 8-bit integers or in floats."""

from collections.abc import Mapping

import numpy as np
from onnx import TensorProto

from scalix_core.arrays import Array
from scalix_depth.grid import PATCH
from scalix_depth.network.graph import CONTRIB, Graph
from scalix_depth.network.precision import Precision, quantisation_step

WIDTH = 384
HEADS = 6
BLOCKS = 12
TAPPED_BLOCKS = (2, 5, 8, 11)
FEATURES = WIDTH * len(TAPPED_BLOCKS)
POSITION_GRID = 37  # patches a side that the position embedding was trained with
RGB_MEAN = np.array([123.675, 116.28, 103.53])
RGB_STD = np.array([58.395, 57.12, 57.375])
LEAST_PEAK = 0.2  # GELU never falls below -0.17, so dividing by this or more keeps a token within ±1


def spreading_rotation(size: int) -> Array:
    """An orthogonal matrix that spreads each channel over all of them, and leaves their mean alone.

    A few of DINOv2's channels are twenty times the rest and would use up the 8-bit range. Layer
    normalisation commutes with this rotation, so it folds into the weights and costs nothing to run.
    Our trained weights read features in this basis: changing it needs a new model format.
    """
    k = np.arange(size)
    cosines = np.cos(np.pi * np.outer(k, k + 0.5) / size)
    cosines /= np.linalg.norm(cosines, axis=1, keepdims=True)
    signs = np.array([1 if pow(int(i), 504, 1009) <= 1 else -1 for i in k])  # squares modulo a prime
    return ((cosines.T * signs) @ cosines).astype(np.float32)


def add_encoder(g: Graph, image: str, weights: Mapping[str, Array], precision: Precision) -> str:
    """Features (B, 1 + h·w, FEATURES), class token first, of RGB images (B, H, W, 3) in uint8."""
    # In float32 the folded weights would round to other integers with another BLAS, or count of its threads.
    rotation = spreading_rotation(WIDTH).astype(float)
    x = _embed(g, image, weights, rotation)
    taps = []
    for index in range(BLOCKS):
        prefix = f"encoder.layer.{index}."
        block = {k.removeprefix(prefix): w.astype(float) for k, w in weights.items() if k.startswith(prefix)}
        x = _block(g, x, block, rotation, precision)
        if index in TAPPED_BLOCKS:
            taps.append(g.normalise(x, WIDTH))
    return g("Concat", *taps, axis=2)


def _embed(g: Graph, image: str, weights: Mapping[str, Array], rotation: Array) -> str:
    x = g("Transpose", g("Cast", image, to=TensorProto.FLOAT), perm=[0, 3, 1, 2])
    x = g("Div", g("Sub", x, RGB_MEAN.reshape(3, 1, 1)), RGB_STD.reshape(3, 1, 1))
    kernel = np.tensordot(rotation, weights["embeddings.patch_embeddings.projection.weight"], 1)
    bias = rotation @ weights["embeddings.patch_embeddings.projection.bias"]
    x = g("Conv", x, kernel, bias, strides=[PATCH, PATCH])
    grid = g("Shape", x, start=2)

    # Bicubic resizing is separable. As two matrix products it is far faster than Resize.
    positions = weights["embeddings.position_embeddings"][0] @ rotation.T
    sizes = (g("Concat", g.slice(grid, 0, i, i + 1), [POSITION_GRID], axis=0) for i in range(2))
    rows, columns = (g("Resize", np.eye(POSITION_GRID), "", "", size, mode="cubic") for size in sizes)
    resized = g("MatMul", rows, positions[1:].reshape(POSITION_GRID, -1))
    resized = g("MatMul", columns, g("Reshape", resized, [-1, POSITION_GRID, WIDTH]))
    patches = g("Add", g.to_tokens(x), g("Reshape", resized, [-1, WIDTH]))

    first = weights["embeddings.cls_token"] @ rotation.T + positions[0]
    first = g("Expand", first, g("Concat", g("Shape", x, end=1), [1, 1], axis=0))
    return g("Concat", first, patches, axis=1)


def _block(g: Graph, x: str, block: Mapping[str, Array], rotation: Array, precision: Precision) -> str:
    def reading(norm: str, name: str) -> tuple[Array, Array]:
        weight, bias = block[f"{name}.weight"], block[f"{name}.bias"]
        return weight * block[f"{norm}.weight"] @ rotation.T, bias + weight @ block[f"{norm}.bias"]

    def writing(name: str, gain: str) -> tuple[Array, Array]:
        scaled = rotation * block[f"{gain}.lambda1"]
        return scaled @ block[f"{name}.weight"], scaled @ block[f"{name}.bias"]

    normal = g.normalise(x, WIDTH)
    projections = (reading("norm1", f"attention.attention.{name}") for name in ("query", "key", "value"))
    inputs = [_dense(g, normal, weight, bias, precision) for weight, bias in projections]
    attended = g("MultiHeadAttention", *inputs, num_heads=HEADS, domain=CONTRIB)
    x = g("Add", x, _dense(g, attended, *writing("attention.output.dense", "layer_scale1"), precision))

    hidden = _dense(g, g.normalise(x, WIDTH), *reading("norm2", "mlp.fc1"), precision)
    hidden = g.gelu(hidden)
    weight, bias = writing("mlp.fc2", "layer_scale2")
    if precision is Precision.FLOAT:
        return g("Add", x, _dense(g, hidden, weight, bias, precision))
    # No rotation passes through GELU, so here each token gets an 8-bit range of its own.
    peak = g("Max", g("ReduceMax", hidden, [-1]), LEAST_PEAK)
    change = _dense(g, g("Div", hidden, peak), weight, np.zeros_like(bias), precision)
    return g("Add", x, g("Add", g("Mul", change, peak), bias))


def _dense(g: Graph, x: str, weight: Array, bias: Array, precision: Precision) -> str:
    if precision is Precision.FLOAT:
        return g("Add", g("MatMul", x, weight.T), bias)
    step = quantisation_step(weight)
    levels = np.round(weight.T / step)
    dtype, zero = (np.int8, 0) if precision is Precision.INT8 else (np.uint8, 128)
    stored, zeros = (levels + zero).astype(dtype), np.full(len(step), zero, dtype)
    return g("DynamicQuantizeMatMul", x, stored, step, zeros, bias, domain=CONTRIB)
