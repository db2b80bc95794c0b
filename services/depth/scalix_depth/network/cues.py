"""The heads for up and for what can move, as an ONNX graph. `training.cues` is the same in PyTorch."""

from scalix_depth.grid import CELLS
from scalix_depth.network.doubt import LOOK
from scalix_depth.network.encoder import FEATURES
from scalix_depth.network.graph import Graph

TYPICAL_LOG_UP_SIGMA = -1.0  # where an untrained head starts
LEAST_UP_SIGMA = 0.03  # radians; the labels of real frames are no better


def add_up_head(g: Graph, features: str, geometry: str) -> tuple[str, str]:
    """A unit vector (B, 3) against gravity, and its sigma (B, 1) in radians about each axis across it."""
    seen = g.linear(features, "heads.up.look")
    patches = g.gelu(g("Add", g.slice(seen, 1, 1), g.linear(g.to_tokens(geometry), "heads.up.rays")))
    summary = g("Flatten", g.gelu(g.slice(seen, 1, 0, 1)))
    x = g("Concat", g("ReduceMean", patches, [1], keepdims=0), summary, axis=1)
    x = g.linear(g.gelu(g.linear(x, "heads.up.mix")), "heads.up.out")
    direction = g.slice(x, 1, 0, 3)
    sigma = g("Add", g("Exp", g("Add", g.slice(x, 1, 3), TYPICAL_LOG_UP_SIGMA)), LEAST_UP_SIGMA)
    return g("Div", direction, g("ReduceL2", direction, [1])), sigma


def add_movable_head(g: Graph, features: str, geometry: str) -> str:
    """The probability (B, 1, 4h, 4w) of a person, a vehicle or an animal."""
    seen = g.gelu(g.linear(g.slice(g.slice(features, 2, FEATURES - LOOK), 1, 1), "heads.movable.look"))
    logits = g.conv(g.to_maps(seen, g("Shape", geometry, start=2)), "heads.movable.spread")
    logits = g.enlarge(g("DepthToSpace", logits, blocksize=2), CELLS // 2)
    # ONNX Runtime's sigmoid is an approximation, which may pass 0 or 1 by a rounding error.
    return g("Clip", g("Sigmoid", logits), 0.0, 1.0)
