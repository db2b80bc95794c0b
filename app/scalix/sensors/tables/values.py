"""Numbers and times as loggers and spreadsheets spell them. What cannot be read is NaN."""

import math
import re
from datetime import UTC, datetime

import numpy as np

from scalix_core.arrays import Array

DAY, HOUR = 86400.0, 3600.0  # seconds
GROUPED = r"[-+]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"  # thousands, by their mark and the decimal one
TIME_OF_DAY = re.compile(
    r"(?<![\d:+])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?![\d:]) ?([ap]m)?", re.IGNORECASE
)


def decimal_mark(columns: list[list[str]]) -> str | None:
    """The mark of the first cell that can be read in only one way. None if "1,234" is all there is."""
    undecided = False
    for cell in (cell for column in columns for cell in column):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            undecided |= "," in cell
        elif match := re.fullmatch(r"[-+]?(?:\d*([.,])|[\d.]+(,)|[\d,]+(\.))\d+([eE][-+]?\d+)?", cell):
            return match[1] or match[2] or match[3]
    return None if undecided else "."


def numbers(cells: list[str], mark: str) -> Array:
    try:
        values = np.array(
            [float(cell) for cell in cells] if mark == "." else [number(c, mark) for c in cells]
        )
    except ValueError:
        values = np.array([number(cell, mark) for cell in cells])
    return np.where(np.isfinite(values), values, np.nan)


def moment(text: str) -> float:
    """Seconds since 1970 of an ISO 8601 date and time, which is UTC unless it says otherwise."""
    text = re.sub(r"^(\d{4})[/.:](\d\d)[/.:](\d\d)", r"\1-\2-\3", text.strip().upper())
    try:
        parsed = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$| (?=[-+]\d\d:?\d\d$)", "", text))
        return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return math.nan


def clock_times(cells: list[str]) -> Array:
    """Dates with times, or else only the times of day: 01/02 may be in January or in February."""
    dated = np.array([moment(cell) if ":" in cell else math.nan for cell in cells])
    times = np.array([_time_of_day(cell) for cell in cells])
    known = np.isfinite(times)
    if np.isfinite(dated).sum() >= known.sum():
        return dated
    has_hours = any(cell.count(":") > 1 for cell in cells)  # a spreadsheet shows fractions as 59:59.9
    times[known] = np.unwrap(times[known], period=DAY if has_hours else HOUR)
    return times


def number(cell: str, mark: str = ".") -> float:
    cell = re.sub(r"^['=]|[\"°]|(?<=\d)[ '’](?=\d{3})", "", cell).strip()
    if hemisphere := re.fullmatch(r"([NSEW]?) ?([\d.,]+) ?([NSEW]?)", cell):
        cell = ("-" if hemisphere[1] + hemisphere[3] in ("S", "W") else "") + hemisphere[2]
    other = "," if mark == "." else "."
    if other in cell and re.fullmatch(GROUPED.format(re.escape(other), re.escape(mark)), cell):
        cell = cell.replace(other, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _time_of_day(cell: str) -> float:
    if not (match := TIME_OF_DAY.search(cell)):
        return math.nan
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    return HOUR * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))
