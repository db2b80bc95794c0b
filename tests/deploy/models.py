"""Other people's depth models, in small."""

import numpy as np

from scalix_depth.foreign import load_foreign
from scalix_depth.network.graph import Graph
from scalix_depth.weights import BUILT_IN, load_weights, save_weights
from tests.depth.toys import write_toy_model


def write_described(folder, gain=0.03):
    model = write_toy_model(folder / "toy.onnx", shape=(1, 3, 120, 160), gain=gain)
    model.with_suffix(".yaml").write_text("{width: 160, height: 120, canonical_focal: null}")
    return model


def write_with_heads(folder):
    """As `scalix train --base` writes it, but with the built-in network's heads."""
    heads = {
        name: array for name, array in load_weights(BUILT_IN).arrays.items() if name.startswith("heads.")
    }
    save_weights(folder / "model.safetensors", heads, load_foreign(str(write_described(folder))).record())
    return folder / "model.safetensors"


def write_free_axes(folder, output_shape):
    """A graph that takes any batch and size, and squeezes its output down to the axes given."""
    g = Graph({})
    x = g.slice(g.input("image", np.float32, ("batch", 3, "rows", "columns")), 1, 0, 1)
    g.output("depth", g("Squeeze", x, [1] if len(output_shape) == 3 else [0, 1]), output_shape)
    (folder / "free.onnx").write_bytes(g.model().SerializeToString())
    (folder / "free.yaml").write_text("{width: 160, height: 120, canonical_focal: null}")
    return folder / "free.onnx"
