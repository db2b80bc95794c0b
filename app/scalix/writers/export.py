"""The content of a map file as plain files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from scalix.writers.folder import Folder
from scalix.writers.ply import write_ply
from scalix.writers.trajectories import write_tum

if TYPE_CHECKING:
    from scalix_backend.offline.maps import MapExport


def write_export(out: Path, maps: Sequence["MapExport"]) -> list[Path]:
    """The first map goes in `out` itself. Each other has a frame of its own, so it gets a folder `map<N>`."""
    folder = Folder(out)
    robots = {robot for exported in maps for robot in exported.trajectories}
    folder.set_aside([*folder.matching(r"points\.ply|map\d+"), *(out / _file_name(r) for r in robots)])
    written = []
    for rank, exported in enumerate(maps):
        place = out / f"map{exported.map_id}" if rank else out
        place.mkdir(exist_ok=True)
        for robot, trajectory in exported.trajectories.items():
            written.append(place / _file_name(robot))
            write_tum(written[-1], trajectory)
        written.append(place / "points.ply")
        write_ply(written[-1], exported.cloud)
    return written


def _file_name(robot: str) -> str:
    """A map may come from anyone, so a slash in a robot's name must not lead out of the folder."""
    return "".join(c if c.isalnum() else quote(c, safe=" ") for c in robot) + ".txt"
