"""A calibrated camera. Axes are x right, y down, z forward; pixel centres lie on whole numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array

COEFFICIENT_COUNTS = {"pinhole": (0,), "radtan": (4, 5), "rational": (8,), "equidistant": (4,)}
INVERSION = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-9)  # the default 5 steps miss by pixels


@dataclass(frozen=True)
class Camera:
    """Image size, focal lengths and principal point in pixels, and a lens model.

    `distortion` is in OpenCV's order: `radtan` k1 k2 p1 p2 [k3], `rational` k1 k2 p1 p2 k3 k4 k5 k6,
    `equidistant` k1 k2 k3 k4.
    """

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    model: str = "pinhole"
    distortion: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "distortion", tuple(float(k) for k in self.distortion))
        if self.model not in COEFFICIENT_COUNTS:
            raise InputError(f"unknown lens model '{self.model}': use {', '.join(COEFFICIENT_COUNTS)}")
        if len(self.distortion) not in (counts := COEFFICIENT_COUNTS[self.model]):
            wanted = " or ".join(map(str, counts))
            raise InputError(f"a {self.model} lens has {wanted} coefficients, not {len(self.distortion)}")
        if not all(map(math.isfinite, (self.fx, self.fy, self.cx, self.cy, *self.distortion))):
            raise InputError("the calibration holds a value that is not a finite number")
        if min(self.width, self.height, self.fx, self.fy) <= 0:
            raise InputError("the calibration's image size and focal lengths must be positive")
        if not (0 <= self.cx <= self.width and 0 <= self.cy <= self.height):
            raise InputError(
                f"the principal point ({self.cx:g}, {self.cy:g}) lies outside "
                f"the {self.width}×{self.height} image"
            )

    @classmethod
    def from_focal(cls, width: int, height: int, focal: float) -> Camera:
        """A centred pinhole camera with this focal length in pixels."""
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    @classmethod
    def load(cls, path: str | Path, name: str | None = None, size: tuple[int, int] | None = None) -> Camera:
        """Read a calibration by ROS, OpenCV, Kalibr, EuRoC, ORB-SLAM, COLMAP or KITTI.

        `name` picks one of several cameras; the default is the first. `size` is the width and height of
        your images: it completes a file that holds no size, and scales one made for another resolution.
        """
        from scalix_core.calibration.files import load_camera  # which imports this module

        return load_camera(Path(path), name, size)[0]

    def save(self, path: str | Path) -> None:
        """Write a ROS camera_info file."""
        from scalix_core.calibration.files import save_camera

        save_camera(self, Path(path))

    @property
    def focal(self) -> float:
        return math.sqrt(self.fx * self.fy)

    @property
    def matrix(self) -> Array:
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1.0]])

    def resized(self, width: int, height: int) -> Camera:
        """The same camera after its images are resized."""
        x, y = width / self.width, height / self.height
        cx, cy = (self.cx + 0.5) * x - 0.5, (self.cy + 0.5) * y - 0.5
        return replace(self, width=width, height=height, fx=self.fx * x, fy=self.fy * y, cx=cx, cy=cy)

    def turned(self, turns: int) -> Camera:
        """The same camera after its images are turned anticlockwise by this many quarter turns."""
        if turns % 4 == 0:
            return self
        k = self.distortion
        if self.model in ("radtan", "rational"):
            k = (*k[:2], -k[3], k[2], *k[4:])  # the tangential pair is a vector, and turns with the image
        cx, cy = self.cy, self.width - 1 - self.cx
        return Camera(self.height, self.width, self.fy, self.fx, cx, cy, self.model, k).turned(turns - 1)

    def project(self, rays: Array) -> Array:
        """Pixels (N, 2) of rays (N, 2), given as x/z and y/z."""
        if self.model != "pinhole" and len(rays):
            points = np.column_stack([rays, np.ones(len(rays))])[:, None]
            lens = cv2.fisheye if self.model == "equidistant" else cv2
            zero, distortion = np.zeros(3), np.array(self.distortion)
            return lens.projectPoints(points, zero, zero, self.matrix, distortion)[0].reshape(-1, 2)
        return rays * (self.fx, self.fy) + (self.cx, self.cy)

    def unproject(self, pixels: Array) -> Array:
        """Rays (N, 2), as x/z and y/z, of pixels (N, 2)."""
        if self.model != "pinhole" and len(pixels):
            lens = cv2.fisheye if self.model == "equidistant" else cv2
            points = np.asarray(pixels, np.float64)[:, None]
            rays = lens.undistortPoints(points, self.matrix, np.array(self.distortion), criteria=INVERSION)
            return rays.reshape(-1, 2)
        return (pixels - np.array([self.cx, self.cy])) / (self.fx, self.fy)
