"""The scale's two sigmas: a frame's own, which averages out, and the one that its whole place shares.

Both follow three cues: how far the image is from all that was trained on, what the scale head says, and how
much relief there is. The law has eight numbers, few enough to fit on some dozens of places left out.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from scalix_depth.network.doubt import (
    AERIAL_SCORES,
    LOOK,
    MOST_SIGMA,
    NEAREST_DISTANCE,
    TYPICAL_DISTANCE,
    TYPICAL_RELIEF,
)
from scalix_depth.network.heads import LEAST_SIGMA, TYPICAL_LOG_SIGMA
from scalix_depth.training.data.features import View
from scalix_depth.training.novelty import PROTOTYPES

# The log of own and of shared sigma, by novelty, scale head and relief, and then a constant. Data with few
# places, or only like ones, says little about the slopes and keeps these.
PRIOR_LAW = torch.tensor([[1.5, 0.5, 0.0, -2.3], [2.5, 0.2, 0.0, -2.7]])
PRIOR_SIGMA = torch.tensor([0.7, 0.3, 0.5, 0.7])
TAILS = 6.0  # degrees of freedom of Student's law: one place with wrong units must not set every sigma
FRAMES_A_SAMPLE = 12  # a larger place is cut into samples, which share its one vote
ITERATIONS = 100


@dataclass(frozen=True)
class Trial:
    """A view, as a network that had never seen its place found it."""

    view: View
    error: float  # log of true over predicted scale
    cues: Tensor  # (3,)


class Doubt(nn.Module):
    prototypes: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("prototypes", torch.zeros(PROTOTYPES, LOOK))
        self.law, self.aerial = nn.Linear(3, 2), nn.Linear(LOOK, 1)
        self.requires_grad_(False)  # none of it is fitted by descent

    def forward(self, features: Tensor, log_depth: Tensor, head_sigma: Tensor) -> tuple[Tensor, Tensor]:
        """The whole relative sigma and its shared part."""
        own, shared = self.sigmas(self.cues(features, log_depth, head_sigma)).T
        low, high = AERIAL_SCORES
        aerial = ((self.aerial(features[:, 1:, -LOOK:].mean(1))[:, 0] - low) / (high - low)).clamp(0, 1)
        shared = shared.maximum(MOST_SIGMA * aerial)
        return own.hypot(shared), shared

    def sigmas(self, cues: Tensor) -> Tensor:
        return self.law(cues).exp().clamp(LEAST_SIGMA, MOST_SIGMA)

    def cues(self, features: Tensor, log_depth: Tensor, head_sigma: Tensor) -> Tensor:
        distance = torch.cdist(features[:, 1:, -LOOK:].mean(1), self.prototypes).amin(1)
        novelty = ((distance**2 + NEAREST_DISTANCE**2).sqrt() / TYPICAL_DISTANCE).log()
        relief = (log_depth - log_depth.mean((1, 2), keepdim=True)).abs().mean((1, 2))
        return torch.stack([novelty, head_sigma.log() - TYPICAL_LOG_SIGMA, relief - TYPICAL_RELIEF], 1)


def fit_law(trials: Sequence[Trial]) -> Tensor:
    """The most probable law (2, 4), if a frame's error is shared · its place's draw + own · its own draw."""
    samples = _samples(trials)
    errors, cues = torch.zeros(len(samples), FRAMES_A_SAMPLE), torch.zeros(len(samples), FRAMES_A_SAMPLE, 4)
    for row, (_, sample) in enumerate(samples):
        for column, trial in enumerate(sample):
            errors[row, column], cues[row, column] = trial.error, torch.cat([trial.cues, torch.ones(1)])
    votes, present = torch.tensor([vote for vote, _ in samples]), cues[..., 3]
    law = PRIOR_LAW.clone().requires_grad_()
    optimiser = torch.optim.LBFGS([law], max_iter=ITERATIONS, line_search_fn="strong_wolfe")

    def cost() -> Tensor:
        optimiser.zero_grad()
        own, shared = (cues @ law.T).clamp(-6, 3).exp().unbind(2)
        error, tie = errors / own, present * shared / own
        information = 1 + tie.square().sum(1)
        draw = (tie * error).sum(1) / information
        distance = (error - draw[:, None] * tie).square().sum(1) + draw**2
        volume = (present * own.log()).sum(1) + information.log() / 2
        nll = (TAILS + present.sum(1)) / 2 * (distance / (TAILS - 2)).log1p() + volume
        total = votes @ nll + ((law - PRIOR_LAW) / PRIOR_SIGMA).square().sum() / 2
        total.backward()
        return total

    optimiser.step(cost)
    return law.detach()


def _samples(trials: Sequence[Trial]) -> list[tuple[float, list[Trial]]]:
    """Sets of distinct frames of one place, each with its share of that place's vote."""
    places: dict[str, dict[str, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        places[trial.view.frame.place][trial.view.frame.name].append(trial)
    samples = []
    for frames in places.values():
        count, repeats = -(-len(frames) // FRAMES_A_SAMPLE), max(map(len, frames.values()))
        for first in range(count):
            for repeat in range(repeats):
                sample = [views[repeat % len(views)] for views in list(frames.values())[first::count]]
                samples.append((1 / (count * repeats), sample))
    return samples
