"""Finds files in a folder, whatever their letter case and whatever else lies there."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pbm", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}
NO_PICTURE = re.compile(
    r"depth|(?<![a-z])(disp(arity)?|mask|normals?|seg|semantic|label|conf(idence)?)(?![a-z])"
)


def files(folder: Path, suffixes: Collection[str] = IMAGE_SUFFIXES) -> list[Path]:
    """In natural order: 2 comes before 10. Hidden files, such as macOS's `._` twins, are left out."""
    found = (path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return sorted((path for path in found if path.name[0] != "." and not path.is_dir()), key=_natural)


def sequence(images: list[Path]) -> tuple[list[Path], list[Path]]:
    """One camera's numbered images, and the rest: a preview, depth maps, a stereo pair's other half."""
    stems = Counter(image.stem.lower() for image in images)
    twins = len(stems) <= len(images) / 2  # as 7.jpg and 7.png, where only the suffix tells the series
    patterns = [
        re.sub(r"\d+(\.\d+)?", "#", image.stem.lower()) + image.suffix.lower() * twins for image in images
    ]
    counts = Counter(patterns)
    series = [pattern for pattern, count in counts.items() if count > 1]
    if sum(counts[pattern] for pattern in series) <= len(images) / 2:
        return images, []
    pictures = [pattern for pattern in series if not NO_PICTURE.search(pattern)]
    kept = set(
        pictures if 2 * max(map(counts.__getitem__, pictures), default=0) >= max(counts.values()) else series
    )
    order = [pattern for pattern in patterns if pattern in kept]
    if sum(a != b for a, b in pairwise(order)) >= max(len(kept), 0.9 * len(order) - 1):  # they take turns
        kept = {order[0]}
    pairs = list(zip(images, patterns, strict=True))
    return [image for image, at in pairs if at in kept], [image for image, at in pairs if at not in kept]


def child(folder: Path, *names: str) -> Path | None:
    """The first of these entries that the folder has."""
    try:
        entries = {path.name.lower(): path for path in folder.iterdir()}
    except OSError:
        return None
    return next((entries[name] for name in names if name in entries), None)


def _natural(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", path.stem.lower())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)], path.name
