"""Lists photos in which what can move is outlined. They have no depth and no calibration."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.camera import Camera
from scalix_core.messages import DepthRequest
from scalix_core.reading.images import read_image
from scalix_depth.engine import DepthEngine
from scalix_depth.training.data.frames import Frame, Sample
from scalix_depth.training.data.index import file_stamp, read_index

SOURCE = "movable"
FOCAL = 0.9  # of the longer side: an ordinary lens. The head does not read it


def list_outlines(path: Path) -> list[Frame]:
    index = path / "index.csv" if path.is_dir() else path
    frames = []
    for _, row in read_index(index, ("image", "mask")):
        files = index.parent / row["image"], index.parent / row["mask"]
        load, validation = partial(_load, *files), row["split"] == "val"
        frames.append(Frame(row["image"], SOURCE, repr(file_stamp(files)), load, validation, outlined=True))
    if not frames:
        raise InputError(f"{index} lists no photos")
    return frames


def movable_iou(engine: DepthEngine, frames: Iterable[Frame]) -> float | None:
    """Intersection over union, of all the photos' pixels together. None if there is nothing to measure."""
    both = either = 0
    for frame in frames:
        sample = frame.load()
        found = engine.estimate(DepthRequest(sample.image, sample.camera, 0.0)).movable
        if found is not None and sample.movable is not None:
            guess, truth = cv2.resize(found, sample.movable.shape[::-1]) > 0.5, sample.movable > 0
            both, either = both + int(np.sum(guess & truth)), either + int(np.sum(guess | truth))
    return both / either if either else None


def _load(image_file: Path, mask_file: Path) -> Sample:
    image, mask = read_image(image_file, cv2.IMREAD_COLOR), read_image(mask_file, cv2.IMREAD_UNCHANGED)
    if mask.ndim != 2:
        raise InputError(f"{mask_file} must have one channel: 0 for what stays, and more for what can move")
    height, width = image.shape[:2]
    camera = Camera.from_focal(width, height, FOCAL * max(width, height))
    return Sample(image, np.zeros(mask.shape, np.float32), camera, movable=(mask > 0).astype(np.float32))
