"""How far a frame's scale is to be trusted, as an ONNX graph. `training.doubt` is the same in PyTorch."""

import numpy as np

from scalix_depth.network.encoder import FEATURES, WIDTH
from scalix_depth.network.graph import Graph
from scalix_depth.network.heads import LEAST_SIGMA, TYPICAL_LOG_SIGMA

LOOK = 2 * WIDTH  # an image's look is the mean of its patches in the last two tapped blocks
TYPICAL_DISTANCE = 7.0  # from the look of a new room to the nearest prototype
NEAREST_DISTANCE = 2.0  # added in quadrature: a look that was trained on is no proof
TYPICAL_RELIEF = 0.3  # mean distance of log depth from its mean
MOST_SIGMA = 1.0  # relative; "we do not know"
AERIAL_SCORES = (0.3, 0.6)  # between them the least shared sigma rises from nothing to the most
WHITENED_SLOPE = (
    0.25  # format 1: sigma added for each factor of e by which an image is stranger than familiar
)


def add_doubt(g: Graph, features: str, log_depth: str, head_sigma: str) -> tuple[str, str]:
    """The scale's whole relative sigma, and the part of it that a place shares. Both are (B, 1)."""
    look = g("ReduceMean", g.slice(g.slice(features, 2, FEATURES - LOOK), 1, 1), [1], keepdims=0)
    prototypes = g.weights["heads.doubt.prototypes"]
    offsets = g("Add", g("MatMul", look, -2 * prototypes.T), np.square(prototypes).sum(axis=1))
    squared = g("Add", g("ReduceMin", offsets, [1]), g("ReduceSumSquare", look, [1]))
    novelty = g("Log", g("Div", g("Sqrt", g("Add", squared, NEAREST_DISTANCE**2)), TYPICAL_DISTANCE))
    flat = g("Flatten", log_depth)
    relief = g("ReduceMean", g("Abs", g("Sub", flat, g("ReduceMean", flat, [1]))), [1])
    cues = novelty, g("Sub", g("Log", head_sigma), TYPICAL_LOG_SIGMA), g("Sub", relief, TYPICAL_RELIEF)
    sigmas = g("Exp", g.linear(g("Concat", *cues, axis=1), "heads.doubt.law"))
    sigmas = g("Clip", sigmas, LEAST_SIGMA, MOST_SIGMA)

    low, high = AERIAL_SCORES
    aerial = g("Clip", g("Div", g("Sub", g.linear(look, "heads.doubt.aerial"), low), high - low), 0.0, 1.0)
    shared = g("Max", g.slice(sigmas, 1, 1), g("Mul", aerial, MOST_SIGMA))
    return g("ReduceL2", g("Concat", g.slice(sigmas, 1, 0, 1), shared, axis=1), [1]), shared


def add_whitened_doubt(g: Graph, features: str, head_sigma: str) -> str:
    """Format 1 has one sigma (B, 1), which rises with the class token's Mahalanobis distance."""
    summary = g("Flatten", g.slice(g.slice(features, 1, 0, 1), 2, FEATURES - WIDTH))
    novelty = g("Log", g("ReduceSumSquare", g.linear(summary, "heads.whiten"), [1]))
    return g("Add", head_sigma, g("Mul", g("Relu", novelty), WHITENED_SLOPE))
