"""One camera of a calibration file, and how it is fitted to the images at hand."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scalix_api.errors import InputError
from scalix_core.camera import Camera

SHAPE_TOLERANCE = 1.01  # pixels; resizing rounds, and encoders crop an odd row or column
OFF_CENTRE_LIMIT = 0.15  # share of the image by which a principal point may miss its centre

POLYNOMIAL_LENSES = {"", "none", "pinhole", "plumbbob", "radtan", "radialtangential", "rationalpolynomial"}
POLYNOMIAL_LENSES |= {"rational", "brownconrady", "opencv", "rectified"}
FISHEYE_LENSES = {
    "equidistant",
    "equi",
    "fisheye",
    "kannalabrandt8",
    "kannalabrandt4",
    "kb4",
    "opencvfisheye",
}


@dataclass(frozen=True)
class Calibration:
    """A `Camera` whose image size may be unknown, as in KITTI's files."""

    intrinsics: tuple[float, ...]  # fx, fy, cx, cy
    size: tuple[int, int] | None
    model: str
    distortion: tuple[float, ...]

    @classmethod
    def of(
        cls,
        intrinsics: Sequence[float],
        size: Sequence[float] | None,
        lens: str = "",
        k: Sequence[float] = (),
    ) -> Calibration:
        """Takes the lens under any of its usual names, and drops coefficients that do nothing."""
        if size is not None and not all(float(side).is_integer() and side > 0 for side in size):
            raise InputError(f"the image size {size[0]:g}×{size[1]:g} is not in whole, positive pixels")
        name = "".join(filter(str.isalnum, lens.lower()))
        used = max((i + 1 for i, value in enumerate(k) if value), default=0)
        if name in FISHEYE_LENSES:
            model, count = "equidistant", 4
        elif name in POLYNOMIAL_LENSES:
            model, count = ("pinhole", 0) if not used else ("radtan", 5) if used <= 5 else ("rational", 8)
        else:
            raise unsupported(lens)
        if used > count:
            raise InputError(f"it has {used} distortion coefficients, and a {model} lens takes {count}")
        pixels = None if size is None else (int(size[0]), int(size[1]))
        return cls(tuple(intrinsics), pixels, model, (*k, *[0.0] * count)[:count])

    def camera(self) -> Camera:
        if self.size is None:
            raise InputError("it holds no image size (width and height): pass size=(width, height)")
        return self._sized(self.size)

    def fitted(self, size: tuple[int, int], turns: int = 0) -> tuple[Camera, str | None]:
        """The camera of upright images of this size, and a note if it had to be adapted.

        `turns` counts the anticlockwise quarter turns that made the stored images upright.
        """
        if self.size is None:
            for principal, side in zip(self.intrinsics[2:], size, strict=True):
                if abs(principal / side - 0.5) > OFF_CENTRE_LIMIT:
                    cx, cy = self.intrinsics[2:]
                    raise InputError(
                        f"it holds no image size, and its principal point ({cx:.0f}, {cy:.0f}) "
                        f"does not fit {size[0]}×{size[1]} images"
                    )
            return self._sized(size), None
        camera, changes = self.camera(), []
        stated = f"{camera.width}×{camera.height}"
        if turns % 2 and not same_shape(self.size, size):
            camera = camera.turned(turns)
            changes.append("turned upright")
        if not same_shape((camera.width, camera.height), size):
            raise InputError(f"it is for {stated} images, which does not fit the input's {size[0]}×{size[1]}")
        if (camera.width, camera.height) != size:
            camera = camera.resized(*size)
            changes.append("scaled")
        note = (
            f"The calibration is for {stated} images and was {' and '.join(changes)} to {size[0]}×{size[1]}."
        )
        return camera, note if changes else None

    def _sized(self, size: tuple[int, int]) -> Camera:
        fx, fy, cx, cy = self.intrinsics
        return Camera(*size, fx, fy, cx, cy, self.model, self.distortion)


Entries = dict[str, Callable[[], Calibration]]
"""A file's cameras by name. Each is read only when chosen, so a fault in another does no harm."""


def same_shape(a: tuple[int, int], b: tuple[int, int]) -> bool:
    """Whether one image size is the other, resized."""
    small, large = sorted((a, b))
    return abs(small[0] * large[1] - small[1] * large[0]) / max(large) <= SHAPE_TOLERANCE


def unsupported(lens: str) -> InputError:
    return InputError(
        f"the lens model '{lens}' is not supported: use pinhole, radial-tangential, rational or equidistant"
    )


def numbers(value: Any, what: str, count: int | None = None) -> list[float]:
    """The numbers in a text, a list, a list of rows or an OpenCV matrix."""
    if isinstance(value, dict):
        value = value.get("data")
    if value is None:
        raise InputError(f"it lacks {what}")
    found = []
    for row in value.split() if isinstance(value, str) else value:
        for field in row if isinstance(row, list) else [row]:
            try:
                found.append(float(field))
            except (TypeError, ValueError):
                raise InputError(f"{what} holds {field!r:.40}, which is not a number") from None
    if count is not None and len(found) != count:
        raise InputError(f"{what} has {len(found)} numbers, not {count}")
    return found


def from_matrix(value: Any, what: str, columns: int = 3) -> list[float]:
    """fx, fy, cx and cy of a camera matrix or, with four columns, a projection matrix."""
    m = numbers(value, what, 3 * columns)
    if m[2 * columns] or m[2 * columns + 1]:
        raise InputError(f"the last row of {what} does not begin 0 0: is it transposed?")
    return [m[0], m[columns + 1], m[2], m[columns + 2]]
