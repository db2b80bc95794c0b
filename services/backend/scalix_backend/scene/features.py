"""What a keyframe saw, and the keyframe as one state of an optimisation."""

from dataclasses import dataclass, field, replace

import numpy as np

from scalix_core.arrays import Array
from scalix_core.kernels import median
from scalix_core.landmarks import Landmarks, well_placed
from scalix_core.messages import PLACE_DESCRIPTOR_BYTES

STRUCTURE_FLOOR = 0.01  # relative sigma of a stored depth, at best


@dataclass(frozen=True)
class Features:
    """A keyframe's observations, and its landmarks in its own frame.

    Depths count in units of the keyframe's scale, like the network's. So the landmarks move and stretch
    with the keyframe, and correcting a map never touches them.
    """

    landmarks: Array  # (N,) int64, ids that hold across the site
    rays: Array  # (N, 2) float32
    descriptors: Array  # (N, 64) uint8
    colours: Array  # (N, 3) uint8
    depth: Array  # (N,) float32, measured; 0 for none
    depth_sigma: Array  # (N,) float32
    points: Array  # (N, 3) float32, estimated x/z, y/z and 1/z
    sigma: Array  # (N,) float32, of 1/z
    whitening: Array  # (N, 3) float32, of the pixel errors, as in `Keypoints`
    place_descriptors: Array  # (N, 16) uint8; all 0 in a map of format 1, or from a tracker that has none

    @property
    def placed(self) -> Array:
        return well_placed(self.points[:, 2], self.sigma)

    @property
    def scene_depth(self) -> float:
        inverse_depth = self.points[:, 2][self.points[:, 2] > 0]
        return 1 / median(inverse_depth) if len(inverse_depth) else 1.0

    def as_landmarks(self) -> Landmarks:
        return Landmarks.anchored(np.eye(4), self.points, self.sigma)

    def revived(self) -> "Features":
        """A copy whose measured depths are the estimated ones: they sum up the views no longer at hand."""
        depth = self.placed / np.where(self.placed, self.points[:, 2], 1)
        sigma = np.maximum(self.sigma * depth**2, STRUCTURE_FLOOR * depth)
        changing = {name: getattr(self, name).copy() for name in ("landmarks", "points", "sigma")}
        return replace(self, depth=depth, depth_sigma=sigma, **changing)


def or_blank(place_descriptors: Array | None, count: int) -> Array:
    blank = np.zeros((count, PLACE_DESCRIPTOR_BYTES), np.uint8)
    return blank if place_descriptors is None else place_descriptors


@dataclass(eq=False)
class View:
    features: Features
    focal: float
    world_T_camera: Array
    scale: float
    depth_gain: float = 1.0  # on the depth sigmas, from the online check
    velocity: Array = field(default_factory=lambda: np.zeros(3))
