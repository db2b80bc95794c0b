"""Keeps keyframes' images and depth on disk until their final poses and scales are known."""

import math
import os
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import DepthEstimate, KeyframeView

DEPTH_SAMPLES = 30_000  # kept from a depth map, at most
JPEG_QUALITY = 90
SAMPLE = np.dtype([("depth", "<f4"), ("variance", "<f4"), ("colour", "u1", 3), ("masked", "?")])


@dataclass(frozen=True)
class DepthGrid:
    """A keyframe's depth as the network gave it, on a coarse grid."""

    camera: Camera  # of the grid
    depth: Array  # (h, w) float32, metres; 0 where there is none, or the image is masked
    relative_sigma: Array  # (h, w) float32; inf where there is no depth
    colours: Array  # (h, w, 3) uint8, BGR
    masked: Array  # (h, w) bool


class Spool:
    """Only offsets and lenses stay in memory."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  it lives until close()
        self._images: dict[int, tuple[int, int]] = {}
        self.lenses: dict[int, Camera] = {}  # by keyframe; a zoom changes them
        self._grids: dict[int, tuple[tuple[int, int], Camera]] = {}

    def add(self, view: KeyframeView) -> None:
        self.lenses[view.index] = view.camera
        jpeg = cv2.imencode(".jpg", view.image, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1]
        self._images[view.index] = self._append(jpeg.tobytes())
        if view.depth is not None:
            samples = _samples(view, view.depth)
            camera = view.camera.resized(samples.shape[1], samples.shape[0])
            self._grids[view.index] = self._append(samples.tobytes()), camera

    @property
    def with_depth(self) -> list[int]:
        return sorted(self._grids)

    def jpeg(self, index: int) -> bytes | None:
        return self._read(*self._images[index]) if index in self._images else None

    def grid(self, index: int) -> DepthGrid:
        extent, camera = self._grids[index]
        samples = np.frombuffer(self._read(*extent), SAMPLE).reshape(camera.height, camera.width)
        with np.errstate(all="ignore"):
            sigma = np.sqrt(samples["variance"]) / samples["depth"]
        valid = np.isfinite(sigma) & np.isfinite(samples["depth"]) & (samples["depth"] > 0)
        depth, sigma = np.where(valid, samples["depth"], 0), np.where(valid, sigma, np.inf)
        return DepthGrid(camera, depth, sigma, samples["colour"], samples["masked"])

    def close(self) -> None:
        with suppress(OSError):  # on a full disk, the last bytes are of no use to anyone
            self._file.close()

    def _append(self, data: bytes) -> tuple[int, int]:
        offset = self._file.seek(0, os.SEEK_END)
        self._file.write(data)
        return offset, len(data)

    def _read(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(length)


def _samples(view: KeyframeView, estimate: DepthEstimate) -> Array:
    height, width = view.image.shape[:2]
    shrink = min(1.0, math.sqrt(DEPTH_SAMPLES / (width * height)))
    size = max(1, int(width * shrink)), max(1, int(height * shrink))

    def picked(values: Array) -> Array:
        return cv2.resize(values, size, interpolation=cv2.INTER_NEAREST_EXACT)

    samples = np.empty(size[::-1], SAMPLE)
    samples["depth"], samples["variance"] = picked(estimate.depth), picked(estimate.variance)
    samples["colour"] = np.atleast_3d(cv2.resize(view.image, size, interpolation=cv2.INTER_LINEAR))
    samples["masked"] = False if view.mask is None else picked(view.mask) == 0
    samples["depth"][samples["masked"]] = 0
    return samples
