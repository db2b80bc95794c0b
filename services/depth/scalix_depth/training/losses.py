"""What the decoder and the variance heads minimise. Maps are (B, H, W); a loss is one value a frame."""

import math

import torch
from torch import Tensor

from scalix_depth.training.data.frames import SKY_DEPTH

SKY_WEIGHT = 0.3
SCALE_WEIGHT = 0.5  # a frame's scale error costs more than its share of the pixel errors
INLIER_ERROR = 0.1  # of log depth; pixels that err by more count less towards the frame's scale
STEEPEST = 1.0  # of log depth; past it the relative error goes on in a straight line
SLOPE_WEIGHT = 0.5
SLOPE_STRIDES = (1, 4)  # cells


def labelled(truth: Tensor) -> Tensor:
    return (truth > 0) & truth.isfinite()


def masked_mean(values: Tensor, mask: Tensor) -> Tensor:
    return (values * mask).sum((1, 2)) / mask.sum((1, 2)).clamp(min=1)


def _robust_mean(error: Tensor, mask: Tensor) -> Tensor:
    """Cauchy-weighted, as the estimator finds a frame's scale. Edges pull a plain mean to one side."""
    weight = mask
    for _ in range(2):
        centre = masked_mean(error.detach(), weight)[:, None, None]
        weight = mask / (1 + ((error.detach() - centre) / INLIER_ERROR) ** 2)
    return masked_mean(error, weight)


def depth_loss(log_depth: Tensor, truth: Tensor) -> Tensor:
    """Absolute error of log depth, of its shape, slopes and mean; and sky that is not far away."""
    valid = labelled(truth)
    error = log_depth - torch.where(valid, truth, 1).log()
    mask = valid.float()
    scale = _robust_mean(error, mask)
    shape = error - scale[:, None, None]
    # Relative, not log, error: at an edge it prefers the nearer side, which is where a corner belongs.
    relative = shape.clamp(max=STEEPEST).expm1().abs() + math.exp(STEEPEST) * (shape - STEEPEST).relu()
    loss = masked_mean(error.abs() + relative, mask) / 2 + SCALE_WEIGHT * scale.abs()
    for stride in SLOPE_STRIDES:
        e, m = error[:, ::stride, ::stride], mask[:, ::stride, ::stride]
        across = masked_mean(e.diff(dim=2).abs(), m[:, :, 1:] * m[:, :, :-1])
        down = masked_mean(e.diff(dim=1).abs(), m[:, 1:] * m[:, :-1])
        loss = loss + SLOPE_WEIGHT * (across + down) / 2
    too_near = (math.log(SKY_DEPTH) - log_depth).relu() * truth.isinf()
    return loss + SKY_WEIGHT * too_near.mean((1, 2))


def correlated_nll(
    error: Tensor, depth: Tensor, variance: Tensor, scale_variance: Tensor, mask: Tensor
) -> Tensor:
    """eᵀΣ⁻¹e + log|Σ| for Σ = σs² d dᵀ + diag(σd²), over the masked pixels, in O(N) by Sherman–Morrison."""
    weight = mask / variance
    information = (weight * depth**2).sum((1, 2)).clamp(min=1e-6)  # a frame may have no pixels
    # The textbook form subtracts two sums that are each huge when the scale is off. Taking the best
    # scale out first gives the same value from terms that are all positive.
    scale = (weight * depth * error).sum((1, 2)) / information
    rest = (weight * (error - scale[:, None, None] * depth) ** 2 + mask * variance.log()).sum((1, 2))
    return rest + scale**2 / (scale_variance + 1 / information) + torch.log1p(scale_variance * information)


def independent_nll(error: Tensor, variance: Tensor, mask: Tensor) -> Tensor:
    """The same with no scale term: the paper's "direct" variance."""
    return (mask * (error**2 / variance + variance.log())).sum((1, 2))
