"""The floor plan of one trajectory, turned as the report's other pictures are."""

import math
from collections.abc import Sequence

from scalix.report.floor_plan import floor_plan
from scalix.report.overview import stretches
from scalix.surface.grid import occupancy_grid
from scalix.surface.views import DepthView
from scalix_core.arrays import Array
from scalix_core.results import Trajectory


def plan_view(surfaces: Sequence[DepthView], trajectory: Trajectory, level_R_world: Array) -> bytes | None:
    """A PNG file. None without surfaces, or without metres: they say how high an obstacle is."""
    positions = trajectory.world_T_camera[:, :3, 3]
    grid = (
        occupancy_grid(surfaces, [positions], level_R_world)
        if math.isfinite(trajectory.scale_sigma)
        else None
    )
    if grid is None:
        return None
    return floor_plan(grid, stretches(trajectory.timestamps, positions @ level_R_world.T))
