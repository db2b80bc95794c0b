"""Gradient descent over cached views, which picks up where it was stopped."""

import io
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor, nn

from scalix_depth.cache import write_whole
from scalix_depth.training.data.batches import BATCH, grouped
from scalix_depth.training.data.features import View
from scalix_depth.training.muon import Muon
from scalix_depth.training.progress import track

BATCHES_A_STEP = 3  # a batch has one shape and so mostly one source; a step should see more
WARM_UP = 60  # steps, or a tenth of a short run
COOL_DOWN = 0.6  # share of the steps in which the rate falls to zero
GRADIENT_LIMIT = 1.0
SAVE_EVERY = 30.0  # seconds
LEAST_MUON_SIDE = 32  # thinner matrices, such as output layers, do better with AdamW


@dataclass(frozen=True)
class Schedule:
    title: str
    epochs: int
    rate: float
    decay: float  # of the weights


def descend(
    module: nn.Module,
    loss: Callable[[list[View]], Tensor],
    views: Sequence[View],
    plan: Schedule,
    state: Path,
) -> None:
    """Minimise `loss`, which gives a value for each view. `state` is the checkpoint, read if it exists."""
    groups = [group for epoch in range(plan.epochs) for group in grouped(views, (epoch, len(views)))]
    steps = [groups[i : i + BATCHES_A_STEP] for i in range(0, len(groups), BATCHES_A_STEP)]
    optimisers = _optimisers(module, plan)
    parts: list[nn.Module | torch.optim.Optimizer] = [module, *optimisers]
    done = 0
    if state.is_file():
        done, *stored = torch.load(state, map_location="cpu", weights_only=True)
        for part, values in zip(parts, stored, strict=True):
            part.load_state_dict(values)

    module.train()
    saved = time.monotonic()
    for step in track(range(done, len(steps)), plan.title, done=done):
        torch.manual_seed(step)  # so that a resumed run equals an unbroken one
        rising = (step + 1) / min(WARM_UP, len(steps) / 10)
        falling = (1 - step / len(steps)) / COOL_DOWN
        module.zero_grad()
        for group in steps[step]:
            (loss(group).sum() / (BATCH * BATCHES_A_STEP)).backward()
        nn.utils.clip_grad_norm_(module.parameters(), GRADIENT_LIMIT)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = plan.rate * min(rising, 1, falling)
            optimiser.step()
        if time.monotonic() - saved > SAVE_EVERY or step + 1 == len(steps):
            content = io.BytesIO()
            torch.save([step + 1, *(part.state_dict() for part in parts)], content)
            write_whole(state, content.getvalue())
            saved = time.monotonic()
    module.eval()


def _optimisers(module: nn.Module, plan: Schedule) -> list[torch.optim.Optimizer]:
    wide: list[Tensor] = []
    rest: list[Tensor] = []
    for parameter in (p for p in module.parameters() if p.requires_grad):
        is_wide = parameter.ndim == 2 and min(parameter.shape) >= LEAST_MUON_SIDE
        (wide if is_wide else rest).append(parameter)
    adam = torch.optim.AdamW(rest, plan.rate, eps=1e-12, weight_decay=plan.decay, fused=True)
    if not wide:
        return [adam]
    return [adam, Muon(wide, plan.rate, plan.decay)]
