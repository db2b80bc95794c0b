"""A calibrated camera. Axes are x right, y down, z forward; pixel centres lie on whole numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.calibration.entry import OFF_CENTRE_LIMIT, Calibration, off_centre, same_shape
from scalix_core.calibration.formats import read_calibration
from scalix_core.calibration.formats.ros import write_camera_info
from scalix_core.reading.documents import naming

# Shares of the image by which a principal point is off its centre. Resizing moves it along the diagonal.
RESIZED_MISS = 0.05  # along the diagonal, in a file with no size
NOTED_MISS = 0.08  # in any direction in such a file, or along the diagonal in one with a size
WIDEST_REACH = 11.5  # focal lengths from the centre to a corner: 170° across a pinhole camera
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
        """Read a calibration as ROS, OpenCV, Kalibr, COLMAP, KITTI or a common SLAM system writes it.

        `name` picks one of several cameras; the default is the first. `size` is the width and height of
        your images: it completes a file that holds no size, and scales one made for another resolution.
        """
        return load_camera(Path(path), name, size)[0]

    def save(self, path: str | Path) -> None:
        """Write a ROS camera_info file."""
        intrinsics, size = (self.fx, self.fy, self.cx, self.cy), (self.width, self.height)
        write_camera_info(Calibration(intrinsics, size, self.model, self.distortion), Path(path))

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


def load_camera(
    path: Path,
    name: str | None = None,
    size: tuple[int, int] | None = None,
    turns: int = 0,
    mirrored: bool = False,
) -> tuple[Camera, list[str]]:
    """The named camera or else the first, fitted as by `fit_camera`, with notes on what was assumed."""
    calibration, choice = read_calibration(path, name)
    with naming(f"calibration {path}"):
        camera, notes = fit_camera(calibration, size, turns, mirrored)
    return camera, notes + choice


def fit_camera(
    calibration: Calibration, size: tuple[int, int] | None, turns: int = 0, mirrored: bool = False
) -> tuple[Camera, list[str]]:
    """The camera of upright images of this size, with notes on how it was adapted.

    The stored images became upright by so many anticlockwise quarter `turns`, and were then `mirrored`.
    """
    (fx, fy, cx, cy), stated = calibration.intrinsics, calibration.size or size
    if stated is None:
        raise InputError("it holds no image size (width and height): pass size=(width, height)")
    doubts = _doubts_of_size(calibration, stated)
    camera = Camera(*stated, fx, fy, cx, cy, calibration.model, calibration.distortion)
    if math.hypot(stated[0] / fx, stated[1] / fy) / 2 > WIDEST_REACH:
        raise InputError(f"its focal length of {min(fx, fy):g} is too short to be in pixels")
    size, changes = size or stated, []
    before, after = ("{}×{}".format(*pixels) for pixels in (stated, size))
    if turns % 2 and not same_shape(stated, size):
        camera = _mirrored(camera.turned(turns)) if mirrored else camera.turned(turns)
        changes.append("turned upright")
    if not same_shape((camera.width, camera.height), size):
        raise InputError(f"it is for {before} images, which does not fit the input's {after}")
    if (camera.width, camera.height) != size:
        camera = camera.resized(*size)
        changes.append("scaled")
    note = f"The calibration is for {before} images and was {' and '.join(changes)} to {after}."
    return camera, [*calibration.notes, *doubts, *[note] * bool(changes)]


def _doubts_of_size(calibration: Calibration, size: tuple[int, int]) -> list[str]:
    """Only the principal point shows that a calibration, and so its focal length, is of another size."""
    x, y = off_centre(calibration.intrinsics, size)
    diagonal, most = min(abs(x), abs(y)) * (x * y > 0), max(abs(x), abs(y))
    point = "principal point ({:.0f}, {:.0f})".format(*calibration.intrinsics[2:])
    if not calibration.size and most > OFF_CENTRE_LIMIT:
        raise InputError(
            f"it holds no image size, and its {point} does not fit {size[0]}×{size[1]} images: "
            "give one that states the width and height that it was made for"
        )
    doubtful = diagonal > NOTED_MISS if calibration.size else most > NOTED_MISS or diagonal > RESIZED_MISS
    if doubtful:
        return [
            f"The calibration's {point} is far from the centre of {size[0]}×{size[1]} images. "
            "If it was made for another resolution, lengths are wrong."
        ]
    return []


def _mirrored(camera: Camera) -> Camera:
    k = camera.distortion
    k = (*k[:3], -k[3], *k[4:]) if camera.model in ("radtan", "rational") else k
    return replace(camera, cx=camera.width - 1 - camera.cx, distortion=k)
