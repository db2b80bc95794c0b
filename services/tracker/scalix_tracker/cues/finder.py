"""Which keyframes are searched for which cues."""

import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate
from scalix_core.references import Cues, References, Up
from scalix_tracker.cues.lines import find_lines
from scalix_tracker.cues.markers import MarkerFinder

EARLY_VIEWS = 24  # keyframes with depth that are all searched for lines
LATER_GAP = 4  # and then one in so many: gravity stays put, and more views only check the map's drift


class CueFinder:
    def __init__(self, camera: Camera, references: References | None) -> None:
        self._camera, self._views = camera, 0
        self._markers = MarkerFinder(camera) if references and references.marker else None

    def find(self, grey: Array, mask: Array | None, estimate: DepthEstimate | None) -> Cues | None:
        up, lines = None, np.empty((0, 4), np.float32)
        markers, corners = np.empty(0, np.int64), np.empty((0, 4, 2), np.float32)
        if estimate is not None:
            if estimate.up is not None and estimate.up_sigma is not None:
                up = Up(vector=estimate.up.astype(float), sigma=estimate.up_sigma)
            if self._views < EARLY_VIEWS or self._views % LATER_GAP == 0:
                lines = find_lines(grey, mask, self._camera)
            self._views += 1
        if self._markers:
            markers, corners = self._markers.find(grey)
        found = up is not None or len(lines) or len(markers)
        return Cues(up=up, lines=lines, markers=markers, corners=corners) if found else None
