"""Checks on what a caller says of the scale before a run, alike for `Slam`, `Client` and a server."""

import math
from contextlib import suppress
from numbers import Real
from typing import Any

from scalix_api.errors import InputError

MAX_MAGNITUDE = 1e9  # of a length or a reading; a wrong unit stays below it, and is named by the backend
RIGID_TOLERANCE = 0.01  # lets a rotation through that was typed with three decimals

Matrix = list[list[float]]


def checked_references(
    camera_height: Any, marker: Any, camera_T_imu: Any
) -> tuple[float | None, float | None, Matrix | None]:
    """The same three, as plain floats."""
    return (
        None if camera_height is None else _length(camera_height, "camera_height"),
        None if marker is None else _length(marker, "marker"),
        None if camera_T_imu is None else _pose(camera_T_imu, "camera_T_imu"),
    )


def number(value: Any, what: str, unit: str, limit: float = MAX_MAGNITUDE) -> float:
    result = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError, TypeError):
            result = float(value)
    if not abs(result) <= limit:
        raise InputError(f"{what} must be a number of {unit} within ±{limit:g}, not {_shown(value)}")
    return result


def vector(value: Any, size: int, what: str, unit: str) -> list[float]:
    with suppress(TypeError, InputError):
        if len(value) == size and not isinstance(value, bytes | set | dict):
            return [number(each, what, unit) for each in value]
    raise InputError(f"{what} must be {size} finite numbers in {unit}, not {_shown(value)}")


def _length(value: Any, what: str) -> float:
    with suppress(InputError):
        if (metres := number(value, what, "metres")) >= 1 / MAX_MAGNITUDE:
            return metres
    raise InputError(f"{what} must be a positive number of metres, not {_shown(value)}")


def _pose(value: Any, what: str) -> Matrix:
    rows = []
    with suppress(TypeError, InputError):
        rows = [vector(row, 4, what, "metres") for row in value]
    if len(rows) != 4:
        raise InputError(f"{what} must be a 4×4 matrix of finite numbers")
    x, y, z = (row[:3] for row in rows[:3])
    normal = [x[1] * y[2] - x[2] * y[1], x[2] * y[0] - x[0] * y[2], x[0] * y[1] - x[1] * y[0]]
    errors = (
        math.hypot(*x) - 1,
        math.hypot(*y) - 1,
        sum(a * b for a, b in zip(x, y, strict=True)),
        math.dist(normal, z),
        math.dist(rows[3], (0, 0, 0, 1)),
    )
    if max(map(abs, errors)) > RIGID_TOLERANCE:
        raise InputError(f"{what} must be rigid: a rotation and a translation, above the row 0 0 0 1")
    return rows


def _shown(value: Any) -> str:
    return " ".join(repr(value).split())[:60]
