"""Two small heads that need no depth: which way is up, and what can move."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from scalix_depth.grid import CELLS, GEOMETRY_CHANNELS
from scalix_depth.network.cues import LEAST_UP_SIGMA, TYPICAL_LOG_UP_SIGMA
from scalix_depth.network.doubt import LOOK
from scalix_depth.network.encoder import FEATURES
from scalix_depth.training.data.batches import best_device, fastest_dtype, grouped, load_batch
from scalix_depth.training.data.features import View
from scalix_depth.training.data.places import FOLDS
from scalix_depth.training.descent import Schedule, descend
from scalix_depth.training.layers import Conv, looked, unfold

UP_WIDTH, MOVABLE_WIDTH = 48, 32  # channels
UP_DROPOUT, MOVABLE_DROPOUT = 0.2, 0.3
UP_PLAN, MOVABLE_PLAN = Schedule("Which way is up", 12, 3e-3, 0.3), Schedule("What can move", 12, 4e-3, 0.3)
UP_WITHIN = 1 - math.exp(-2)  # share of a Gaussian in the plane that lies inside twice its sigma


class UpHead(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.look, self.rays = nn.Linear(FEATURES, UP_WIDTH), nn.Linear(GEOMETRY_CHANNELS, UP_WIDTH)
        self.mix, self.out = nn.Linear(2 * UP_WIDTH, 2 * UP_WIDTH), nn.Linear(2 * UP_WIDTH, 4)

    def forward(self, features: Tensor, geometry: Tensor) -> tuple[Tensor, Tensor]:
        seen = looked(self.look, features, UP_DROPOUT)
        patches = F.gelu(seen[:, 1:] + self.rays(geometry.flatten(2).mT))
        x = self.out(F.gelu(self.mix(torch.cat([patches.mean(1), F.gelu(seen[:, 0])], 1))))
        return F.normalize(x[:, :3]), (x[:, 3] + TYPICAL_LOG_UP_SIGMA).exp() + LEAST_UP_SIGMA


class MovableHead(nn.Module):
    """It gives logits. It reads only the late blocks: on a hundred photos, the early ones overfit."""

    def __init__(self) -> None:
        super().__init__()
        self.look, self.spread = nn.Linear(LOOK, MOVABLE_WIDTH), Conv(MOVABLE_WIDTH, 4)

    def forward(self, features: Tensor, geometry: Tensor) -> Tensor:
        seen = looked(self.look, features[:, 1:, -LOOK:], MOVABLE_DROPOUT).unflatten(1, geometry.shape[2:])
        logits = unfold(self.spread(F.gelu(seen)), 2).permute(0, 3, 1, 2)
        return F.interpolate(logits, scale_factor=CELLS // 2, mode="bilinear")[:, 0]


def fit_cues(views: Sequence[View], folds: Mapping[str, int], states: Path) -> dict[str, Tensor]:
    """The weights of each head that the views can teach, by their names in a model file."""
    heads = nn.ModuleDict()
    if turned := [view for view in views if view.turned]:
        upright = [view for view in views if view.teaches_up and not view.turned]
        chosen = turned + upright[:: max(len(upright) // len(turned), 1)]
        last = [view for view in chosen if folds[view.frame.place] == FOLDS - 1]
        heads["up"] = up = UpHead().to(best_device())
        fit_up(up, [view for view in chosen if view not in last], last, UP_PLAN, states / "up.pt")
    if outlined := [view for view in views if view.frame.outlined]:
        heads["movable"] = movable = MovableHead().to(best_device())
        fit_movable(movable, outlined, MOVABLE_PLAN, states / "movable.pt")
    return dict(heads.state_dict(prefix="heads."))


def fit_up(head: UpHead, seen: Sequence[View], unseen: Sequence[View], plan: Schedule, state: Path) -> None:
    """The sigma's level is then set on `unseen`, since errors on fitted views are too small."""
    device = next(head.parameters()).device

    def errors(group: list[View]) -> tuple[Tensor, Tensor]:
        batch = load_batch(group, device, fastest_dtype(device))
        up, sigma = head(batch.features, batch.geometry)
        return (up - batch.up).norm(dim=1), sigma

    def loss(group: list[View]) -> Tensor:
        error, sigma = errors(group)
        # The NLL of a Laplace law in the plane, weighted so that the views it is unsure of still teach it.
        return (math.sqrt(3) * error / sigma + 2 * sigma.log()) * sigma.detach().sqrt()

    descend(head, loss, seen, plan, state)
    if unseen:
        with torch.no_grad():
            ratios = torch.cat([torch.div(*errors(group)) for group in grouped(unseen, (0,))])
            head.out.bias[3] += (ratios.quantile(UP_WITHIN) / 2).log().relu()


def fit_movable(head: MovableHead, views: Sequence[View], plan: Schedule, state: Path) -> None:
    device = next(head.parameters()).device

    def loss(group: list[View]) -> Tensor:
        batch = load_batch(group, device, fastest_dtype(device))
        logits, known = head(batch.features, batch.geometry), batch.movable >= 0
        losses = F.binary_cross_entropy_with_logits(logits, batch.movable.relu(), reduction="none")
        return (losses * known).mean((1, 2))

    descend(head, loss, views, plan, state)
