"""Runs the frozen encoder once for each augmented view, and keeps the result on disk."""

import hashlib
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from safetensors import safe_open
from safetensors.numpy import save

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_depth.cache import write_whole
from scalix_depth.grid import CELLS, PATCH, geometry, resized_rgb
from scalix_depth.network.doubt import LOOK
from scalix_depth.training.data.frames import Frame, Sample
from scalix_depth.training.data.viewpoint import moved
from scalix_depth.training.data.views import random_view, turned

VERSION = 3  # raise it when views or features change, so that old files are not read
LEVELS = 32.0  # features have unit variance and are stored as int8, this many steps to the unit
LEAST_LABELS = 30  # cells; a view with fewer says too little about its scale
TOP = np.array([0.0, -1.0, 0.0])  # of a picture, in its camera's frame

Encoder = Callable[[Array], Array]  # RGB (H, W, 3) to features (1 + h·w, FEATURES)
Base = Callable[[Array, Camera], Array]  # another model: BGR image and camera to depth in metres


class Kind(IntEnum):
    UPRIGHT = 0
    TURNED = 1  # on its side or upside down, which only teaches the way up
    MOVED = 2  # from another height and spot


@dataclass(frozen=True, eq=False)
class View:
    """A file with `features`, `geometry` and the labels, and `depth` if another model is the base."""

    path: Path
    frame: Frame
    grid: tuple[int, ...]
    look: Array  # (LOOK,) float32
    kind: Kind
    reframed: bool
    teaches_depth: bool
    pitch_known: bool  # or else its up is only the top of the frame as it was given


@dataclass(frozen=True)
class Job:
    """How many views of each kind a frame gets."""

    frame: Frame
    upright: int
    turned: int = 0
    moved: int = 0


def cache_views(jobs: Iterable[Job], folder: Path, encode: Encoder, base: Base | None = None) -> list[View]:
    """Views that are already in `folder` are not made again."""
    views = []
    for job in jobs:
        frame, load = job.frame, cache(job.frame.load)
        seed = zlib.crc32(frame.name.encode())
        for kind, count in zip(Kind, (job.upright, job.turned, job.moved), strict=True):
            for index in range(count):
                key = repr((VERSION, frame.name, frame.stamp, kind.value, index))
                path = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.safetensors"
                reframe = not frame.rendered and (seed + kind + index) % 2 == 1
                if not path.is_file():
                    rng = np.random.default_rng([seed, index, kind])
                    if (sample := _posed(load(), kind, rng)) is None:
                        continue
                    arrays = _encoded(random_view(sample, rng, reframe), encode, base)
                    write_whole(path, save(arrays | {"pitch_known": np.array([load().up is not None])}))
                views.append(_listed(path, frame, kind, reframe))
    return views


def _posed(sample: Sample, kind: Kind, rng: np.random.Generator) -> Sample | None:
    if kind is Kind.MOVED:
        return moved(sample, rng)
    sample = replace(sample, up=TOP) if sample.up is None else sample
    return turned(sample, int(rng.integers(1, 4))) if kind is Kind.TURNED else sample


def _listed(path: Path, frame: Frame, kind: Kind, reframed: bool) -> View:
    with safe_open(path, "numpy") as stored:
        truth, look, pitch_known = (stored.get_tensor(name) for name in ("truth", "look", "pitch_known"))
        grid = tuple(stored.get_slice("geometry").get_shape()[1:])
    has_depth = bool(np.count_nonzero(np.isfinite(truth) & (truth > 0)) >= LEAST_LABELS)
    return View(
        path, frame, grid, look, kind, reframed, has_depth and kind is not Kind.TURNED, pitch_known[0]
    )


def _encoded(view: Sample, encode: Encoder, base: Base | None) -> dict[str, Array]:
    size = (view.depth.shape[1] // CELLS * PATCH, view.depth.shape[0] // CELLS * PATCH)
    features = encode(resized_rgb(view.image, size))
    arrays = {
        "features": np.clip(np.rint(features * LEVELS), -127, 127).astype(np.int8),
        "look": features[1:, -LOOK:].mean(axis=0),
        "geometry": geometry(view.camera.resized(*size)),
        "truth": view.depth,
        "up": np.array(view.up, np.float32),
        "movable": (np.full_like(view.depth, -1) if view.movable is None else view.movable).astype(np.int8),
    }
    if base is not None:
        depth = base(view.image, view.camera)
        arrays["depth"] = cv2.resize(depth, view.depth.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return arrays
