"""The occupancy grid as a picture, with the path and a scale."""

from collections.abc import Sequence

import cv2
import numpy as np

from scalix.report.overview import round_step
from scalix.surface.grid import Grid
from scalix.writers.occupancy import shades
from scalix_core.arrays import Array

WIDTH, HEIGHT, FOOTER = 1200, 900, 44  # pixels, at most
PATH, INK = (200, 100, 20), (50, 45, 40)  # blue, green, red


def floor_plan(grid: Grid, paths: Sequence[Array]) -> bytes:
    """A PNG file. Each path (N, 3) is an unbroken stretch in the grid's level frame."""
    rows, columns = grid.cells.shape
    zoom = min(WIDTH / columns, HEIGHT / rows)
    size = max(1, round(columns * zoom)), max(1, round(rows * zoom))
    plan = cv2.resize(
        shades(grid), size, interpolation=cv2.INTER_NEAREST_EXACT if zoom > 1 else cv2.INTER_AREA
    )
    left = (WIDTH - size[0]) // 2
    plan = cv2.copyMakeBorder(plan, 0, FOOTER, left, WIDTH - size[0] - left, cv2.BORDER_CONSTANT, value=255)
    image, per_metre = cv2.cvtColor(plan, cv2.COLOR_GRAY2BGR), zoom / grid.resolution
    lines = [(path[:, :2] - grid.origin) * (per_metre, -per_metre) + (left, size[1]) for path in paths]
    cv2.polylines(image, [line.astype(np.int32) for line in lines], False, PATH, 2, cv2.LINE_AA)

    step, base = round_step(WIDTH / 6 / per_metre), size[1] + FOOTER // 2
    end = 24 + round(step * per_metre)
    cv2.line(image, (24, base), (end, base), INK, 3)
    legend = f"{step:g} m      white: free, black: occupied, grey: not seen"
    cv2.putText(image, legend, (end + 12, base + 7), cv2.FONT_HERSHEY_SIMPLEX, 0.75, INK, 1, cv2.LINE_AA)
    return cv2.imencode(".png", image)[1].tobytes()
