"""From frames to a model file."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import torch
from torch import nn

from scalix_api.errors import InputError
from scalix_depth.foreign import ForeignModel, load_foreign
from scalix_depth.model import weights_path
from scalix_depth.network.assembly import encoder_file
from scalix_depth.network.precision import best_precision
from scalix_depth.runner import OrtRunner
from scalix_depth.training.batches import best_device
from scalix_depth.training.decoder import Decoder
from scalix_depth.training.descent import Schedule
from scalix_depth.training.features import View, cache_views, view_counts
from scalix_depth.training.frames import Frame
from scalix_depth.training.heads import Heads
from scalix_depth.training.novelty import fit_novelty
from scalix_depth.training.progress import track
from scalix_depth.training.stages import fit_decoder, fit_heads
from scalix_depth.weights import Weights, load_weights, save_weights

LEAST_FRAMES = 4
HELD_OUT_EVERY = 7  # one run of neighbouring frames in this many is kept from the decoder, for the heads
RUN_LENGTH = 12  # frames; neighbours show the same room, so they are held out together
LAST_SHARE = 0.3  # of the epochs see the held-out frames too
RATE, FINE_TUNING_RATE, DECAY = 2e-3, 4e-4, 0.1
HEAD_RATE, HEAD_DECAY = 2e-3, 0.3
HEAD_EPOCHS = (5, 30)  # the least and the most
HEAD_VIEWS = 2500  # untrained heads go over a small set until they have seen so many


@dataclass(frozen=True)
class Settings:
    epochs: int
    views: int  # of each frame of the largest source
    init: str | None = None  # a model of ours to start from
    base: str | None = None  # a frozen model that only gets heads
    threads: int = 1


def train(frames: Sequence[Frame], out: Path, settings: Settings) -> Path:
    """Returns the model file. Work that an earlier call left in `out` is not done again."""
    frames = [frame for frame in frames if not frame.validation]
    if len(frames) < LEAST_FRAMES:
        raise InputError(f"training needs at least {LEAST_FRAMES} frames, and there are {len(frames)}")
    if settings.init and settings.base:
        raise InputError("--init fine-tunes a decoder and --base keeps one frozen: give one of them")
    torch.set_num_threads(settings.threads)
    torch.manual_seed(0)
    foreign = load_foreign(settings.base) if settings.base and not weights_path(settings.base) else None
    start = _ours(spec) if (spec := settings.init or settings.base) and not foreign else None
    network = nn.ModuleDict({"decoder": (decoder := Decoder()), "heads": (heads := Heads())})
    if start:
        network.load_state_dict({name: torch.from_numpy(array) for name, array in start.arrays.items()})
    network.to(best_device())

    record = foreign.record() if foreign else None
    views = _views(frames, out / "features" / (_digest(record) if record else ""), settings, foreign)
    held_out = held_out_frames(frames)
    seen = [view for view in views if view.frame not in held_out]
    unseen = [view for view in views if view.frame in held_out]
    if len(seen) < 2 or not unseen:
        raise InputError("too few frames have any depth: check the depth files and their units")
    recipe = [(v.path.name, v.frame.gain) for v in views], settings.epochs, bool(settings.base), record
    states = out / "checkpoints" / _digest((recipe, start and start.digest))

    if settings.base:
        fit_heads(
            heads, None if foreign else decoder, views, _head_schedule(views, start), states / "heads.pt"
        )
    else:
        rate, last = FINE_TUNING_RATE if start else RATE, int(settings.epochs * LAST_SHARE)
        fit_decoder(
            decoder, seen, Schedule("Decoder", settings.epochs - last, rate, DECAY), states / "first.pt"
        )
        # Errors on frames the decoder has fitted are too small, so the heads come before it sees the rest.
        fit_heads(heads, decoder, unseen, _head_schedule(unseen, start), states / "heads.pt")
        fit_decoder(
            decoder, views, Schedule("Decoder, all frames", last, rate / 2, DECAY), states / "last.pt"
        )

    arrays = {name: value.cpu().numpy() for name, value in network.state_dict().items()}
    arrays["heads.whiten.weight"], arrays["heads.whiten.bias"] = fit_novelty(seen, unseen)
    kept = {name: array for name, array in arrays.items() if not foreign or name.startswith("heads.")}
    save_weights(model := out / "model.safetensors", kept, record)
    return model


def held_out_frames(frames: Sequence[Frame]) -> set[Frame]:
    """Runs of neighbours from every source that has enough, and never none."""
    sizes, passed = Counter(frame.source for frame in frames), Counter[str]()
    held_out = set()
    for frame in frames:
        length = min(max(sizes[frame.source] // HELD_OUT_EVERY, 1), RUN_LENGTH)
        if passed[frame.source] // length % HELD_OUT_EVERY == HELD_OUT_EVERY // 2:
            held_out.add(frame)
        passed[frame.source] += 1
    return held_out or {frames[-1]}


def _views(
    frames: Sequence[Frame], folder: Path, settings: Settings, foreign: ForeignModel | None
) -> list[View]:
    encoder = OrtRunner(encoder_file(best_precision()), settings.threads)
    base = partial(foreign.depth, OrtRunner(foreign.path, settings.threads)) if foreign else None
    jobs = track(list(zip(frames, view_counts(frames, settings.views), strict=True)), "Encoding frames")
    return cache_views(jobs, folder, lambda image: encoder.run({"image": image[None]})["features"][0], base)


def _head_schedule(views: Sequence[View], start: Weights | None) -> Schedule:
    least, most = HEAD_EPOCHS
    epochs = least if start else min(max(HEAD_VIEWS // len(views), least), most)
    return Schedule("Variance heads", epochs, HEAD_RATE, HEAD_DECAY)


def _ours(spec: str) -> Weights:
    path = weights_path(spec)
    if path is None or (weights := load_weights(path)).base is not None:
        raise InputError(f"{spec} has no decoder of ours: give its ONNX model to --base, to fit heads for it")
    return weights


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
