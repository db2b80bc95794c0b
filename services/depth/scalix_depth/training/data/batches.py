"""Cached views as tensors. The views of one batch have one shape."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from safetensors.numpy import load_file
from torch import Tensor

from scalix_depth.training.data.features import LEVELS, View

BATCH = 8


@dataclass(frozen=True)
class Batch:
    features: Tensor  # (B, 1 + h·w, FEATURES)
    geometry: Tensor  # (B, GEOMETRY_CHANNELS, h, w)
    truth: Tensor  # (B, 4h, 4w) metres, 0 for none, infinite for sky
    up: Tensor  # (B, 3), zeros for unknown
    movable: Tensor  # like `truth`: 1 or 0, and -1 for unknown
    base_depth: Tensor | None  # like `truth`, from another model


def grouped(views: Sequence[View], seed: Sequence[int]) -> list[list[View]]:
    """One pass over the views, shuffled by the seed."""
    rng = np.random.default_rng(seed)
    by_grid = defaultdict(list)
    for index in rng.permutation(len(views)):
        by_grid[views[index].grid].append(views[index])
    groups = [same[i : i + BATCH] for same in by_grid.values() for i in range(0, len(same), BATCH)]
    return [groups[index] for index in rng.permutation(len(groups))]


def load_batch(views: Sequence[View], device: torch.device, dtype: torch.dtype = torch.float32) -> Batch:
    files = [load_file(view.path) for view in views]
    stacked = {key: torch.from_numpy(np.stack([file[key] for file in files])).to(device) for key in files[0]}
    gains = torch.tensor([view.frame.gain for view in views], device=device)
    features = stacked["features"].to(dtype).div_(LEVELS)
    truth, movable = stacked["truth"] * gains[:, None, None], stacked["movable"].float()
    return Batch(features, stacked["geometry"], truth, stacked["up"], movable, stacked.get("depth"))


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def fastest_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 is several times faster than float32 where the hardware has it, and far slower elsewhere."""
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        native = torch.cpu.get_capabilities().get("avx512_bf16", False)
    return torch.bfloat16 if native else torch.float32
