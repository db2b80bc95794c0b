"""Training in rounds. Each adds a fold of places, and first measures the network on them.

So nearly every place gives errors of a network that has never seen it, at the cost of one training run. The
variance heads and the scale's sigmas are fitted to those errors alone.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import torch
from torch import Tensor

from scalix_depth.training.data.batches import Batch, grouped, load_batch
from scalix_depth.training.data.features import View
from scalix_depth.training.decoder import Decoder
from scalix_depth.training.descent import Schedule
from scalix_depth.training.doubt import Trial, fit_law
from scalix_depth.training.heads import Heads
from scalix_depth.training.losses import labelled
from scalix_depth.training.novelty import fit_aerial, fit_prototypes
from scalix_depth.training.stages import fit_decoder, fit_heads, frozen_log_depth

EPOCH_SHARES = (0.25, 0.125, 0.125, 0.5)  # of each round
DECAY = 0.1
CENTRING_BATCHES = 20
HEAD_RATE, HEAD_DECAY = 1.5e-3, 0.3
HEAD_EPOCHS = (2, 12)  # a round: the least and the most
HEAD_VIEWS = 1200  # the heads go over a small set until they have seen so many


@dataclass
class Rounds:
    decoder: Decoder
    heads: Heads
    epochs: int  # 0 keeps the depth as it is
    rate: float
    states: Path
    _depths: dict[View, Tensor] = field(default_factory=dict)  # from before each view was trained on

    def run(self, views: Sequence[View], folds: Mapping[str, int]) -> list[Trial]:
        """Views of validation frames are measured before the last round, and the decoder never sees them."""
        taught = [view for view in views if not view.frame.validation]
        trials: list[Trial] = []
        for fold, share in enumerate(EPOCH_SHARES):
            title = f"round {fold + 1} of {len(EPOCH_SHARES)}"
            fresh = [view for view in taught if fold and folds[view.frame.place] == fold]
            if fold + 1 == len(EPOCH_SHARES):
                fresh += [view for view in views if view.frame.validation]
            if fresh:
                trials += self._measure(fresh)
                self._fit_heads(title, self.states / f"heads-{fold}.pt")
            if not (known := [view for view in taught if folds[view.frame.place] <= fold]):
                continue
            if self.epochs:
                if not fold and not any(view.frame.rehearsed for view in known):
                    self._centre(known)
                plan = Schedule(f"Decoder, {title}", max(round(share * self.epochs), 1), self.rate, DECAY)
                fit_decoder(self.decoder, known, plan, self.states / f"decoder-{fold}.pt")
            self.heads.doubt.prototypes[:] = fit_prototypes(_looks(known))
        self._calibrate(taught, trials)
        return trials

    @torch.no_grad()
    def _centre(self, views: Sequence[View]) -> None:
        """Takes out the factor that all views share. Descent on a few would still be at it when the next
        fold is measured, and the sigmas would be those of a network that has not learned the place."""
        errors = []
        for group in grouped(views, (0,))[:CENTRING_BATCHES]:
            batch = load_batch(group, self.decoder.level.bias.device)
            errors.append(_scale_errors(batch, frozen_log_depth(self.decoder, batch)))
        self.decoder.level.bias.add_(torch.cat(errors).nanmedian())

    @torch.no_grad()
    def _measure(self, views: Sequence[View]) -> list[Trial]:
        heads, trials = self.heads.eval(), list[Trial]()
        for group in grouped(views, (0,)):
            batch = load_batch(group, heads.doubt.prototypes.device)
            log_depth = frozen_log_depth(self.decoder, batch)
            self._depths.update(zip(group, log_depth, strict=True))
            cues = heads.doubt.cues(
                batch.features, log_depth, heads.scale(batch.features, batch.geometry, log_depth)
            )
            trials += map(Trial, group, _scale_errors(batch, log_depth).tolist(), cues.cpu())
        # A crop shows less than the camera did, and would make the sigmas too wide.
        return [trial for trial in trials if not trial.view.reframed and math.isfinite(trial.error)]

    def _fit_heads(self, title: str, state: Path) -> None:
        least, most = HEAD_EPOCHS
        epochs = min(max(HEAD_VIEWS // len(self._depths), least), most)
        plan = Schedule(f"Variance heads, {title}", epochs, HEAD_RATE, HEAD_DECAY)
        fit_heads(self.heads, self._depths, plan, state)

    def _calibrate(self, views: Sequence[View], trials: Sequence[Trial]) -> None:
        doubt = self.heads.doubt
        law = fit_law([trial for trial in trials if not trial.view.frame.rendered] or trials)
        doubt.law.weight[:], doubt.law.bias[:] = law[:, :3], law[:, 3]
        # An error that all labels share shows in no trial.
        if trials and (labels := statistics.fmean(view.frame.label_sigma for view in views)):
            least = doubt.sigmas(torch.stack([trial.cues for trial in trials]).to(doubt.prototypes))[
                :, 1
            ].min()
            doubt.law.bias[1] += (labels / least).square().log1p() / 2
        aerial = torch.tensor([view.frame.aerial for view in views])
        doubt.aerial.weight[:], doubt.aerial.bias[:] = fit_aerial(_looks(views), aerial)


def _scale_errors(batch: Batch, log_depth: Tensor) -> Tensor:
    valid = labelled(batch.truth) & (True if batch.base_depth is None else batch.base_depth > 0)
    return torch.where(valid, batch.truth.log() - log_depth, torch.nan).flatten(1).nanmedian(1).values


def _looks(views: Sequence[View]) -> Tensor:
    return torch.stack([torch.from_numpy(view.look) for view in views])
