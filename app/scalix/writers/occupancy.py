"""An occupancy grid as the files that Nav2's map server loads."""

from pathlib import Path

import cv2
import numpy as np

from scalix.surface.grid import FREE, OCCUPIED, Grid
from scalix_core.arrays import Array

OCCUPANCY_FILES = r"occupancy\.(pgm|yaml)"
BLACK, GREY, WHITE = 0, 205, 254
# The server reads grey as 0.19608 occupied. With its saver's free_thresh of 0.25, unknown would load as free.
DESCRIPTION = """image: {image}
mode: trinary
resolution: {resolution:.6f}
origin: [{x:.6f}, {y:.6f}, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


def write_occupancy(folder: Path, grid: Grid) -> list[Path]:
    image, description = folder / "occupancy.pgm", folder / "occupancy.yaml"
    image.write_bytes(cv2.imencode(".pgm", shades(grid))[1].tobytes())
    x, y = grid.origin
    description.write_text(DESCRIPTION.format(image=image.name, resolution=grid.resolution, x=x, y=y))
    return [image, description]


def shades(grid: Grid) -> Array:
    """The grid as a grey image, with x to the right and y up."""
    cells = grid.cells[::-1]
    return np.where(
        cells == OCCUPIED, np.uint8(BLACK), np.where(cells == FREE, np.uint8(WHITE), np.uint8(GREY))
    )
