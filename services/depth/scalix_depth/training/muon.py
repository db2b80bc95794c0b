"""Muon: descent with momentum, in which each matrix's step has all its singular values near 1.

PyTorch's own always works in bfloat16. On a CPU without that format, its step takes longer than the gradient.
"""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from scalix_depth.training.data.batches import fastest_dtype

MOMENTUM = 0.9
QUINTIC = (3.4445, -4.7750, 2.0315)  # an odd polynomial that is steep at 0, and keeps values near 1 there
ITERATIONS = 5
ADAM_RMS = 0.2  # of the entries of a typical AdamW step, so that one rate serves both


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Sequence[Tensor], rate: float, decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            if matrix.grad is not None:
                average = self.state[matrix].setdefault("average", torch.zeros_like(matrix))
                average += (1 - MOMENTUM) * (matrix.grad - average)
                direction = _orthogonal((1 - MOMENTUM) * matrix.grad + MOMENTUM * average)
                size = ADAM_RMS * math.sqrt(max(matrix.shape))
                matrix -= group["lr"] * (group["decay"] * matrix + size * direction)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Newton–Schulz, on the shorter side."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    x = (matrix / matrix.norm().clamp(min=1e-7)).to(fastest_dtype(matrix.device))
    linear, cubic, quintic = QUINTIC
    for _ in range(ITERATIONS):
        square = x @ x.T
        x = linear * x + (cubic * square + quintic * square @ square) @ x
    return x.float()
