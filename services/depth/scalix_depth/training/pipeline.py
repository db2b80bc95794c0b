"""From frames to a model file."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import torch
from torch import nn

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_depth.foreign import ForeignModel, load_foreign
from scalix_depth.model import weights_path
from scalix_depth.network.assembly import encoder_file
from scalix_depth.network.precision import best_precision
from scalix_depth.runner import OrtRunner
from scalix_depth.training.cues import fit_cues
from scalix_depth.training.data.batches import best_device
from scalix_depth.training.data.features import View, cache_views
from scalix_depth.training.data.frames import Frame
from scalix_depth.training.data.places import place_folds, view_jobs, with_places
from scalix_depth.training.decoder import Decoder
from scalix_depth.training.doubt import Doubt, Trial
from scalix_depth.training.heads import Heads
from scalix_depth.training.measuring.left_out import LeftOut, write_left_out
from scalix_depth.training.progress import track
from scalix_depth.training.rounds import Rounds
from scalix_depth.weights import Weights, load_weights, save_weights

LEAST_FRAMES = 4
RATE, FINE_TUNING_RATE = 2e-3, 8e-4
STATE_VERSION = 2  # raise it when a checkpoint's content changes, so that old ones are not read
REFITTED = ("heads.doubt.", "heads.whiten.")  # they describe the data, so an earlier model's do not hold
INHERITED = ("heads.up.", "heads.movable.")  # they read only the encoder, so an earlier model's still do


@dataclass(frozen=True)
class Settings:
    epochs: int
    views: int  # of each frame of the largest place
    init: str | None = None  # a model of ours to start from
    base: str | None = None  # a frozen model that only gets heads
    threads: int = 1


def train(frames: Sequence[Frame], out: Path, settings: Settings) -> Path:
    """Returns the model file. Work that an earlier call left in `out` is not done again."""
    # Of rehearsed data, only the validation frames can show how the network errs on what it has not seen.
    frames = [frame for frame in with_places(frames) if frame.rehearsed or not frame.validation]
    if (count := sum(not (frame.validation or frame.outlined) for frame in frames)) < LEAST_FRAMES:
        raise InputError(f"training needs at least {LEAST_FRAMES} frames, and there are {count}")
    if settings.init and settings.base:
        raise InputError("--init fine-tunes a decoder and --base keeps one frozen: give one of them")
    torch.set_num_threads(settings.threads)
    torch.manual_seed(0)
    foreign = load_foreign(settings.base) if settings.base and not weights_path(settings.base) else None
    start = _ours(spec) if (spec := settings.init or settings.base) and not foreign else None
    network = nn.ModuleDict({"decoder": (decoder := Decoder()), "heads": (heads := Heads())})
    inherited = _resume(network, start.arrays) if start else {}
    network.to(best_device())

    record = foreign.record() if foreign else None
    views = _views(frames, out / "features" / (_digest(record) if record else ""), settings, foreign)
    labelled, folds = [view for view in views if view.teaches_depth], place_folds(frames)
    if len({(folds[view.frame.place], view.frame.validation) for view in labelled}) < 2:
        raise InputError("too few frames have any depth: check the depth files and their units")
    recipe = [(v.path.name, v.frame.gain, folds[v.frame.place]) for v in views], settings.epochs, record
    states = (
        out / "checkpoints" / _digest((STATE_VERSION, recipe, bool(settings.base), start and start.digest))
    )

    cues = fit_cues(views, folds, states)
    epochs = 0 if settings.base else settings.epochs
    trials = Rounds(decoder, heads, epochs, FINE_TUNING_RATE if start else RATE, states).run(labelled, folds)
    write_left_out(out, [_left_out(trial, heads.doubt.cpu()) for trial in trials])

    arrays = inherited | {name: value.cpu().numpy() for name, value in (network.state_dict() | cues).items()}
    kept = {name: array for name, array in arrays.items() if not foreign or name.startswith("heads.")}
    save_weights(model := out / "model.safetensors", kept, record)
    return model


def _resume(network: nn.Module, arrays: Mapping[str, Array]) -> dict[str, Array]:
    """Loads an earlier model, and returns those of its arrays that go into the new one as they are."""
    state = network.state_dict()
    for name, value in state.items():
        if not name.startswith(REFITTED):
            if name not in arrays or arrays[name].shape != value.shape:
                raise InputError(f"the depth model's file is damaged: it lacks '{name}'")
            value[:] = torch.from_numpy(arrays[name])
    return {name: array for name, array in arrays.items() if name.startswith(INHERITED)}


def _views(
    frames: Sequence[Frame], folder: Path, settings: Settings, foreign: ForeignModel | None
) -> list[View]:
    encoder = OrtRunner(encoder_file(best_precision()), settings.threads)
    base = partial(foreign.depth, OrtRunner(foreign.path, settings.threads)) if foreign else None
    jobs = track(view_jobs(frames, settings.views), "Encoding frames")
    return cache_views(jobs, folder, lambda image: encoder.run({"image": image[None]})["features"][0], base)


def _left_out(trial: Trial, doubt: Doubt) -> LeftOut:
    frame, (own, shared) = trial.view.frame, doubt.sigmas(trial.cues).tolist()
    return LeftOut(frame.name, frame.source, frame.place, trial.error, own, shared, float(trial.cues[0]))


def _ours(spec: str) -> Weights:
    path = weights_path(spec)
    if path is None or (weights := load_weights(path)).base is not None:
        raise InputError(f"{spec} has no decoder of ours: give its ONNX model to --base, to fit heads for it")
    return weights


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
