"""The content of a map file as plain files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import numpy as np

from scalix.job.privacy import is_nowhere
from scalix.surface.grid import occupancy_grid
from scalix.surface.sources import surfaces_of_map
from scalix.writers.earth import origin_of, write_on_earth
from scalix.writers.folder import Folder
from scalix.writers.occupancy import OCCUPANCY_FILES, write_occupancy
from scalix.writers.ply import write_ply
from scalix.writers.summary import describe_origin
from scalix.writers.trajectories import write_tum
from scalix.writers.world_frame import CAMERA, ENU, LEVEL, turned, turned_cloud, world_frame
from scalix_api.errors import InputError
from scalix_core.results import Trajectory

if TYPE_CHECKING:
    from scalix_backend.offline.maps import MapExport


def write_export(
    out: Path, maps: Sequence["MapExport"], frame: str = CAMERA, occupancy_of: Path | None = None
) -> tuple[list[Path], list[str]]:
    """The first map goes in `out` itself. Each other has a frame of its own, so it gets a folder `map<N>`.

    `occupancy_of` is the maps' file, if grids are wanted. Gives the files written, and notes for the user.
    """
    worlds = [world_frame(whole(exported), frame) for exported in maps]
    if frame == ENU and all(world.name != ENU for world in worlds):
        raise InputError("--frame enu needs a map that was made with --gps; --frame level needs none")
    folder = Folder(out)
    stems = {_stem(robot) for exported in maps for robot in exported.trajectories}
    names = (out / f"{stem}{suffix}" for stem in stems for suffix in (".txt", ".gpx", ".geojson"))
    folder.set_aside([*folder.matching(rf"points\.ply|map\d+|{OCCUPANCY_FILES}"), *names])
    written: list[Path] = []
    notes: list[str] = []
    for rank, (exported, world) in enumerate(zip(maps, worlds, strict=True)):
        place = out / f"map{exported.map_id}" if rank else out
        place.mkdir(exist_ok=True)
        origin, said = _origin(whole(exported)) if world.name == ENU else (None, world.warnings)
        notes += said
        for robot, trajectory in exported.trajectories.items():
            trajectory = turned(trajectory, world.frame_R_map)
            written.append(place / f"{_stem(robot)}.txt")
            write_tum(written[-1], trajectory)
            if origin:
                enu = trajectory.world_T_camera[:, :3, 3]
                written += write_on_earth(place / _stem(robot), trajectory.timestamps, enu, origin)
        written.append(place / "points.ply")
        write_ply(written[-1], turned_cloud(exported.cloud, world.frame_R_map))
        if occupancy_of is not None:
            files, said = _write_grid(place, occupancy_of, exported, frame)
            written, notes = [*written, *files], [*notes, *said]
    return written, list(dict.fromkeys(notes))


def _write_grid(
    place: Path, file: Path, exported: "MapExport", frame: str
) -> tuple[list[Path], tuple[str, ...]]:
    """A grid is level, whatever frame the other files are in."""
    parts, which = exported.trajectories.values(), f"Map {exported.map_id}"
    world = world_frame(whole(exported), ENU if frame == ENU else LEVEL)
    paths = [part.world_T_camera[:, :3, 3] for part in parts]
    grid = occupancy_grid(surfaces_of_map(file, exported.map_id), paths, world.frame_R_map)
    if grid is None:
        return [], (f"{which} shows no surface, so it has no occupancy grid.",)
    notes = world.warnings
    if frame == CAMERA:
        notes += ("The grid is in the level frame. --frame level puts the other files there too.",)
    if not all(math.isfinite(part.scale_sigma) for part in parts):
        notes += (f"{which} has no known scale, so the cells of its grid are not in metres.",)
    return write_occupancy(place, grid), notes


def whole(exported: "MapExport") -> Trajectory:
    """All robots' poses as one trajectory, with what any of them knows of the map."""
    parts = exported.trajectories.values()
    return Trajectory(
        np.concatenate([np.empty(0), *(part.timestamps for part in parts)]),
        np.concatenate([np.empty((0, 4, 4)), *(part.world_T_camera for part in parts)]),
        exported.map_id,
        math.nan,
        up=next((part.up for part in parts if part.up), None),
        earth=next((part.earth for part in parts if part.earth), None),
    )


def _origin(poses: Trajectory) -> tuple[dict[str, float | None] | None, tuple[str, ...]]:
    if poses.earth is None or is_nowhere(poses.earth):
        return None, (f"Map {poses.map_id} knows north, but not its place: its GPS was kept private.",)
    origin = origin_of(poses.earth)
    return origin, (f"The origin of map {poses.map_id} is at {describe_origin(origin)}.",)


def _stem(robot: str) -> str:
    """A map may come from anyone, so a slash in a robot's name must not lead out of the folder."""
    return "".join(c if c.isalnum() else quote(c, safe=" ") for c in robot)
