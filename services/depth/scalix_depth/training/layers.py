"""Layers on maps laid out as (B, H, W, C). Every weight is a matrix, which is what Muon optimises."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from scalix_depth.network.graph import NORM_EPSILON


class Conv(nn.Linear):
    """A 3×3 convolution."""

    def __init__(self, inputs: int, outputs: int, stride: int = 1) -> None:
        super().__init__(9 * inputs, outputs)
        self.stride = stride

    def forward(self, x: Tensor) -> Tensor:
        kernel = self.weight.view(self.out_features, 3, 3, -1).permute(0, 3, 1, 2)
        return F.conv2d(x.permute(0, 3, 1, 2), kernel, self.bias, self.stride, 1).permute(0, 2, 3, 1)


def normalise(x: Tensor) -> Tensor:
    return F.layer_norm(x, x.shape[-1:], eps=NORM_EPSILON)


def unfold(x: Tensor, factor: int) -> Tensor:
    """Trade channels for resolution, in the order of ONNX's DepthToSpace."""
    batch, height, width, _ = x.shape
    blocks = x.reshape(batch, height, width, factor, factor, -1).transpose(2, 3)
    return blocks.reshape(batch, height * factor, width * factor, -1)


def drop(x: Tensor, rate: float, training: bool, axis: int = -1) -> Tensor:
    """Dropout of whole channels, or with `axis` 0 of whole samples. It draws few random numbers."""
    if not training:
        return x
    shape = [len(x)] + [1] * (x.ndim - 1)
    shape[axis] = x.shape[axis]
    return x * ((torch.rand(shape, device=x.device) >= rate) / (1 - rate)).to(x.dtype)


def looked(layer: nn.Linear, features: Tensor, dropout: float) -> Tensor:
    """A layer on the encoder's features, in their number format, with float32 out.

    The batch drops its channels from the weights, which spares a pass over the far larger features.
    """
    weight = drop(layer.weight[None], dropout, layer.training)[0]
    return F.linear(features, weight.to(features.dtype)).float() + layer.bias
