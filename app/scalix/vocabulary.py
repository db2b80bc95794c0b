"""`python -m scalix.vocabulary FOLDER` trains the place vocabulary on every JPEG below a folder."""

from pathlib import Path

import cv2
import numpy as np
import typer

from scalix_backend.places import vocabulary
from scalix_core.config import TrackerConfig
from scalix_tracker.features import keypoints


def train(folder: Path, out: Path = vocabulary.SHIPPED) -> None:
    images = []
    for path in sorted(folder.rglob("*.jpg")):
        if (grey := cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)) is None:
            raise typer.BadParameter(f"{path} is not an image")
        pixels = keypoints.detect(grey, None, np.empty((0, 2)), TrackerConfig().max_keypoints)
        images.append(keypoints.describe(grey, pixels))
    if not sum(map(len, images)):
        raise typer.BadParameter(f"{folder} holds no .jpg file with any texture")
    vocabulary.train(images).save(out)
    print(f"Wrote {out} from {sum(map(len, images))} descriptors of {len(images)} images.")


if __name__ == "__main__":
    typer.run(train)
