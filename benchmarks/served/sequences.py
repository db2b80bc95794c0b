"""The real sequences that the service benchmarks and tests replay."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from scalix.readers.frames import frames
from scalix.readers.video import open_video
from scalix_core.arrays import Array

DATA = Path(os.environ.get("SCALIX_TEST_DATA") or Path(__file__).parents[3] / "shared" / "data")


def video(folder: Path, count: int | None = None) -> Iterator[tuple[Array, float]]:
    """Images and their timestamps."""
    return (
        (each.image, each.timestamp) for each in islice(frames(open_video(str(folder / "video.mp4"))), count)
    )
