"""Tells from a column's heading what it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from scalix.sensors.units import factor_of

LONGEST_HEADING = 100  # characters
LONGEST_UNIT = 4  # words, as in "metres per second 2"
FILLERS = {"field", "header", "imu", "gps", "gnss", "location", "sensor", "raw", "data", "twist", "pose"}
FILLERS |= {"odom", "odometry", "vehicle", "axis", "value", "fused", "osd", "logging"}
GYROSCOPE = (
    r"g|w|wrss|omega|gyr|gyro|gyros?cope|gyrorotation|(angular|ang)(velocity|vel|rate|speed)?|rotationrate"
)
ACCELEROMETER = r"a|arss|acc|accl|accel|accelerometer|(total|accelerometer)?(acceleration|acc|accel)"
LINEAR = r"(linear|lin)(acceleration|acc|accel)"  # ROS's has gravity in it, and a phone's does not

# Each quantity's dimension, and patterns of its name's letters and digits, the best first.
QUANTITIES: dict[str, tuple[str, tuple[str, ...]]] = {
    "time": (
        "time",
        (
            r"stamp|timestampsample",
            r"(unix|epoch|utc)?(t|ts|time|timestamp)(unix|epoch|utc|since1970|sincereboot|boot)?",
            r"(seconds|time)?elapsed(time)?|(relative|rel|sample|system|host|device|fly|flight)time|epoch|unix|utc",
            r"datetime(utc)?|timeofday|secs?|seconds|millis|micros|nanos",
            r"date",
        ),
    ),
    "date": ("", (r"(utc)?date(utc)?",)),
    "nanoseconds": ("", (r"(stamp)?(nanosec|nsecs?)",)),
    **{
        f"{sensor} {axis}": (dimension, tuple(rf"({name})({axis}|{index})|{axis}({name})" for name in names))
        for sensor, dimension, names in (
            ("gyroscope", "turn rate", [GYROSCOPE]),
            ("accelerometer", "acceleration", [ACCELEROMETER, LINEAR]),
        )
        for index, axis in enumerate("xyz")
    },
    "latitude": ("angle", (r"(position)?lat(itude)?",)),
    "longitude": ("angle", (r"(position)?(lon|lng|long|longitude)",)),
    "north or south": ("", (r"ns(indicator)?|lat(itude)?(dir|direction|ref|hem|hemisphere)",)),
    "east or west": ("", (r"ew(indicator)?|(lon|lng|long|longitude)(dir|direction|ref|hem|hemisphere)",)),
    "altitude": ("length", (r"alt(itude)?(msl|abovesealevel|wgs84)?|ele(vation)?", r"height|hmsl")),
    "horizontal sigma": (
        "length",
        (r"(h|hor|horiz|horizontal)(acc|accuracy|sigma|error)|eph", "accuracy|sigma"),
    ),
    "vertical sigma": ("length", (r"(v|vert|vertical)(acc|accuracy|sigma|error)|epv",)),
    "variance": ("", (r"positioncovariance0",)),
    "vertical variance": ("", (r"positioncovariance8",)),
    "hdop": ("", (r"hdop",)),
    "fix type": ("", (r"fixtype",)),
    "status": ("", (r"statusstatus",)),
    "speed": ("speed", (r"(ground|wheel|forward|linear)?(speed|velocity|vel)(2d)?|spd|v|vf",)),
    **{f"velocity {axis}": ("speed", (rf"(v|vel|velocity|linear|linearvelocity){axis}",)) for axis in "xyz"},
    **{
        f"{side} speed": (
            "speed",
            (rf"{side}(wheel)?(speed|velocity|vel)|(wheel)?(speed|velocity|vel|v){side}",),
        )
        for side in ("left", "right")
    },
    "distance": ("length", (r"(total)?(distance|dist)|odometer",)),
    **{f"position {axis}": ("length", (rf"(p|pos|position)?{axis}",)) for axis in "xyz"},
}
NO_UNITS = r"|utc|gmt|unix|epoch|iso\w*|txt|y{2,4}mm\w*|hhmm\w*|msl"  # remarks that stand where units do


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    factor: float | None  # None if the heading names no unit, and NaN if it names an unknown one


def find_columns(headings: list[str], wanted: Collection[str]) -> dict[str, list[Column]]:
    """For each quantity, the columns that have its best name."""
    found: dict[str, list[tuple[int, Column]]] = {}
    for index, heading in enumerate(headings):
        words, unit = _parts(heading[:LONGEST_HEADING])
        for quantity in wanted if words else ():
            if match := _match(words, unit, *QUANTITIES[quantity]):
                found.setdefault(quantity, []).append((match[0], Column(index, heading.strip(), match[1])))
    best = {quantity: min(rank for rank, _ in ranked) for quantity, ranked in found.items()}
    return {name: [column for rank, column in found[name] if rank == best[name]] for name in found}


def _parts(heading: str) -> tuple[list[str], str]:
    """A heading's words, and the letters and digits in its first brackets."""
    heading = unicodedata.normalize("NFKC", heading.replace("º", "°")).replace("°", " deg ").replace("μ", "u")
    heading = re.sub(r"\[(\d)\]", r" \1", re.sub(r"(?i)\((obd|gps)\)", "", heading))
    name, _, unit = re.sub(r"[(\[{]| in ", "(", heading).partition("(")
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return [word for word in words if word not in FILLERS], re.sub(r"[)\]}].*|[^a-z\d]", "", unit.lower())


def _match(
    words: list[str], unit: str, dimension: str, patterns: tuple[str, ...]
) -> tuple[int, float | None] | None:
    """The rank of the pattern that fits, and the unit's factor. It is bracketed, last or last but one."""
    stated = None if re.fullmatch(NO_UNITS, unit) else factor_of(unit, dimension) or float("nan")
    readings = [("".join(words), stated)]
    for end in (len(words), len(words) - 1):
        for start in range(max(1, end - LONGEST_UNIT), end):
            if factor := factor_of("".join(words[start:end]), dimension):
                readings.append(("".join(words[:start] + words[end:]), factor))
    fits = ((rank, f) for rank, p in enumerate(patterns) for name, f in readings if re.fullmatch(p, name))
    return next(fits, None)
