"""How a frame is shown to the depth network, which knows only upright pictures that fill their frame."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_tracker.footage.bars import Box
from scalix_tracker.frame import Frame

TURNED = math.radians(65)  # of roll; well over 45°, so that a picture held askew is left as it is
SURE = 2.0  # sigmas by which up must lie off the optical axis for the roll to mean anything


@dataclass(frozen=True)
class Framing:
    frame: Frame
    box: Box | None
    turns: int  # quarter turns anticlockwise

    def request(self) -> DepthRequest:
        image, camera, box = self.frame.image, self.frame.camera, self.box
        if box:
            image = box.of(image)
            size = {"width": image.shape[1], "height": image.shape[0]}
            camera = replace(camera, cx=camera.cx - box.left, cy=camera.cy - box.top, **size)
        image = np.ascontiguousarray(np.rot90(image, self.turns))
        return DepthRequest(image=image, camera=camera.turned(self.turns), timestamp=self.frame.timestamp)

    def undone(self, estimate: DepthEstimate) -> DepthEstimate:
        """The answer to `request`, for the frame as it was given."""
        if self.box is None and not self.turns:
            return estimate
        up = estimate.up
        for _ in range(self.turns):
            up = None if up is None else np.array([-up[1], up[0], up[2]])
        return replace(
            estimate,
            depth=self._in_frame(estimate.depth),
            variance=self._in_frame(estimate.variance),
            movable=None if estimate.movable is None else self._in_frame(estimate.movable),
            up=up,
        )

    def _in_frame(self, values: Array) -> Array:
        values, box = np.ascontiguousarray(np.rot90(values, -self.turns), np.float32), self.box
        if box is None:
            return values
        whole = np.zeros(self.frame.shape, np.float32)
        box.of(whole)[:] = cv2.resize(
            values, box.of(whole).shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT
        )
        return whole


def turns_to_upright(estimate: DepthEstimate) -> int | None:
    """Quarter turns anticlockwise that the picture as shown still needs. None if the network cannot tell."""
    if estimate.up is None or estimate.up_sigma is None:
        return None
    x, y, z = map(float, estimate.up)
    if not math.atan2(math.hypot(x, y), abs(z)) > SURE * estimate.up_sigma:
        return None
    roll = math.atan2(x, -y)
    return round(roll / (math.pi / 2)) % 4 if abs(roll) > TURNED else 0
