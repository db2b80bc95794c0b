"""Trajectories whose heading names the columns, which may then come in any order, among any others."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scalix.readers.timestamps import PER_SECOND, as_seconds
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.text import COMMENT, is_number, rows

HEADING_LINES = 50  # that may stand above the first pose
MOST_COLUMNS = 500
ROTATION = r"q(_\w+_)?|(\w+_)?(q|quat|quaternion|orientation|ori|rotation|rot)"
POSITION = r"|t|p(_\w+_)?|(\w+_)?(pos|position|translation|trans)|pose"
COLUMNS = {  # the patterns for each, of which the first to match a name is taken
    **{axis: [rf"({POSITION})_?{axis}"] for axis in "xyz"},
    **{f"q{axis}": [rf"({ROTATION})_?{axis}", *["w"] * (axis == "w")] for axis in "wxyz"},
    "time": [r"\w*header_stamp(_secs?)?", r"ts?|secs?|seconds|(time_?)?stamp|time", r"\w*(time|stamp)\w*"],
    "nanoseconds": [r"(\w*stamp_)?(nsecs?|nanosec)"],
}
POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3}


class Heading(NamedTuple):
    line: int
    delimiter: str | None
    places: dict[str, int]  # of the `COLUMNS` that it has
    units: list[str]  # of every column


def named_poses(text: str, path: Path) -> tuple[list[int], Array | None, Array] | None:
    """Line numbers, seconds if it has any, and x y z qw qx qy qz (N, 7). None without such a heading."""
    headings = (_heading(*line) for line in enumerate(text.split("\n", HEADING_LINES)[:HEADING_LINES], 1))
    if not (heading := next(filter(None, headings), None)) or not (found := list(_rows(text, heading, path))):
        return None
    places, units = heading.places, heading.units
    table = dict(zip(places, np.array([values for _, values in found]).T, strict=True))
    poses = np.column_stack([table[key] * METRES.get(units[places[key]], 1) for key in POSE])
    if (times := table.get("time")) is not None:
        unit = PER_SECOND.get(units[places["time"]], 1 if "nanoseconds" in table else None)
        times = times / unit + table.get("nanoseconds", 0) / 1e9 if unit else as_seconds(times)
    elif len(units) > len(POSE):
        raise InputError(f"{path}, line {heading.line}: no column is named as the time: call it 'timestamp'")
    return [line for line, _ in found], times, poses


def _heading(number: int, line: str) -> Heading | None:
    delimiter = next((mark for mark in ";,\t" if mark in line.strip()), None)
    names, units = _names(line, delimiter)
    places = {key: at for key, patterns in COLUMNS.items() if (at := _place(names, patterns)) is not None}
    # One unknown column before the position is the time of TUM's format, under whatever name.
    usable = places.keys() >= set(POSE) and ("time" in places or len(names) == len(POSE) or places["x"] != 1)
    return Heading(number, delimiter, places, units) if usable else None


def _names(line: str, delimiter: str | None) -> tuple[list[str], list[str]]:
    """`# p_RS_R_x [m]` is the name `p_rs_r_x` with the unit `m`."""
    line = re.sub(r" ?[\[(](\w{0,9})[^\[\]()]{0,20}[\])]", r"_\1", line.lower().replace('"', ""))
    names, units = [], []
    for field in line.lstrip("#% ").split(delimiter, MOST_COLUMNS)[:MOST_COLUMNS]:
        name = "_".join(re.findall(r"[^\W_]+", field[:100]))
        stem, _, unit = name.rpartition("_")
        has_unit = stem and unit in METRES | PER_SECOND
        names.append(stem if has_unit else name)
        units.append(unit if has_unit else "")
    return names, units


def _place(names: list[str], patterns: list[str]) -> int | None:
    return next(
        (at for pattern in patterns for at, name in enumerate(names) if re.fullmatch(pattern, name)), None
    )


def _rows(text: str, heading: Heading, path: Path) -> Iterator[tuple[int, list[float]]]:
    """Without the rows whose pose is empty, as that of a lost frame is."""
    width, last, begun = len(heading.units), max(heading.places.values()), False
    for number, line in enumerate(text.split("\n")[heading.line :], heading.line + 1):
        if not (line := COMMENT.split(line, 1)[0]).strip(' \t,;"'):
            continue
        fields = _fields(line, heading.delimiter)
        if not begun and not any(re.match(r'[ "]*[-+.]?\d', field) for field in fields):
            continue  # a second heading, such as one of units
        if len(fields) <= last or any(field.strip() for field in fields[width:]):
            if not begun and heading.places["x"] == 1:
                return  # the heading is not of these rows, which may still be in one of the usual formats
            raise InputError(f"{path}, line {number}: {len(fields)} values, where the heading names {width}")
        begun = True
        chosen = {key: fields[at].strip(' "').replace(",", ".") for key, at in heading.places.items()}
        if any(chosen[key] for key in POSE):
            if bad := [v for v in chosen.values() if not (is_number(v) and math.isfinite(float(v)))]:
                raise InputError(f"{path}, line {number}: {bad[0][:40]!r} is not a finite number")
            yield number, [float(value) for value in chosen.values()]


def _fields(line: str, delimiter: str | None) -> list[str]:
    """Empty fields count. A heading that is a comment need not be separated as its rows are."""
    if delimiter and delimiter in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return next((fields for _, fields in rows(line)), [])
