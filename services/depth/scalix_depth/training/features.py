"""Runs the frozen encoder once for each augmented view, and keeps the result on disk."""

import hashlib
import math
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from safetensors import safe_open
from safetensors.numpy import save

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_depth.cache import write_whole
from scalix_depth.grid import CELLS, PATCH, geometry, resized_rgb
from scalix_depth.training.frames import Frame, Sample
from scalix_depth.training.views import random_view

VERSION = 1  # raise it when views or features change, so that old files are not read
LEVELS = 32.0  # features have unit variance and are stored as int8, this many steps to the unit
MOST_BOOST = 2.5  # a small source gets up to this many times the views of the largest
LEAST_LABELS = 50  # cells; a view with fewer says too little about its scale

Encoder = Callable[[Array], Array]  # RGB (H, W, 3) to features (1 + h·w, FEATURES)
Base = Callable[[Array, Camera], Array]  # another model: BGR image and camera to depth in metres


@dataclass(frozen=True)
class View:
    """A file with `features`, `geometry` and `truth`, and `depth` if another model is the base."""

    path: Path
    frame: Frame
    grid: tuple[int, ...]


def view_counts(frames: Sequence[Frame], views: int) -> list[int]:
    """How many views each frame gets. Small sources get more, so that the largest does not swamp them."""
    sizes = Counter(frame.source for frame in frames if not frame.rendered)
    boosts = {
        source: min(math.sqrt(max(sizes.values()) / size), MOST_BOOST) for source, size in sizes.items()
    }
    return [1 if frame.rendered else round(views * boosts[frame.source]) for frame in frames]


def cache_views(
    jobs: Iterable[tuple[Frame, int]], folder: Path, encode: Encoder, base: Base | None = None
) -> list[View]:
    """That many views of each frame. Those already in `folder` are not made again."""
    views = []
    for frame, count in jobs:
        sample = None
        for index in range(count):
            key = hashlib.sha256(repr((VERSION, frame.name, frame.stamp, index)).encode()).hexdigest()
            path = folder / f"{key[:24]}.safetensors"
            if not path.is_file():
                sample = sample or frame.load()
                rng = np.random.default_rng([zlib.crc32(frame.name.encode()), index])
                write_whole(path, save(_encoded(random_view(sample, rng, index % 2 == 1), encode, base)))
            with safe_open(path, "numpy") as stored:
                truth, grid = stored.get_tensor("truth"), stored.get_slice("geometry").get_shape()[1:]
            if np.count_nonzero(np.isfinite(truth) & (truth > 0)) >= LEAST_LABELS:
                views.append(View(path, frame, tuple(grid)))
    return views


def _encoded(view: Sample, encode: Encoder, base: Base | None) -> dict[str, Array]:
    size = (view.depth.shape[1] // CELLS * PATCH, view.depth.shape[0] // CELLS * PATCH)
    features = encode(resized_rgb(view.image, size))
    arrays = {
        "features": np.clip(np.rint(features * LEVELS), -127, 127).astype(np.int8),
        "geometry": geometry(view.camera.resized(*size)),
        "truth": view.depth,
    }
    if base is not None:
        depth = base(view.image, view.camera)
        arrays["depth"] = cv2.resize(depth, view.depth.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return arrays
