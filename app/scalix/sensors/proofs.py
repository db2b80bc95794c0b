"""Units that a log does not name, but that its values prove."""

import numpy as np

from scalix.sensors.log import DATES
from scalix.sensors.units import DEGREE, FOOT, GRAVITY, METRES_PER_DEGREE, MILE, NAUTICAL_MILE
from scalix_core.arrays import Array
from scalix_core.references import GPS, IMU, ODOMETRY

LONGEST_STEPS = {
    IMU: 0.11,
    GPS: 31.0,
    ODOMETRY: 2.5,
}  # seconds between the samples of the slowest such sensor
SLOW_STEP, LONGEST_SLOW_LOG = 1.5, 3 * 3600.0  # s; beyond both, a log without dates is a fast one in ms
TIME_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}  # in a second
FORCE_UNITS = {"m/s²": 1.0, "g": GRAVITY, "thousandths of g": 1e-3 * GRAVITY, "ft/s²": FOOT}
GRAVITY_RANGE = (0.7, 1.4)  # g; what an accelerometer typically feels, once its shaking is averaged out
SHAKE_TIME = 0.5  # seconds
SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": MILE / 3600, "knots": NAUTICAL_MILE / 3600}
SPEED_TOLERANCES = {"m/s": 0.25, "km/h": 0.2, "mph": 0.04, "knots": 0.04}  # relative; the last two lie close
STRETCH_TIME, LEAST_STRETCH = 5.0, 4.0  # seconds between the fixes that are compared, and metres
NULL_ISLAND = 0.05  # degrees about 0°N 0°E, where simulators put their worlds
FASTEST_TURN = 35.0  # rad/s; the range of common gyroscopes ends at 2000°/s


def time_unit(times: Array, kind: str) -> str:
    """The largest unit in which the samples come as often as such a sensor's do."""
    distinct = np.unique(times[np.isfinite(times)])
    if not len(distinct):
        return "seconds"
    step, middle = np.median(np.diff(distinct)) if len(distinct) > 1 else 0.0, np.median(distinct)
    for unit, count in TIME_UNITS.items():  # a likely date excuses a slower sensor
        if DATES[0] < middle / count < DATES[1] and step / count < 10 * LONGEST_STEPS[kind]:
            return unit
    for unit, count in TIME_UNITS.items():
        endless = step / count > SLOW_STEP and step * len(distinct) / count > LONGEST_SLOW_LOG
        if step / count < LONGEST_STEPS[kind] and not endless:
            return unit
    return "seconds"


def in_radians(place: Array) -> bool:
    """As degrees, any place in radians lies in the open sea of the Gulf of Guinea."""
    known = np.abs(place[np.isfinite(place).all(axis=1) & place.any(axis=1)])
    return bool(len(known) and np.all(known <= (np.pi / 2, np.pi)) and np.median(known[:, 0]) > NULL_ISLAND)


def speed_unit(times: Array, place: Array, speed: Array) -> str | None:
    """The unit in which a receiver's speeds agree with its fixes, if these cover enough ground."""
    rows = np.column_stack([times, place, speed])
    rows = rows[np.isfinite(rows).all(axis=1) & (speed >= 0)]
    rows = rows[np.argsort(rows[:, 0])]
    ends = np.unique(rows[:, 0] // STRETCH_TIME, return_index=True)[1]
    if len(ends) < 2:
        return None
    said = np.cumsum(np.append(0, np.diff(rows[:, 0]) * (rows[1:, 3] + rows[:-1, 3]) / 2))
    north, east = np.diff(rows[ends, 1:3], axis=0).T * METRES_PER_DEGREE
    covered = np.hypot(north, east * np.cos(rows[ends[1:], 1] * DEGREE))
    moving = covered > LEAST_STRETCH
    factor = np.median(covered[moving] / np.diff(said[ends])[moving]) if moving.any() else np.nan
    nearest = min(SPEED_UNITS, key=lambda unit: abs(factor / SPEED_UNITS[unit] - 1))
    return nearest if abs(factor / SPEED_UNITS[nearest] - 1) < SPEED_TOLERANCES[nearest] else None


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
