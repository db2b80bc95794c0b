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
PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9}
HEADING_LENGTH = 2000  # characters
HEADED_UNIT = re.compile(r"(?<!exposure )\btime(?:_?stamp)?s?(?:[ _]?[\[(]?([mµun]s))?(?![a-z])")
# Names of columns, as against prose: no space follows the comma, or each is one word and perhaps a unit.
COMMA_HEADING = re.compile(r'(?m)^(?:[#"a-zA-Z_][^\n,]*+,"?[a-zA-Z_]|[a-zA-Z_]\w*+, \w++(?: ?[\[(].*)?\r?$)')
DECIMAL_COMMA = re.compile(r"(?m)^([ \t]*+\d++),(\d++(?:[eE][-+]?\d++)?)(?=[ \t]*+$|[; \t]++\S*[a-zA-Z])")
FRAME_STEPS = (1e-4, 60.0)  # seconds; a heading whose unit gives another step is out of date
RISING_SHARE = 0.75  # of a column's steps, if it holds times; an exposure goes up and down


@dataclass(frozen=True)
class TimeList:
    seconds: Array
    files: list[str] | None  # where each row names its image


def read_times(path: Path) -> TimeList:
    """A time on each line, as seconds, nanoseconds or a date, with or without the image's name."""
    text = re.sub(r"(\d{4}-\d\d-\d\d)[ \t]+(\d\d:)", r"\1T\2", read_text(path))
    if not COMMA_HEADING.search(text[:HEADING_LENGTH]):  # below which commas separate
        text = DECIMAL_COMMA.sub(r"\1.\2", text)
    firsts, seconds = array.array("d"), array.array("d")  # the first two numbers of each row
    lines = array.array("q")
    files: list[str] = []
    for line, fields in rows(text):
        values = [value for field in fields if (value := _time(field)) is not None]
        names = [field for field in fields if re.search(r"\.[a-zA-Z]\w*$", field) and _time(field) is None]
        if not values and not firsts and not names:
            continue  # a heading
        if not values:
            raise InputError(f"{path}, line {line}: '{' '.join(fields):.40}' is not a time")
        firsts.append(values[0])
        seconds.append(values[1] if len(values) > 1 else math.nan)
        lines.append(line)
        files += names[:1]
    if not firsts:
        raise InputError(f"{path} holds no times")
    units = HEADED_UNIT.findall(text[:HEADING_LENGTH].lower())
    per_second = PER_SECOND.get(units[0]) if len(units) == 1 else None
    with np.errstate(all="ignore"):
        times = _time_column(np.array(firsts), np.array(seconds), bool(files), bool(per_second))
    if np.isnan(times).any():
        raise InputError(f"{path}, line {lines[np.isnan(times).argmax()]}: its time is missing")
    if len(times) > 1 and times.max() <= times[0]:
        raise InputError(f"{path}: the times never rise above the first, which reads {times[0]:g}")
    if per_second and FRAME_STEPS[0] <= _step(times) / per_second <= FRAME_STEPS[1]:
        times = times / per_second
    else:
        times = as_seconds(times)
    return TimeList(times, files if len(files) == len(times) else None)


def _time_column(first: Array, second: Array, named: bool, headed: bool) -> Array:
    """A frame's number may stand before its time, as in TUM Mono, or after it, as may an exposure."""
    given = second[~np.isnan(second)]
    if 2 * len(given) <= len(first) or not _whole(first):
        return first
    if len(given) == 1:
        return first if named else second
    clock = first.max() > LONGEST_STEP
    if clock and _whole(given) and _step(first) == 0:  # seconds and their parts
        return first + second / (NANOSECONDS if given.max() >= PER_SECOND["us"] else PER_SECOND["us"])
    if np.mean(np.diff(given) > 0) < RISING_SHARE or (named and _step(first) == 0):
        return first
    counts_frames = _whole(given) and _step(given) <= _step(first)
    return first if counts_frames and (clock or named or headed) else second


def _whole(values: Array) -> bool:
    return bool(np.all(values == np.round(values)))


def as_seconds(times: Array) -> Array:
    """Clock times come in seconds, milliseconds, microseconds or nanoseconds; only one is a likely date."""
    if times.max() > LATEST_TIME and _step(times) < LONGEST_STEP * 10:
        return times / 1000 ** math.ceil(math.log(times.max() / LATEST_TIME, 1000))
    return times / NANOSECONDS if in_nanoseconds(times) else times


def in_nanoseconds(times: Array) -> bool:
    return _whole(times) and bool(_step(times) > LONGEST_STEP or times.max() > LATEST_TIME)


def _step(times: Array) -> float:
    """The usual one, so that a pause does not count."""
    return float(np.median(np.abs(np.diff(times)))) if len(times) > 1 else 0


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
