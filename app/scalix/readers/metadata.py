"""The focal length and the time that a camera wrote into its files."""

import math
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from scalix.readers.footage import Size

FILM_DIAGONAL = math.hypot(36, 24)  # millimetres; a "35 mm equivalent" refers to this
PHOTO_SHAPE = 3 / 4  # a phone's video is a band of its 4:3 sensor
EQUIVALENT_RANGE = (8.0, 2000.0)  # millimetres; cameras write 0 for "unknown"
EXIF_BLOCK, EXIF_ORIENTATION, EXIF_EQUIVALENT_FOCAL = 0x8769, 0x0112, 0xA405
EXIF_TURNS = {3: 2, 4: 2, 5: 3, 6: 3, 7: 1, 8: 1}
EXIF_MIRRORED = (2, 4, 5, 7)


def video_focal(tags: Mapping[str, str], size: Size) -> float | None:
    """Pixels, from a tag such as Apple's `camera.focal_length.35mm_equivalent`."""
    for key, value in tags.items():
        if re.search(r"focal.*35", key.lower()) and (number := re.match(r"\s*\d+(\.\d+)?", value)):
            long, short = max(size), min(size)
            return _pixels(float(number[0]), math.hypot(long, max(short, long * PHOTO_SHAPE)))
    return None


def creation_time(tags: Mapping[str, str]) -> float | None:
    """Unix time. Apple's own tag is when filming began, and survives the export that rewrites the other."""
    for key in ("com.apple.quicktime.creationdate", "creation_time"):
        with suppress(KeyError, ValueError, OverflowError):
            moment = datetime.fromisoformat(tags[key])
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def photo_tags(path: Path) -> tuple[float | None, int, bool]:
    """An image's focal length in pixels, and the `turns` and the mirroring that its EXIF asks for."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            exif = image.getexif()
            equivalent = float(exif.get_ifd(EXIF_BLOCK).get(EXIF_EQUIVALENT_FOCAL, 0))
            orientation = exif.get(EXIF_ORIENTATION, 1)
            focal = _pixels(equivalent, math.hypot(*image.size))
            return focal, EXIF_TURNS.get(orientation, 0), orientation in EXIF_MIRRORED
    except (OSError, ValueError, TypeError, SyntaxError, Image.DecompressionBombError):
        return None, 0, False  # the tags are a help, and the image may be fine without them


def _pixels(equivalent: float, diagonal: float) -> float | None:
    shortest, longest = EQUIVALENT_RANGE
    return equivalent * diagonal / FILM_DIAGONAL if shortest <= equivalent <= longest else None
