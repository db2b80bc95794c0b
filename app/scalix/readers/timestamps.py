"""Lists of times, and the tables of numbers that trajectories share with them."""

import array
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.text import is_number, read_text, rows

NANOSECONDS = 1e9  # in a second
LONGEST_STEP = 1e5  # seconds; whole numbers further apart than this count nanoseconds
LATEST_TIME = 1e11  # seconds since 1970; a larger number counts a smaller unit


@dataclass(frozen=True)
class TimeList:
    seconds: Array
    files: list[str] | None  # where each row names its image


def read_times(path: Path) -> TimeList:
    """A time on each line, as seconds, nanoseconds or a date, with or without the image's name."""
    text = re.sub(r"(\d{4}-\d\d-\d\d)[ \t]+(\d\d:)", r"\1T\2", read_text(path))
    text = re.sub(
        r"(?m)^([ \t]*+\d++),(\d++(?:[eE][-+]?\d++)?)(?=[ \t]*+$|[; \t]++\S*[a-zA-Z])", r"\1.\2", text
    )
    times: list[float] = []
    files: list[str] = []
    for line, fields in rows(text):
        values = [value for field in fields if (value := _time(field)) is not None]
        names = [field for field in fields if re.search(r"\.[a-zA-Z]\w*$", field) and _time(field) is None]
        if not values and not times and not names:
            continue  # a heading
        if not values:
            raise InputError(f"{path}, line {line}: '{' '.join(fields):.40}' is not a time")
        times.append(values[1 if len(values) > 1 and not names else 0])  # TUM Mono puts a frame number first
        files += names[:1]
    if not times:
        raise InputError(f"{path} holds no times")
    if len(times) > 1 and max(times) <= times[0]:
        raise InputError(f"{path}: the times never rise above the first, which reads {times[0]:g}")
    return TimeList(as_seconds(np.array(times)), files if len(files) == len(times) else None)


def as_seconds(times: Array) -> Array:
    """Clock times come in seconds, milliseconds, microseconds or nanoseconds; only one is a likely date."""
    if times.max() > LATEST_TIME and np.all(np.diff(times) < LONGEST_STEP * 10):
        return times / 1000 ** math.ceil(math.log(times.max() / LATEST_TIME, 1000))
    return times / NANOSECONDS if in_nanoseconds(times) else times


def in_nanoseconds(times: Array) -> bool:
    far_apart = len(times) > 1 and np.median(np.abs(np.diff(times))) > LONGEST_STEP
    return bool(np.all(times == np.round(times)) and (far_apart or times.max() > LATEST_TIME))


def number_rows(path: Path) -> tuple[list[int], Array]:
    """The line numbers and the values of a table of finite numbers, below any headings."""
    lines: list[int] = []
    table, width = array.array("d"), 0  # a list of lists would take five times the memory
    for line, fields in rows(read_text(path)):
        if not lines and 2 * sum(map(is_number, fields)) <= len(fields):
            continue
        if bad := [field for field in fields if not (is_number(field) and math.isfinite(float(field)))]:
            raise InputError(f"{path}, line {line}: '{bad[0]:.40}' is not a finite number")
        if lines and len(fields) != width:
            raise InputError(f"{path}, line {line}: {len(fields)} numbers, where line {lines[0]} has {width}")
        lines.append(line)
        table.extend(map(float, fields))
        width = len(fields)
    return lines, np.array(table).reshape(len(lines), width)


def _time(field: str) -> float | None:
    if is_number(field):
        return float(field) if math.isfinite(float(field)) else None
    try:
        moment = datetime.fromisoformat(field.upper())
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
