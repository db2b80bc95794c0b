"""Whether maps of different places take each other for one."""

import tempfile
from pathlib import Path

import numpy as np

from scalix_backend.backend import Backend
from scalix_backend.loops.recognition import recognise
from scalix_backend.offline.maps import merge_files, read_site
from scalix_backend.scene.features import View
from scalix_core.config import BackendConfig


def mistaken(known: Path, visitor: Path) -> tuple[int, int]:
    """How many of the visitor's keyframes are recognised in the known map, and how many it has."""
    with (
        Backend(known, BackendConfig(), read_only=True) as site,
        Backend(visitor, BackendConfig(), read_only=True) as other,
    ):
        every = np.ones(len(site.atlas), bool)
        views = (View(*other.atlas.features(node), np.eye(4), 1.0) for node in range(len(other.atlas)))
        return sum(bool(recognise(site.atlas, view, ~every, every)) for view in views), len(other.atlas)


def merges(first: Path, second: Path) -> bool:
    robots = [{robot.name for robot in read_site(file).robots} for file in (first, second)]
    with tempfile.TemporaryDirectory() as folder:
        maps = merge_files([first, second], Path(folder, "both.scalix"), BackendConfig()).maps
    return any(all(some & set(each.robots) for some in robots) for each in maps)
