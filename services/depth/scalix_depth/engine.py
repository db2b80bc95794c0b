"""An image in; depth, its variance for each pixel and the variance of its scale out."""

from pathlib import Path
from typing import Protocol

from scalix_core.messages import DepthEstimate, DepthRequest


class DepthEngine(Protocol):
    def estimate(self, request: DepthRequest) -> DepthEstimate:
        """Thread-safe, stateless and deterministic."""
        ...


def load_engine(model: str | Path | None = None, *, threads: int = 1, direct: bool = False) -> DepthEngine:
    """The built-in network, or the model that `--depth-model` names, run in this process.

    `direct` is the paper's ablation: the whole error is in the pixels' variance, and none in the scale's.
    """
    from scalix_depth.model import load_model  # ONNX Runtime is slow to import, and not every user needs it
    from scalix_depth.runner import OrtRunner

    loaded = load_model(model, direct=direct)
    return loaded.engine({name: OrtRunner(path, threads) for name, path in loaded.graphs.items()})
