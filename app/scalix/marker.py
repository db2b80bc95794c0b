"""An AprilTag to print, as an SVG file that states its true size."""

import cv2
import numpy as np

from scalix_api.errors import InputError

FAMILY = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_APRILTAG_36h11)
CELLS = FAMILY.markerSize + 2  # across the black square
SIDES = (0.01, 5.0)  # m; a larger one was most likely meant in another unit
CAPTION = 0.6  # cells of height for the text, below the white border
SVG = """<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}mm" height="{height:g}mm" viewBox="{box}">
<rect x="-1" y="-1" width="100%" height="100%" fill="#fff"/>
<path d="{cells}" shape-rendering="crispEdges"/>
<text x="0" y="{baseline:g}" font-family="sans-serif" font-size="0.2" fill="#555">{caption}</text>
</svg>
"""


def marker_svg(side: float, number: int) -> str:
    """A black square of `side` metres, in a white border of one cell, which a detector needs."""
    if not SIDES[0] <= side <= SIDES[1]:
        raise InputError(f"the side must lie between {SIDES[0]:g} and {SIDES[1]:g} metres, not {side:g}")
    if not 0 <= number < len(FAMILY.bytesList):
        raise InputError(f"--id must lie between 0 and {len(FAMILY.bytesList) - 1}, not {number}")
    black = np.argwhere(FAMILY.generateImageMarker(number, CELLS) == 0)
    millimetres, width, height = 1000 * side / CELLS, CELLS + 2, CELLS + 2 + CAPTION
    return SVG.format(
        width=millimetres * width,
        height=millimetres * height,
        box=f"-1 -1 {width} {height:g}",
        cells="".join(f"M{x} {y}h1v1h-1z" for y, x in black.tolist()),
        baseline=CELLS + 1 + CAPTION / 2,
        caption=f"AprilTag 36h11, id {number}. If its side measures {1000 * side:g} mm: --marker {side:g}",
    )
