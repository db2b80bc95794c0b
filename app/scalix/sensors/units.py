"""Units as people spell them."""

import math
import re

GRAVITY = 9.80665  # m/s²
DEGREE = math.pi / 180
FOOT, MILE, NAUTICAL_MILE = 0.3048, 1609.344, 1852.0  # metres
SEMICIRCLE = 180 / 2**31  # degrees; the unit of Garmin's FIT files
METRES_PER_DEGREE = 111_200.0  # of latitude, roughly
PER_SECOND = r"(p|per)?(s|sec|second)1?"
PER_SECOND_SQUARED = r"(p|per)?(s|sec)(2|s|sq)?"  # a lost code page turns "m/s²" into "m/s?"

# For each dimension, patterns of a unit's letters and digits, with the factor to the unit of `Samples`.
UNITS = {
    "time": {
        r"s|secs?|seconds?": 1.0,
        r"ms|msecs?|millis|milliseconds?": 1e-3,
        r"us|usecs?|micros|microseconds?": 1e-6,
        r"ns|nsecs?|nanos|nanoseconds?": 1e-9,
        r"min|minutes?": 60.0,
    },
    "turn rate": {
        rf"(rad|radians?)({PER_SECOND})?": 1.0,
        rf"(deg|degrees?)({PER_SECOND})?|dps": DEGREE,
        rf"mrad{PER_SECOND}": 1e-3,
        r"mdps": 1e-3 * DEGREE,
        r"rpm": math.tau / 60,
    },
    "acceleration": {
        rf"m{PER_SECOND_SQUARED}": 1.0,
        r"gs?": GRAVITY,
        r"mg": 1e-3 * GRAVITY,
        rf"ft{PER_SECOND_SQUARED}": FOOT,
    },
    "angle": {
        r"(deg|degrees?)(n|e|north|east)?|dd|wgs84": 1.0,
        r"rad|radians?": 1 / DEGREE,
        r"(deg)?e7": 1e-7,
        r"semicircles?": SEMICIRCLE,
    },
    "length": {
        r"(m|meters?|metres?)(a?msl|asl)?": 1.0,
        "mm": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "ft|feet": FOOT,
        "in|inch|inches": FOOT / 12,
        "mi|miles?": MILE,
    },
    "speed": {
        rf"(m|meters?|metres?){PER_SECOND}": 1.0,
        rf"cm{PER_SECOND}": 1e-2,
        rf"mm{PER_SECOND}": 1e-3,
        r"m(p|per)?min1?": 1 / 60,
        r"km(p|per)?(h|hr|hour)1?|kph": 1 / 3.6,
        r"mph|mih": MILE / 3600,
        r"kn|kts?|knots?": NAUTICAL_MILE / 3600,
        rf"ft{PER_SECOND}|fps": FOOT,
    },
}


def factor_of(unit: str, dimension: str) -> float | None:
    return next((f for pattern, f in UNITS.get(dimension, {}).items() if re.fullmatch(pattern, unit)), None)
