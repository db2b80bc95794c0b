"""The two things that are fitted: the decoder, and then the variance heads on its errors."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import torch
from torch import Tensor

from scalix_depth.model import heads_input
from scalix_depth.training.data.batches import Batch, fastest_dtype, load_batch
from scalix_depth.training.data.features import View
from scalix_depth.training.decoder import Decoder
from scalix_depth.training.descent import Schedule, descend
from scalix_depth.training.heads import Heads
from scalix_depth.training.losses import correlated_nll, depth_loss, independent_nll, labelled

STRETCHED_SHARE, STRETCH_SIGMA = 0.3, 0.2  # of the views; log of the factor on their focal length
WORST_RATIO = 2.5  # truth is clipped to this factor from the depth: a few wild labels would set every sigma
SKY_SIGMA = 1.0  # relative, at least


def fit_decoder(decoder: Decoder, views: Sequence[View], plan: Schedule, state: Path) -> None:
    device = next(decoder.parameters()).device
    dtype = fastest_dtype(device)

    def loss(group: list[View]) -> Tensor:
        batch = load_batch(group, device, dtype)
        geometry, truth = _stretched(batch)
        with torch.autocast(device.type, dtype, enabled=dtype != torch.float32):
            log_depth = decoder(batch.features, geometry)
        return depth_loss(log_depth, truth)

    descend(decoder, loss, views, plan, state)


def fit_heads(heads: Heads, depths: Mapping[View, Tensor], plan: Schedule, state: Path) -> None:
    """`depths` has the frozen log depth of each view."""
    device = next(heads.parameters()).device

    def loss(group: list[View]) -> Tensor:
        batch = load_batch(group, device, fastest_dtype(device))
        return heads_loss(heads, batch, torch.stack([depths[view] for view in group]))

    descend(heads, loss, list(depths), plan, state)


def heads_loss(heads: Heads, batch: Batch, log_depth: Tensor) -> Tensor:
    valid = labelled(batch.truth)
    if batch.base_depth is not None:
        valid &= batch.base_depth > 0
    mask, depth = valid.float(), log_depth.exp()
    error = depth - torch.where(valid, batch.truth, depth).clamp(depth / WORST_RATIO, depth * WORST_RATIO)
    inputs = batch.features, batch.geometry, log_depth
    pixel, scale, direct = heads.pixel(*inputs), heads.scale(*inputs), heads.direct(*inputs)

    # Per pixel, so that each frame counts alike. Adam undoes what that does to the scale head's gradient.
    nll = correlated_nll(error, depth, (pixel * depth) ** 2, scale**2, mask)
    nll = (nll + independent_nll(error, (direct * depth) ** 2, mask)) / mask.sum((1, 2)).clamp(min=1)
    too_sure = (math.log(SKY_SIGMA) - pixel.log()).relu() + (math.log(SKY_SIGMA) - direct.log()).relu()
    return nll + (too_sure * batch.truth.isinf()).mean((1, 2))


@torch.no_grad()
def frozen_log_depth(decoder: Decoder, batch: Batch) -> Tensor:
    """That of the base stored in the views, or else the decoder's."""
    if batch.base_depth is not None:
        return torch.from_numpy(heads_input(batch.base_depth.cpu().numpy())).to(batch.truth.device)
    return decoder.eval()(batch.features, batch.geometry)


def _stretched(batch: Batch) -> tuple[Tensor, Tensor]:
    """With k times the focal length, the same image shows a scene k times as deep. This costs no encoding."""
    draws = torch.randn(len(batch.truth), 1, 1) * (torch.rand(len(batch.truth), 1, 1) < STRETCHED_SHARE)
    factor = (STRETCH_SIGMA * draws).exp().to(batch.truth.device)
    geometry = batch.geometry.clone()
    geometry[:, 0] += factor.log()
    geometry[:, 1:4] /= factor[:, None]
    return geometry, batch.truth * factor
