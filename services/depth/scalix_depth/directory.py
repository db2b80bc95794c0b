"""Ready-made depth maps in place of a network."""

import re
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate, DepthRequest
from scalix_core.reading.numpy_files import read_array
from scalix_depth.images import read_depth
from scalix_depth.prior import with_prior

SUFFIXES = (".png", ".pgm", ".tif", ".tiff", ".npy", ".npz")  # of one name, the later wins
PIXEL_SIGMA, SCALE_SIGMA = 0.02, 0.02  # relative; about those of a depth camera
SHAPE_TOLERANCE = 0.05  # by which a map's aspect ratio may differ from the image's


class DirectoryDepth:
    """A frame's map is the file with its name or, for a video, with its number counted from 0.

    `camera` is the one that the maps line up with, lens included. `frame_of` gives a timestamp's frame
    number and, for an image file, its name without the suffix.
    """

    def __init__(
        self, folder: Path, camera: Camera, frame_of: Callable[[float], tuple[int, str | None]]
    ) -> None:
        self._folder, self._camera, self._frame_of = Path(folder), camera, frame_of
        if not self._folder.is_dir():
            raise InputError(f"{folder} is not a folder of depth maps")
        files = [path for path in self._folder.glob("[!.]*") if path.suffix.lower() in SUFFIXES]
        files.sort(key=lambda path: (SUFFIXES.index(path.suffix.lower()), path.name))
        if not files:
            raise InputError(f"{folder} holds no depth maps ({', '.join(SUFFIXES)})")
        self._by_name = {path.stem: path for path in files}
        self._by_number = {number: path for path in files if (number := _number(path.stem)) is not None}
        self._read(files[-1])  # a folder of the wrong kind of image fails now, not at every keyframe

    def estimate(self, request: DepthRequest) -> DepthEstimate:
        number, name = self._frame_of(request.timestamp)
        own = _number(name) if name else number  # a folder of images need not start at 0, or be without gaps
        path = self._by_name.get(name or "") or (None if own is None else self._by_number.get(own))
        if path is None:
            raise InputError(f"{self._folder} has no depth map for frame {name or number}")
        stored = self._read(path)
        depth, variance = (
            self._rectified(values, request.camera) for values in (stored.depth, stored.variance)
        )
        return DepthEstimate(depth, variance, stored.scale_variance)

    def _read(self, path: Path) -> DepthEstimate:
        depth, camera = read_depth(path), self._camera
        height, width = depth.shape
        if abs(width / height * camera.height / camera.width - 1) > SHAPE_TOLERANCE:
            raise InputError(
                f"{path} is {width}×{height}, which does not fit {camera.width}×{camera.height} images"
            )
        prior = with_prior(depth, PIXEL_SIGMA, SCALE_SIGMA)
        if path.suffix.lower() != ".npz":
            return prior
        variance, scale = read_array(path, "depth_variance"), read_array(path, "scale_variance")
        variance = prior.variance if variance is None else np.squeeze(variance)
        scale = np.array(prior.scale_variance) if scale is None else scale
        numbers = variance.dtype.kind in "uif" and scale.dtype.kind in "uif"
        if not numbers or variance.shape != depth.shape or scale.size != 1 or not 0 < scale.item() < np.inf:
            raise InputError(
                f"{path}: depth_variance must be like depth, and scale_variance one positive number"
            )
        usable = np.isfinite(variance) & (variance > 0)
        return DepthEstimate(
            depth * usable, np.where(usable, variance, 0).astype(np.float32), float(scale.item())
        )

    def _rectified(self, values: Array, pinhole: Camera) -> Array:
        if self._camera.model != "equidistant" and not any(self._camera.distortion):
            return values
        height, width = values.shape
        pixels = np.mgrid[:height, :width][::-1].reshape(2, -1).T
        lookup = self._camera.resized(width, height).project(pinhole.resized(width, height).unproject(pixels))
        return cv2.remap(values, lookup.reshape(height, width, 2).astype(np.float32), None, cv2.INTER_NEAREST)


def _number(stem: str) -> int | None:
    match = re.fullmatch(r"\D*(\d+)\D*", stem)
    return int(match[1]) if match else None
