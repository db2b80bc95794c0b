"""Trains the place vocabulary. `python -m scalix.vocabulary` is `scalix vocabulary`."""

import sys
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_backend.places import vocabulary
from scalix_core.config import TrackerConfig
from scalix_core.reading.images import read_image
from scalix_tracker.features import brisk, keypoints


def train(folder: Path, out: Path | None = None) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    images = []
    for path in sorted(folder.rglob("*.jpg")):
        grey = read_image(path, cv2.IMREAD_GRAYSCALE)
        pixels = keypoints.detect(grey, None, np.empty((0, 2)), TrackerConfig().max_keypoints)
        images.append(brisk.describe(grey, pixels))
    if not sum(map(len, images)):
        raise InputError(f"{folder} holds no .jpg file with any texture")
    out = out or vocabulary.SHIPPED
    vocabulary.train(images).save(out)
    print(f"Wrote {out} from {sum(map(len, images))} descriptors of {len(images)} images.")


if __name__ == "__main__":
    from scalix.cli.main import main

    sys.argv.insert(1, "vocabulary")
    main()
