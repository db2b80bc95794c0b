"""An input image, checked and made ready for tracking."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real

import cv2
import numpy as np

from scalix_api.clock import Clock
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.camera import Camera
from scalix_core.messages import LATEST
from scalix_core.rectifier import Rectifier
from scalix_tracker.features.flow import Pyramid
from scalix_tracker.footage.bars import Box, find_picture

SMALLEST_SIDE = 64  # pixels
MASK_MARGIN = 7  # pixels by which a mask grows, so that no patch reaches into it


@dataclass(frozen=True)
class Frame:
    number: int
    timestamp: float
    seconds: float  # since the first frame
    in_colour: Callable[[], Array]  # undistorts it, which only a keyframe needs
    mask: Array | None
    pyramid: Pyramid
    camera: Camera
    picture: Box | None = None  # if it lies inside bars
    zoom: float = 1.0  # the camera's focal length over the calibration's

    @cached_property
    def image(self) -> Array:
        return self.in_colour()

    @property
    def grey(self) -> Array:
        return self.pyramid.grey

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grey.shape

    def zoomed(self, factor: float) -> "Frame":
        """The same pixels, taken to come from this many times the focal length."""
        camera = replace(self.camera, fx=factor * self.camera.fx, fy=factor * self.camera.fy)
        return replace(self, camera=camera, zoom=factor * self.zoom)

    def colours(self, pixels: Array) -> Array:
        """RGB at pixels (N, 2)."""
        x, y = pixels.round().astype(int).T
        return np.broadcast_to(np.atleast_3d(self.image)[y, x, ::-1], (len(pixels), 3)).copy()


class Intake:
    """Refuses a bad frame before it can change any state."""

    def __init__(self, camera: Camera, max_pixels: int) -> None:
        self._source = camera
        self._rectifier = Rectifier(camera, max_pixels)
        self.camera = self._rectifier.camera
        if min(self.camera.width, self.camera.height) < SMALLEST_SIDE:
            raise InputError(f"images must be at least {SMALLEST_SIDE} pixels a side")
        self.count, self._clock = 0, Clock(mends_first=True)

    def __call__(self, image: Array, timestamp: float, mask: Array | None) -> Frame:
        self._check(image, mask)
        seconds = self._seconds(timestamp)
        self.count += 1
        # A copy, since callers reuse their buffers while the depth network still reads this one.
        image = self._rectifier.resized(image[..., 0] if image.shape[2:] == (1,) else image)
        grey = self._rectifier.undistorted(
            cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
        )
        usable = self._lens_mask
        if mask is not None:
            usable = _eroded(self._rectifier.labels((mask != 0).astype(np.uint8) * 255))
        if picture := find_picture(grey):
            inside = np.zeros_like(grey)
            picture.of(inside)[:] = 255
            usable = _eroded(inside) if usable is None else usable & _eroded(inside)
        return Frame(
            number=self.count - 1,
            timestamp=seconds,
            seconds=seconds - self._clock.first,
            in_colour=partial(self._rectifier.undistorted, image),
            mask=usable,
            pyramid=Pyramid(grey),
            camera=self.camera,
            picture=picture,
        )

    @cached_property
    def _lens_mask(self) -> Array | None:
        return None if self._rectifier.valid is None else _eroded(self._rectifier.valid)

    def _check(self, image: Array, mask: Array | None) -> None:
        if not isinstance(image, np.ndarray) or image.dtype != np.uint8:
            raise InputError(
                f"an image must be a uint8 array, not {getattr(image, 'dtype', type(image).__name__)}"
            )
        if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,)):
            raise InputError(f"an image must be grey (H, W) or BGR (H, W, 3), not of shape {image.shape}")
        if image.shape[:2] != (self._source.height, self._source.width):
            raise InputError(
                f"the image is {image.shape[1]}×{image.shape[0]}, "
                f"but the calibration is for {self._source.width}×{self._source.height}"
            )
        if mask is not None and not (
            isinstance(mask, np.ndarray) and mask.ndim == 2 and mask.size and mask.dtype.kind in "buif"
        ):
            raise InputError(
                "a mask must be an (H, W) array of numbers, with 0 where the image is to be ignored"
            )

    def _seconds(self, timestamp: object) -> float:
        """Compared as a float, in which two large integers can be equal."""
        seconds = math.nan
        if isinstance(timestamp, Real) and not isinstance(timestamp, bool | np.timedelta64):
            with suppress(OverflowError):
                seconds = float(timestamp)
        if not abs(seconds) < LATEST:
            raise InputError(f"a timestamp must be a finite number of seconds, not {timestamp!r:.40}")
        self._clock.advance(seconds)
        return seconds


def _eroded(mask: Array) -> Array:
    return cv2.erode(mask, np.ones((2 * MASK_MARGIN + 1,) * 2, np.uint8))
