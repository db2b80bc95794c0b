"""The subtitles in which DJI's drones log their place, as an SRT file or as a track of the video.

DJI publishes no specification. These are the layouts that its models write:

    [latitude: 49.012345] [longitude: 8.412345] [rel_alt: 1.300 abs_alt: 132.860]
    GPS (8.4123, 49.0123, 19), D 2.53m, H 6.80m, H.S 0.00m/s      longitude first, and then satellites
    HOME(8.4120,49.0120) GPS(8.4123,49.0123,16) BAROMETER:1.9     likewise
    GPS(49.0123,8.4123,0.0M) BAROMETER:0.3M                       latitude first, told by the M
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice, pairwise

import numpy as np

from scalix.sensors.log import SIGMA_PER_DOP, Log, check_count, log_of
from scalix.sensors.source import Source
from scalix.sensors.tracks import is_movie, packets
from scalix.sensors.units import METRES_PER_DEGREE
from scalix_core.references import GPS

NUMBER = r"([-+]?\d{1,6}(?:\.\d{1,20})?)"
CUE = re.compile(r"(\d{1,3}):(\d\d):(\d\d)[,.](\d{1,3}) {0,9}-->")
TUPLE = re.compile(rf"\b(?:gps|rtk) ?\( ?{NUMBER} ?, ?{NUMBER} ?, ?[-+\d.]*(m?)")
LATITUDE, LONGITUDE, SPEED, *HEIGHTS = (
    re.compile(rf"(?<![\w.]){key} ?[:=(]? ?{NUMBER}")
    for key in ("latitude", "longt?itude", r"h\.s", "abs_alt", "altitude", "rel_alt", "barometer", "h")
)
PROBED_CHARACTERS = 1000
LONGEST_HOLD = 1.0  # seconds; a place that is repeated for longer is a hover, and not one old fix
COARSE_DIGITS = 5  # with fewer after the point, rounding matters


def recognises(source: Source) -> bool:
    if is_movie(source.path):
        with closing(packets(source.path, "subtitle")) as found:
            return bool(list(islice(found, 1)))
    return source.is_text and bool(CUE.search(source.text[:PROBED_CHARACTERS]))


def read(source: Source, kind: str) -> Log:
    if is_movie(source.path):  # two bytes of length come before each text
        return parse(
            (each.start, each.data[2:].decode("latin-1")) for each in packets(source.path, "subtitle")
        )
    return parse(cues(source.text))


def cues(text: str) -> Iterator[tuple[float, str]]:
    """When each subtitle appears, and what it says."""
    for cue, following in pairwise(chain(CUE.finditer(text), [None])):
        assert cue is not None
        seconds = 3600 * int(cue[1]) + 60 * int(cue[2]) + float(f"{cue[3]}.{cue[4]}")
        yield seconds, text[cue.end() : following.start() if following else None]


def parse(subtitles: Iterable[tuple[float, str]]) -> Log:
    rows: list[list[float]] = []
    digits, is_absolute = 0, True
    for seconds, text in subtitles:
        text = " ".join(text[:PROBED_CHARACTERS].lower().split())
        place = _place(text)
        heights = [_value(pattern, text) for pattern in HEIGHTS]
        height = next((height for height in heights if not math.isnan(height)), math.nan)
        row = [seconds, *map(float, place), height, math.nan, math.nan, _value(SPEED, text)]
        # Most models write a subtitle for each frame, and repeat the latest fix until there is another.
        if not rows or row[1:3] != rows[-1][1:3] or seconds - rows[-1][0] > 0.99 * LONGEST_HOLD:
            rows.append(row)
            check_count(len(rows))
            digits = max(digits, len(place[0].partition(".")[2]))
            is_absolute &= math.isnan(height) or not math.isnan(heights[0])
    table, notes = np.reshape(rows, (-1, 7)), []
    if digits < COARSE_DIGITS:
        step = METRES_PER_DEGREE / 10**digits
        table[:, 4] = math.hypot(SIGMA_PER_DOP, step / math.sqrt(12))
        notes.append(f"Its positions are rounded to {step:.0f} m.")
    if not is_absolute:
        notes.append("Its altitude may count from where the drone took off.")
    return log_of(GPS, table, notes, "video")


def _place(text: str) -> tuple[str, str]:
    """Latitude and longitude, as written."""
    if (latitude := LATITUDE.search(text)) and (longitude := LONGITUDE.search(text)):
        return latitude[1], longitude[1]
    if not (found := TUPLE.search(text)):
        return "nan", "nan"
    first, second = abs(float(found[1])), abs(float(found[2]))
    is_latitude_first = second > 90 or (found[3] and first <= 90)
    return (found[1], found[2]) if is_latitude_first else (found[2], found[1])


def _value(pattern: re.Pattern[str], text: str) -> float:
    return float(found[1]) if (found := pattern.search(text)) else math.nan
