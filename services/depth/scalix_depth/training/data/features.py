"""Runs the frozen encoder once for each augmented view, and keeps the result on disk."""

import hashlib
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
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
from scalix_depth.training.data.views import random_view, turned

VERSION = 2  # raise it when views or features change, so that old files are not read
LEVELS = 32.0  # features have unit variance and are stored as int8, this many steps to the unit
LEAST_LABELS = 30  # cells; a view with fewer says too little about its scale

Encoder = Callable[[Array], Array]  # RGB (H, W, 3) to features (1 + h·w, FEATURES)
Base = Callable[[Array, Camera], Array]  # another model: BGR image and camera to depth in metres


@dataclass(frozen=True, eq=False)
class View:
    """A file with `features`, `geometry` and the labels, and `depth` if another model is the base."""

    path: Path
    frame: Frame
    grid: tuple[int, ...]
    look: Array  # (LOOK,) float32
    reframed: bool
    turned: bool
    teaches_depth: bool
    teaches_up: bool


@dataclass(frozen=True)
class Job:
    frame: Frame
    upright: int  # views
    turned: int = 0  # views on their side or upside down, which only teach the way up


def cache_views(jobs: Iterable[Job], folder: Path, encode: Encoder, base: Base | None = None) -> list[View]:
    """Views that are already in `folder` are not made again."""
    views = []
    for job in jobs:
        frame, load = job.frame, cache(job.frame.load)
        seed = zlib.crc32(frame.name.encode())
        for index in range(-job.turned, job.upright):
            key = hashlib.sha256(repr((VERSION, frame.name, frame.stamp, index)).encode()).hexdigest()
            path = folder / f"{key[:24]}.safetensors"
            reframe = not frame.rendered and (seed + index) % 2 == 1
            if not path.is_file():
                if index < 0 and load().up is None:
                    continue
                rng = np.random.default_rng([seed, abs(index), index < 0])
                sample = turned(load(), int(rng.integers(1, 4)) if index < 0 else 0)
                write_whole(path, save(_encoded(random_view(sample, rng, reframe), encode, base)))
            views.append(_listed(path, frame, reframe, index < 0))
    return views


def _listed(path: Path, frame: Frame, reframed: bool, is_turned: bool) -> View:
    with safe_open(path, "numpy") as stored:
        truth, look, up = (stored.get_tensor(name) for name in ("truth", "look", "up"))
        grid = tuple(stored.get_slice("geometry").get_shape()[1:])
    has_depth = bool(np.count_nonzero(np.isfinite(truth) & (truth > 0)) >= LEAST_LABELS)
    return View(path, frame, grid, look, reframed, is_turned, has_depth and not is_turned, bool(up.any()))


def _encoded(view: Sample, encode: Encoder, base: Base | None) -> dict[str, Array]:
    size = (view.depth.shape[1] // CELLS * PATCH, view.depth.shape[0] // CELLS * PATCH)
    features = encode(resized_rgb(view.image, size))
    arrays = {
        "features": np.clip(np.rint(features * LEVELS), -127, 127).astype(np.int8),
        "look": features[1:, -LOOK:].mean(axis=0),
        "geometry": geometry(view.camera.resized(*size)),
        "truth": view.depth,
        "up": np.zeros(3, np.float32) if view.up is None else view.up.astype(np.float32),
        "movable": (np.full_like(view.depth, -1) if view.movable is None else view.movable).astype(np.int8),
    }
    if base is not None:
        depth = base(view.image, view.camera)
        arrays["depth"] = cv2.resize(depth, view.depth.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return arrays
