"""The path on the Earth, as GPX 1.1 and as GeoJSON (RFC 7946)."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from scalix.sensors.log import DATES
from scalix_core.arrays import Array
from scalix_core.geodesy import from_enu
from scalix_core.references import Earth

GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="Scalix" xmlns="http://www.topografix.com/GPX/1/1">
<trk><trkseg>
{points}</trkseg></trk>
</gpx>
"""
DEGREE_DIGITS, METRE_DIGITS = 9, 3  # decimals


def origin_of(earth: Earth) -> dict[str, float | None]:
    """As summary.json and the GeoJSON file give it."""
    return {name: getattr(earth, name) for name in ("latitude", "longitude", "altitude", "heading_sigma")}


def write_on_earth(stem: Path, timestamps: Array, enu: Array, origin: Mapping[str, Any]) -> list[Path]:
    """Writes STEM.gpx and STEM.geojson, without altitudes if the origin has none."""
    altitude = origin["altitude"]
    places = from_enu(enu, np.array([origin["latitude"], origin["longitude"], altitude or 0.0]))
    degrees, metres = places[:, 1::-1].round(DEGREE_DIGITS), places[:, 2].round(METRE_DIGITS)
    positions = (degrees if altitude is None else np.column_stack([degrees, metres])).tolist()
    gpx, geojson = (stem.with_name(stem.name + suffix) for suffix in (".gpx", ".geojson"))
    gpx.write_text(GPX.format(points="".join(map(_track_point, timestamps.tolist(), positions))))
    line = {"type": "LineString", "coordinates": positions * 2 if len(positions) == 1 else positions}
    feature = {"type": "Feature", "geometry": line, "properties": {"origin": dict(origin)}}
    geojson.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n")
    return [gpx, geojson]


def _track_point(timestamp: float, position: list[float]) -> str:
    longitude, latitude, *altitude = position
    body = f"<ele>{altitude[0]:.3f}</ele>" if altitude else ""
    if DATES[0] < timestamp < DATES[1]:  # a video's seconds are no date
        body += f"<time>{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%dT%H:%M:%S.%f}Z</time>"
    return f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}">{body}</trkpt>\n'
