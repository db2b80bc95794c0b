"""Arrays as the cells of a map file's rows, and back."""

from typing import Any

import numpy as np

from scalix_core import geometry
from scalix_core.arrays import Array

LARGEST = 1e15  # of any number


def blob(values: Array, kind: str = "<f8") -> bytes:
    return values.astype(kind).tobytes()


def array(cell: bytes, kind: str, *shape: int) -> Array:
    """Rows of this shape, as many as there are."""
    return np.frombuffer(cell, kind).reshape(-1, *shape).copy()


def of_column(column: Array) -> list[Any]:
    if column.ndim == 1:
        return column.tolist()
    values = _top_rows(column) if column.shape[1:] == (4, 4) else sound(column)
    return [row.tobytes() for row in values.astype("<f8")]


def pose_blob(poses: Array) -> bytes:
    return _top_rows(poses).astype("<f8").tobytes()


def sound(values: Array) -> Array:
    """Checked on the way in and on the way out, so that whatever is written can be read."""
    if not (np.abs(values) < LARGEST).all():
        raise FloatingPointError("it holds a value that is not a number, or absurd")
    return values


def check_scales(*scales: Array | float) -> None:
    if not (sound(np.hstack(scales)) > 1 / LARGEST).all():
        raise FloatingPointError("it holds a scale that is not positive")


def _top_rows(poses: Array) -> Array:
    if (np.abs(np.linalg.det(sound(poses)[..., :3, :3]) - 1) > 1e-2).any():
        raise FloatingPointError("it holds a pose that is not rigid")
    return poses[..., :3, :]


def numbers(shape: tuple[int, ...], *blobs: bytes) -> Array:
    return sound(array(b"".join(blobs), "<f8", *shape))


def poses(*blobs: bytes) -> Array:
    top = _top_rows(numbers((3, 4), *blobs))
    return geometry.pose(top[:, :, :3], top[:, :, 3])
