"""The variance heads as an ONNX graph. `training.heads` is the same in PyTorch."""

from scalix_depth.grid import CELLS
from scalix_depth.network.decoder import TYPICAL
from scalix_depth.network.graph import Graph

EDGE_WINDOWS = (3, 7)  # cells a side, in which the nearest and farthest neighbour are sought
EDGE_FLOOR = 0.02  # of log depth; a smaller step counts as flat
TYPICAL_LOG_SIGMA = -2.3  # where an untrained head starts
LEAST_SIGMA = 0.01  # relative


def add_pixel_head(g: Graph, name: str, features: str, geometry: str, log_depth: str) -> str:
    """Relative sigma (B, 1, 4h, 4w)."""
    context = g.gelu(g.conv(_looked(g, name, features, geometry), f"{name}.spread"))
    context = g.to_maps(g.linear(g.to_tokens(context), f"{name}.context"), g("Shape", geometry, start=2))
    cues = [g("Sub", log_depth, TYPICAL)]
    for window in EDGE_WINDOWS:
        for signed in (log_depth, g("Neg", log_depth)):
            extreme = g("MaxPool", signed, kernel_shape=[window] * 2, pads=[window // 2] * 4)
            cues.append(g("Log", g("Add", g("Div", g("Sub", extreme, signed), EDGE_FLOOR), 1.0)))
    x = g.to_tokens(g("Concat", g.enlarge(context, CELLS), *cues, axis=1))
    x = g.linear(g.gelu(g.linear(x, f"{name}.mix")), f"{name}.out")
    return _sigma(g, g.to_maps(x, g("Shape", log_depth, start=2)))


def add_scale_head(g: Graph, features: str, geometry: str, log_depth: str) -> str:
    """Relative sigma (B, 1), which `network.doubt` then corrects."""
    x = _looked(g, "heads.scale", features, geometry)
    for layer in ("first", "second"):
        x = g.gelu(g.conv(x, f"heads.scale.{layer}", stride=2))
    pooled = [g("ReduceMean", maps, [2, 3], keepdims=0) for maps in (x, g("Sub", log_depth, TYPICAL))]
    x = g.gelu(g.linear(g("Concat", *pooled, axis=1), "heads.scale.mix"))
    return _sigma(g, g.linear(x, "heads.scale.out"))


def _looked(g: Graph, name: str, features: str, geometry: str) -> str:
    seen = g.linear(g.slice(features, 1, 1), f"{name}.look")
    x = g.gelu(g("Add", seen, g.linear(g.to_tokens(geometry), f"{name}.rays")))
    return g.to_maps(x, g("Shape", geometry, start=2))


def _sigma(g: Graph, x: str) -> str:
    return g("Add", g("Exp", g("Add", x, TYPICAL_LOG_SIGMA)), LEAST_SIGMA)
