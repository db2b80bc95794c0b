"""The variance heads in PyTorch. They read the encoder's features and a depth map from any model."""

from functools import reduce

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from scalix_depth.grid import CELLS, GEOMETRY_CHANNELS
from scalix_depth.network.decoder import TYPICAL
from scalix_depth.network.encoder import FEATURES
from scalix_depth.network.heads import EDGE_FLOOR, EDGE_WINDOWS, LEAST_SIGMA, TYPICAL_LOG_SIGMA
from scalix_depth.training.doubt import Doubt
from scalix_depth.training.layers import Conv, looked

# Only a few hundred frames are held out for the heads, so they are narrow and drop much.
HIDDEN, CONTEXT = 16, 4  # channels
DROPOUT = 0.5


class Head(nn.Module):
    def __init__(self, pooled: int) -> None:
        super().__init__()
        self.look, self.rays = nn.Linear(FEATURES, HIDDEN), nn.Linear(GEOMETRY_CHANNELS, HIDDEN)
        self.mix, self.out = nn.Linear(pooled, HIDDEN), nn.Linear(HIDDEN, 1)
        nn.init.zeros_(self.out.weight)
        nn.init.zeros_(self.out.bias)

    def patches(self, features: Tensor, geometry: Tensor) -> Tensor:
        seen = looked(self.look, features, DROPOUT)[:, 1:].unflatten(1, geometry.shape[2:])
        return F.gelu(seen + self.rays(geometry.permute(0, 2, 3, 1)))

    def sigma(self, x: Tensor) -> Tensor:
        return (self.out(F.gelu(self.mix(x)))[..., 0] + TYPICAL_LOG_SIGMA).exp() + LEAST_SIGMA


class PixelHead(Head):
    """Relative sigma for each cell. Depth errs most beside a step in depth, so it is shown the steps."""

    def __init__(self) -> None:
        super().__init__(CONTEXT + 1 + 2 * len(EDGE_WINDOWS))
        self.spread, self.context = Conv(HIDDEN, HIDDEN), nn.Linear(HIDDEN, CONTEXT)

    def forward(self, features: Tensor, geometry: Tensor, log_depth: Tensor) -> Tensor:
        context = self.context(F.gelu(self.spread(self.patches(features, geometry))))
        context = F.interpolate(context.permute(0, 3, 1, 2), scale_factor=CELLS, mode="bilinear")
        signed = torch.stack([log_depth, -log_depth], 1)
        steps = [_largest(signed, window) - signed for window in EDGE_WINDOWS]
        cues = [log_depth[:, None] - TYPICAL, *((step / EDGE_FLOOR).log1p() for step in steps)]
        return self.sigma(torch.cat([maps.permute(0, 2, 3, 1) for maps in (context, *cues)], -1))


class ScaleHead(Head):
    """One relative sigma for the frame: strided convolutions, pooling and an MLP."""

    def __init__(self) -> None:
        super().__init__(HIDDEN + 1)
        self.first, self.second = Conv(HIDDEN, HIDDEN, stride=2), Conv(HIDDEN, HIDDEN, stride=2)

    def forward(self, features: Tensor, geometry: Tensor, log_depth: Tensor) -> Tensor:
        x = F.gelu(self.second(F.gelu(self.first(self.patches(features, geometry)))))
        return self.sigma(torch.cat([x.mean((1, 2)), log_depth.mean((1, 2))[:, None] - TYPICAL], 1))


class Heads(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.pixel, self.scale = PixelHead(), ScaleHead()
        self.direct = PixelHead()  # the paper's ablation: all of the error as if it were independent
        self.doubt = Doubt()


def _largest(maps: Tensor, window: int) -> Tensor:
    """What max_pool2d gives with stride 1, many times faster on a CPU."""
    maps = F.pad(maps, [window // 2] * 4, value=-torch.inf)
    for axis in (2, 3):
        length = maps.shape[axis] - window + 1
        maps = reduce(torch.maximum, (maps.narrow(axis, start, length) for start in range(window)))
    return maps
