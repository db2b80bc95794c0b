"""What is added to footage to try a reference: a printed marker, and a network that is wrong by a factor."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from scalix_core import geometry
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_depth.engine import DepthEngine

SUPERSAMPLING = 4
MARGIN = 0.25  # of the side: the white paper around the square
INK, PAPER = 25, 225
BLUR = 0.7  # pixels


@dataclass(frozen=True)
class Print:
    world_T_print: Array  # from its centre: x right, y down, z into the paper
    side: float  # metres
    family: int = cv2.aruco.DICT_APRILTAG_36h11
    number: int = 7

    @classmethod
    def before(cls, world_T_camera: Array, distance: float, side: float, **marker: int) -> "Print":
        """In the middle of this camera's view, a little aslant."""
        aslant = geometry.pose(geometry.exp_rotation(np.array([0.2, 0.3, 0.1])), np.array([0, 0, distance]))
        return cls(world_T_camera @ aslant, side, **marker)

    def draw(self, image: Array, camera: Camera, world_T_camera: Array) -> Array:
        camera_T_print = geometry.inverse(world_T_camera) @ self.world_T_print
        half = (0.5 + MARGIN) * self.side
        corners = geometry.transform(
            camera_T_print, half * np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
        )
        if corners[:, 2].min() < half or camera_T_print[:3, 3] @ camera_T_print[:3, 2] < 0:
            return image
        pixels = camera.project(corners[:, :2] / corners[:, 2:])
        low = np.maximum(np.floor(pixels.min(axis=0)).astype(int) - 3, 0)
        high = np.minimum(np.ceil(pixels.max(axis=0)).astype(int) + 4, (camera.width, camera.height))
        if (high <= low).any():
            return image
        sheet = self._sheet()
        outline = np.float32([[0, 0], [1, 0], [1, 1], [0, 1]]) * len(sheet) - 0.5
        fine = np.float32((pixels - low + 0.5) * SUPERSAMPLING - 0.5)
        size = (high - low).tolist()
        layer = cv2.warpPerspective(
            sheet, cv2.getPerspectiveTransform(outline, fine), [SUPERSAMPLING * n for n in size]
        )
        layer = cv2.GaussianBlur(cv2.resize(layer, size, interpolation=cv2.INTER_AREA), (0, 0), BLUR)
        image = image.copy()
        behind = image[low[1] : high[1], low[0] : high[0]]
        behind[:] = (layer[..., :1] + (1 - layer[..., 1:]) * behind).round().clip(0, 255)
        return image

    def _sheet(self) -> Array:
        """Brightness and opacity."""
        family = cv2.aruco.getPredefinedDictionary(self.family)
        square = cv2.aruco.generateImageMarker(family, self.number, 40 * (family.markerSize + 2))
        sheet = np.pad(np.where(square, PAPER, INK), round(MARGIN * len(square)), constant_values=PAPER)
        return np.dstack([sheet, np.ones_like(sheet)]).astype(np.float32)


@dataclass(frozen=True)
class Misjudging:
    """A network whose depths are all multiplied by a factor, and that is as sure as before."""

    engine: DepthEngine
    factor: float

    def estimate(self, request: DepthRequest) -> DepthEstimate:
        right = self.engine.estimate(request)
        return replace(right, depth=right.depth * self.factor, variance=right.variance * self.factor**2)
