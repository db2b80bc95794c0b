"""Units as people spell them, and those that the values themselves prove."""

import math
import re

import numpy as np

from scalix.sensors.log import DATES
from scalix_core.arrays import Array
from scalix_core.references import GPS, IMU, ODOMETRY

GRAVITY = 9.80665  # m/s²
DEGREE = math.pi / 180
FOOT, MILE, NAUTICAL_MILE = 0.3048, 1609.344, 1852.0  # metres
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
    "angle": {r"deg|degrees?|dd|wgs84": 1.0, r"rad|radians?": 1 / DEGREE, r"(deg)?e7": 1e-7},
    "length": {r"m|meters?|metres?": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft|feet": FOOT, "miles?": MILE},
    "speed": {
        rf"(m|meters?|metres?){PER_SECOND}": 1.0,
        rf"cm{PER_SECOND}": 1e-2,
        rf"mm{PER_SECOND}": 1e-3,
        r"km(p|per)?(h|hr|hour)1?|kph": 1 / 3.6,
        r"mph|mih": MILE / 3600,
        r"kn|kts?|knots?": NAUTICAL_MILE / 3600,
        rf"ft{PER_SECOND}|fps": FOOT,
    },
}

LONGEST_STEPS = {
    IMU: 0.11,
    GPS: 31.0,
    ODOMETRY: 2.5,
}  # seconds between the samples of the slowest such sensor
TIME_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}  # in a second
FORCE_UNITS = {"m/s²": 1.0, "g": GRAVITY, "thousandths of g": 1e-3 * GRAVITY}
GRAVITY_RANGE = (0.7, 1.4)  # g; what an accelerometer typically feels, once its shaking is averaged out
SHAKE_TIME = 0.5  # seconds
FASTEST_TURN = 35.0  # rad/s; the range of common gyroscopes ends at 2000°/s


def factor_of(unit: str, dimension: str) -> float | None:
    return next((f for pattern, f in UNITS.get(dimension, {}).items() if re.fullmatch(pattern, unit)), None)


def time_unit(times: Array, kind: str) -> str:
    """The largest unit in which the samples come as often as such a sensor's do."""
    distinct = np.unique(times[np.isfinite(times)])
    if not len(distinct):
        return "seconds"
    step, middle = np.median(np.diff(distinct)) if len(distinct) > 1 else 0.0, np.median(distinct)
    for unit, count in TIME_UNITS.items():  # a likely date excuses a slower sensor
        if DATES[0] < middle / count < DATES[1] and step / count < 10 * LONGEST_STEPS[kind]:
            return unit
    return next((unit for unit, count in TIME_UNITS.items() if step / count < LONGEST_STEPS[kind]), "seconds")


def proven_imu(rows: Array) -> tuple[Array, list[str]]:
    """An IMU's rows in SI units, where gravity or the speed of turning shows that they were in others."""
    rows, notes = rows.copy(), []
    if np.percentile(np.abs(rows[:, 1:4]).max(axis=1), 99) > FASTEST_TURN:
        rows[:, 1:4] *= DEGREE
        notes.append("The gyroscope's values are too large for rad/s, so they are read as °/s.")
    _, starts, counts = np.unique(rows[:, 0] // SHAKE_TIME, return_index=True, return_counts=True)
    felt = float(np.median(np.linalg.norm(np.add.reduceat(rows[:, 4:], starts), axis=1) / counts))
    low, high = GRAVITY_RANGE
    unit = next((unit for unit, f in FORCE_UNITS.items() if low < felt * f / GRAVITY < high), None)
    if unit is None:
        notes.append(
            f"The accelerometer feels {felt:.3g}, which is gravity in no usual unit. Was it removed?"
        )
    elif FORCE_UNITS[unit] != 1:
        rows[:, 4:] *= FORCE_UNITS[unit]
        notes.append(f"The accelerometer feels a gravity of {felt:.3g}, so it is read in {unit}.")
    return rows, notes
