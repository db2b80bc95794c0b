"""Finds files in a folder, whatever their letter case and whatever else lies there."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path

IMAGE_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pbm", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}


def files(folder: Path, suffixes: Collection[str] = IMAGE_SUFFIXES) -> list[Path]:
    """In natural order: 2 comes before 10. Hidden files, such as macOS's `._` twins, are left out."""
    found = (path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    return sorted((path for path in found if path.name[0] != "." and not path.is_dir()), key=_natural)


def sequence(images: list[Path]) -> tuple[list[Path], list[Path]]:
    """The images that belong to a numbered series, and strays such as a preview or a mask."""
    patterns = [re.sub(r"\d+(\.\d+)?", "#", image.stem.lower()) for image in images]
    counts = Counter(patterns)
    if not counts or max(counts.values()) <= max(1, len(images) / 2):
        return images, []
    kept = [counts[pattern] > 1 for pattern in patterns]
    pairs = list(zip(images, kept, strict=True))
    return [image for image, keep in pairs if keep], [image for image, keep in pairs if not keep]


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
