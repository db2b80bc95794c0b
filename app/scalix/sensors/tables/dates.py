"""Dates and times of day as loggers and spreadsheets spell them. What cannot be read is NaN."""

import math
import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from scalix_core.arrays import Array

DAY, HOUR = 86400.0, 3600.0  # seconds
TIME_OF_DAY = re.compile(r"(?i)(?<![\d:+])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?![\d:]) ?([ap]m)?")
ORDERS = ("%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y")
MOST_DAYS = 31  # in one log; more are not dates
SERIAL_1970 = 25569  # a spreadsheet counts days from 1900
SERIALS = (36526, 73051)  # the years 2000 and 2100
LONGEST_SERIAL_STEP = 1e-4  # days, which is 9 s; as seconds, no sensor would be this fast


def moment(text: str) -> float:
    """Seconds since 1970 of an ISO 8601 date and time, which is UTC unless it says otherwise."""
    text = re.sub(r"^(\d{4})[/.:](\d\d)[/.:](\d\d)", r"\1-\2-\3", text.strip().upper())
    try:
        parsed = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$| (?=[-+]\d\d:?\d\d$)", "", text))
        return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return math.nan


def clock_times(cells: list[str]) -> Array:
    """Seconds since 1970, or since midnight where the date is missing or open: 01/02 is one of two days."""
    dated = np.array([moment(cell) if ":" in cell else math.nan for cell in cells])
    found = [TIME_OF_DAY.search(cell) for cell in cells]
    matches = [match for match in found if match]
    if np.isfinite(dated).sum() >= len(matches):
        return dated
    seconds = np.array([_since_midnight(match) for match in matches])
    dates = [" ".join(re.findall(r"\d+|[A-Za-z]{3,}", match.string[: match.start()])) for match in matches]
    if midnights := _midnights(set(dates)):
        seconds += [midnights[date] for date in dates]
    else:  # a spreadsheet shows a time with a fraction as 59:59.9
        seconds = np.unwrap(seconds, period=DAY if any(match[1] for match in matches) else HOUR)
    times = np.full(len(cells), np.nan)
    times[[bool(match) for match in found]] = seconds
    return times


def from_serials(days: Array) -> Array | None:
    """Seconds since 1970, if these are the numbers behind a spreadsheet's dates."""
    distinct = np.unique(days[np.isfinite(days)])
    if len(distinct) < 2 or not SERIALS[0] < np.median(distinct) < SERIALS[1]:
        return None
    is_serial = np.median(np.diff(distinct)) < LONGEST_SERIAL_STEP
    return np.round((days - SERIAL_1970) * DAY, 4) if is_serial else None


def _midnights(dates: set[str]) -> dict[str, float] | None:
    readings = []
    for order in ORDERS if len(dates) <= MOST_DAYS else ():
        with suppress(ValueError):
            readings.append({d: datetime.strptime(d, order).replace(tzinfo=UTC).timestamp() for d in dates})
    return readings[0] if readings and all(reading == readings[0] for reading in readings) else None


def _since_midnight(match: re.Match[str]) -> float:
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    return HOUR * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))
