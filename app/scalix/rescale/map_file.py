"""The run's map at another size. A file outside the run's folder may serve other runs, and is only copied."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from scalix.report.overview import level_frame
from scalix.report.plan_view import plan_view
from scalix.rescale.files import read_ply
from scalix.surface.sources import surfaces_of_map
from scalix.writers.export import whole
from scalix.writers.summary import Summary
from scalix_api.errors import MapError
from scalix_backend.offline.maps import export_maps
from scalix_backend.offline.rescaling import rescale_file

MAP = "map.scalix"
SAME_SIZE = 1e-3  # relative


def rescale_map(folder: Path, draft: Path, summary: Summary, factor: float, sigma: float) -> list[str]:
    """Gives notes for the user."""
    source, notes = folder / MAP, []
    map_ids = [part["id"] for part in summary["maps"]]
    if not source.exists():
        given = summary["input"].get("map")
        if not given or not _as_the_run_left_it(source := Path(given), folder, map_ids[0]):
            return [f"{folder} holds no {MAP}. A map that --map named keeps its size."]
        notes.append(f"{source} keeps its size. Its copy at the new size is {folder / MAP}.")
    rescale_file(source, draft / MAP, factor, sigma, map_ids)
    return notes


def plan_of_map(file: Path, summary: Summary) -> bytes | None:
    """Made anew, since what counts as an obstacle depends on its height in metres."""
    map_id = summary["maps"][0]["id"]
    exports = (
        [exported for exported in export_maps(file) if exported.map_id == map_id] if file.exists() else []
    )
    if not exports or not len(poses := whole(exports[0])):
        return None
    north_up = summary["origin"] and poses.earth
    level_R_map = north_up.enu_R_world if north_up else level_frame(poses)[:3, :3]
    sigma = summary["scale"]["sigma"] or math.inf
    return plan_view(surfaces_of_map(file, map_id), replace(poses, scale_sigma=sigma), level_R_map)


def _as_the_run_left_it(file: Path, folder: Path, map_id: int) -> bool:
    """Later runs may have resized it, and the factor would then be wrong."""
    try:
        own = read_ply(folder / "points.ply").points
        (stored,) = (exported.cloud.points for exported in export_maps(file) if exported.map_id == map_id)
    except (MapError, OSError, ValueError):
        return False
    if not len(own) or len(own) != len(stored):
        return False
    own_size, stored_size = (np.median(np.linalg.norm(points, axis=1)) for points in (own, stored))
    return bool(np.isclose(own_size, stored_size, SAME_SIZE, 0))
