"""Finds the folder of one camera in a data set that has several."""

import re
from pathlib import Path

from scalix_api.errors import InputError


def camera_folder(path: Path, pattern: str, name: str | None, preferred: int) -> Path | None:
    """`path` is the sequence's folder, one camera's folder, or the `data` folder in that."""
    path = path.resolve()
    for folder in (path, *[path.parent] * (path.name == "data")):
        if re.fullmatch(pattern, folder.name):
            return folder
    cameras = {number(inner.name): inner for inner in path.iterdir() if re.fullmatch(pattern, inner.name)}
    if not cameras:
        return None
    if name is None:
        return cameras.get(preferred) or cameras[min(cameras)]
    if number(name) not in cameras:
        raise InputError(
            f"{path} has no camera '{name}', only {', '.join(sorted(c.name for c in cameras.values()))}"
        )
    return cameras[number(name)]


def number(name: str) -> int:
    """`image_02`, `P2` and `2` all name camera 2."""
    digits = re.search(r"\d+$", name.strip())
    return int(digits[0]) if digits else -1
