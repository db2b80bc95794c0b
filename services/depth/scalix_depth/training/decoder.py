"""The depth decoder in PyTorch. `network.decoder` is the same in ONNX, and a test holds the two together."""

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from scalix_depth.grid import GEOMETRY_CHANNELS
from scalix_depth.network.decoder import (
    ATTENTION_HEADS,
    COARSE,
    FINE,
    GLOBAL_BLOCKS,
    LOCAL_BLOCKS,
    TYPICAL,
    WIDTH,
)
from scalix_depth.network.encoder import FEATURES
from scalix_depth.network.encoder import WIDTH as TAP
from scalix_depth.training.layers import Conv, drop, looked, normalise, unfold

FEATURE_DROPOUT = 0.1
SUMMARY_DROPOUT = 0.3  # the class token names a room, which invites memorising its size
BLOCK_DROPOUT = 0.1


class LocalBlock(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.spread, self.merge = Conv(WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.merge(F.gelu(self.spread(normalise(x))))


class GlobalBlock(nn.Module):
    """Attention lets a thing of known size set the scale of the whole frame."""

    def __init__(self) -> None:
        super().__init__()
        self.query, self.key, self.value, self.merge = (nn.Linear(COARSE, COARSE) for _ in range(4))
        self.widen, self.narrow = nn.Linear(COARSE, 2 * COARSE), nn.Linear(2 * COARSE, COARSE)

    def forward(self, x: Tensor) -> Tensor:
        normal = normalise(x)
        query, key, value = (
            layer(normal).unflatten(2, (ATTENTION_HEADS, -1)).transpose(1, 2)
            for layer in (self.query, self.key, self.value)
        )
        # On a CPU this is twice as fast as scaled_dot_product_attention.
        attended = (query * key.shape[-1] ** -0.5 @ key.mT).softmax(-1) @ value
        x = x + drop(self.merge(attended.transpose(1, 2).flatten(2)), BLOCK_DROPOUT, self.training, 0)
        return x + drop(self.narrow(F.gelu(self.widen(normalise(x)))), BLOCK_DROPOUT, self.training, 0)


class Decoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.patches, self.summary = nn.Linear(FEATURES, WIDTH), nn.Linear(FEATURES, COARSE)
        self.rays = nn.Linear(GEOMETRY_CHANNELS, WIDTH)
        self.locals = nn.ModuleList(LocalBlock() for _ in range(LOCAL_BLOCKS))
        self.down, self.up = Conv(WIDTH, COARSE, stride=2), nn.Linear(COARSE, 4 * WIDTH)
        self.globals = nn.ModuleList(GlobalBlock() for _ in range(GLOBAL_BLOCKS))
        self.refine, self.detail = nn.Linear(WIDTH, 4 * FINE), Conv(FINE, 4)
        self.early = nn.Linear(TAP, 4 * FINE)  # the first tap still knows where in a patch an edge lies
        self.coarse, self.level = nn.Linear(WIDTH, 1), nn.Linear(COARSE, 1)
        for layer in (self.detail, self.coarse, self.level):
            nn.init.zeros_(layer.weight)

    def forward(self, features: Tensor, geometry: Tensor) -> Tensor:
        """Log depth in metres (B, 4h, 4w), from features (B, 1 + h·w, F) and geometry (B, G, h, w)."""
        height, width = geometry.shape[2:]
        x = (
            looked(self.patches, features, FEATURE_DROPOUT)
            .to(features.dtype)[:, 1:]
            .unflatten(1, (height, width))
        )
        x = self.locals[0](x + self.rays(geometry.permute(0, 2, 3, 1)))

        coarse = self.down(normalise(x))
        summary = self.summary(drop(features[:, :1], SUMMARY_DROPOUT, self.training))
        tokens = torch.cat([summary, coarse.flatten(1, 2)], 1)
        for block in self.globals:
            tokens = block(tokens)
        tokens = normalise(tokens)
        x = x + unfold(self.up(tokens[:, 1:]).unflatten(1, coarse.shape[1:3]), 2)[:, :height, :width]
        for block in self.locals[1:]:
            x = block(x)

        x = normalise(x)
        fine = self.refine(x) + self.early(features[:, 1:, :TAP]).unflatten(1, (height, width))
        detail = unfold(self.detail(F.gelu(unfold(fine, 2))), 2)[..., 0].float()
        with torch.autocast(x.device.type, enabled=False):  # 16 bits would round a depth by 1%
            coarse = F.interpolate(
                self.coarse(x.float()).permute(0, 3, 1, 2), scale_factor=4, mode="bilinear"
            )
            level = self.level(tokens[:, :1].float())
        return detail + coarse[:, 0] + level + TYPICAL + geometry[:, 0, :1, :1]
