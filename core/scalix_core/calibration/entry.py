"""One camera of a calibration file, and the ways in which its numbers are written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from scalix_api.errors import InputError
from scalix_core.calibration.lenses import lens_model
from scalix_core.reading.documents import Document
from scalix_core.reading.limits import check_pixels

SHAPE_TOLERANCE = 1.01  # pixels; resizing rounds, and encoders crop an odd row or column
CORNER_ORIGIN = 0.5  # pixels: COLMAP and nerfstudio put the first pixel's centre here, and we put it at 0
OFF_CENTRE_LIMIT = 0.15  # share of the image by which a principal point may miss its centre
PINHOLE_KEYS = ("fx", "fy", "cx", "cy")


@dataclass(frozen=True)
class Calibration:
    """What a file says of a `Camera`. The image size may be unknown, as in KITTI's files."""

    intrinsics: tuple[float, ...]  # fx, fy, cx, cy
    size: tuple[int, int] | None
    model: str
    distortion: tuple[float, ...]
    notes: tuple[str, ...] = ()  # what had to be inferred

    @classmethod
    def of(
        cls,
        intrinsics: Sequence[float],
        size: Sequence[float] | None,
        lens: str = "",
        k: Sequence[float] = (),
    ) -> Calibration:
        """Takes the lens under any of its usual names."""
        if size is not None and not all(float(side).is_integer() and side > 0 for side in size):
            raise InputError(f"the image size {size[0]:g}×{size[1]:g} is not in whole, positive pixels")
        if pixels := None if size is None else (int(size[0]), int(size[1])):
            check_pixels(*pixels, "its image")
        return cls(tuple(intrinsics), pixels, *lens_model(lens, k))


Entries = dict[str, Callable[[], Calibration]]
"""A file's cameras by name. Each is read only when chosen, so a fault in another does no harm."""


def same_shape(a: tuple[int, int], b: tuple[int, int]) -> bool:
    """Whether one image size is the other, resized."""
    small, large = sorted((a, b))
    return abs(small[0] * large[1] - small[1] * large[0]) / max(large) <= SHAPE_TOLERANCE


def off_centre(intrinsics: Sequence[float], size: Sequence[float]) -> tuple[float, float]:
    """How far the principal point lies right of the image's centre and below it, in shares of the image."""
    return intrinsics[2] / size[0] - 0.5, intrinsics[3] / size[1] - 0.5


def section(document: Document, name: str) -> Document:
    """The keys below this one, whether they are nested or spelt `name.key`."""
    nested, prefix = document.get(name), f"{name}."
    dotted = {key.removeprefix(prefix): value for key, value in document.items() if key.startswith(prefix)}
    return (nested if isinstance(nested, dict) else {}) | dotted


def named(
    document: Document, keys: Iterable[str], label: str = "", default: float | None = None
) -> list[float]:
    """The one number under each key. In an error, `label` stands before the key."""
    return [numbers(document.get(key, default), label + key, 1)[0] for key in keys]


def numbers(value: Any, what: str, count: int | None = None) -> list[float]:
    """The numbers in a text, a list, a list of rows or an OpenCV matrix."""
    if isinstance(value, dict):
        value = value.get("data")
    if value is None:
        raise InputError(f"it lacks {what}")
    found = []
    for row in value.split() if isinstance(value, str) else value if isinstance(value, list) else [value]:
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
