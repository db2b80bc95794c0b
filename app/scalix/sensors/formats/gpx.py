"""The track points of GPX 1.0 and 1.1. Waypoints and routes are plans, and not a log."""

import math
import re
from xml.parsers import expat

import numpy as np

from scalix.sensors.log import Log, check_count, dop_sigma, log_of
from scalix.sensors.source import Source
from scalix.sensors.tables.dates import moment
from scalix.sensors.tables.values import number
from scalix_api.errors import InputError
from scalix_core.reading.limits import DEEPEST_NESTING
from scalix_core.references import GPS

MARKUP, ROOT = re.compile(r"\s*<"), re.compile(r"(?i)<(\w{1,20}:)?gpx\b")
FIELDS = {
    "time",
    "ele",
    "speed",
    "fix",
    "hdop",
    "vdop",
    "hacc",
    "vacc",
}  # the last two are Apple's extensions


def recognises(source: Source) -> bool:
    return source.is_text and bool(MARKUP.match(source.text) and ROOT.search(source.text))


def read(source: Source, kind: str) -> Log:
    return parse(source.text)


def parse(text: str) -> Log:
    points, notes = _Points(), []
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = points.start, points.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = points.characters, _refuse_entities
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        if not points.rows:
            raise InputError(f"it is not valid XML ({error})") from None
        if points.depth:  # a logger that loses power never closes its tags
            notes.append(f"It is cut off or damaged in line {error.lineno}. What comes before is used.")
    if not points.rows:
        raise InputError("it holds no track points")
    rows = np.array(points.rows)
    if np.isnan(rows[:, 0]).all():
        raise InputError("its points have no times, so it is a route and not a log")
    for sigma, dilution in ((4, 7), (5, 8)):
        rows[:, sigma] = np.where(rows[:, sigma] > 0, rows[:, sigma], dop_sigma(rows[:, dilution]))
    return log_of(GPS, rows[:, :7], notes)


class _Points:
    """Builds no tree, so that a day's track needs little memory."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []
        self.depth = 0
        self._point: dict[str, str] = {}
        self._text: list[str] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth, self._text = self.depth + 1, []
        if self.depth > DEEPEST_NESTING:
            raise InputError(f"it is nested more than {DEEPEST_NESTING} levels deep")
        if _local(tag) == "trkpt":
            self._point = {key.lower(): value for key, value in attributes.items()}

    def characters(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        self.depth -= 1
        if (name := _local(tag)) in FIELDS:
            self._point.setdefault(name, "".join(self._text).strip())
        elif name == "trkpt":
            point = self._point
            for key in {"none": ("lat",), "2d": ("ele",)}.get(point.get("fix", "").lower(), ()):
                point.pop(key, None)
            keys = "lat", "lon", "ele", "hacc", "vacc", "speed", "hdop", "vdop"
            values = [number(point[key]) if key in point else math.nan for key in keys]
            self.rows.append([moment(point.get("time", "")), *values])
            check_count(len(self.rows))
        self._text = []


def _local(tag: str) -> str:
    return tag.rpartition(":")[2].lower()


def _refuse_entities(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
    if has_subset:
        raise InputError("it declares entities of its own, which GPX never needs")
