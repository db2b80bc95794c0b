"""What every reader of a sensor gives, and the checks that all their samples pass."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.reading.limits import TABLE, Limit
from scalix_core.references import GPS, IMU, ODOMETRY, ImuCalibration, Samples

Clock = Literal["video", "utc", "own"]  # seconds from the first frame, from 1970, or from who knows when

NAMES = {IMU: "IMU", GPS: "GPS", ODOMETRY: "odometry"}
WIDTHS = {IMU: 7, GPS: 7, ODOMETRY: 2}  # columns of `Samples`
LOG = Limit("a sensor's log", TABLE.megabytes, TABLE.lines)  # its lines may be long: GPX is often on one
MOST_SAMPLES = 4_000_000  # of one sensor: five hours at 200 Hz
FASTEST_RATE = 1000  # samples a second; a log with over twice as many is averaged down to this
LATEST_TIME = 1e11  # seconds; no clock counts further
LARGEST_READING = 1e5  # in SI units; no sensor on a camera reads more
DATES = (946684800.0, 4102444800.0)  # seconds since 1970 of the years 2000 and 2100
SIGMA_PER_DOP = 2.5  # metres of a consumer receiver's error for each unit of dilution of precision


@dataclass(frozen=True)
class Log:
    samples: Samples
    clock: Clock = "own"
    notes: tuple[str, ...] = ()  # for the user: what was assumed, converted or left out; never a position
    calibration: ImuCalibration | None = None  # the one that came with an IMU's samples


def log_of(kind: str, rows: Array, notes: list[str] | None = None, clock: Clock | None = None) -> Log:
    """The usable rows, in order of time. They come in the columns and units of `Samples`."""
    rows, notes = np.array(rows, float).reshape(-1, WIDTHS[kind]), list(notes or [])
    usable = np.abs(rows[:, 0]) < LATEST_TIME
    if kind == GPS:
        usable &= (np.abs(rows[:, 1]) <= 90) & (np.abs(rows[:, 2]) <= 180) & np.any(rows[:, 1:3] != 0, axis=1)
        extras = rows[:, 3:]  # receivers write 0 or -1 for a sigma that they do not know, and -1 for a speed
        extras[~(np.abs(extras) < LARGEST_READING) | (extras <= [-np.inf, 0, 0, -1e-9])] = np.nan
    else:
        usable &= np.all(np.abs(rows[:, 1:]) < LARGEST_READING, axis=1)
    if not usable.any():
        raise InputError("it holds no GPS fix" if kind == GPS else f"it holds no {NAMES[kind]} sample")
    if not usable.all():
        fault = "have no fix" if kind == GPS else "lack a valid value"
        notes.append(f"{np.sum(~usable)} of {len(rows)} {NAMES[kind]} samples {fault}, and are left out.")
    rows = rows[usable]
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    if np.any(rows[2 * FASTEST_RATE :, 0] - rows[: -2 * FASTEST_RATE, 0] < 1):
        _, starts, counts = np.unique(
            np.floor(rows[:, 0] * FASTEST_RATE), return_index=True, return_counts=True
        )
        rows = (
            rows[starts]
            + np.add.reduceat(rows - np.repeat(rows[starts], counts, axis=0), starts) / counts[:, None]
        )
        notes.append(f"Its samples are averaged down to {FASTEST_RATE} a second.")
    dated = DATES[0] < np.median(rows[:, 0]) < DATES[1]
    return Log(Samples(**{kind: rows}), clock or ("utc" if dated else "own"), tuple(notes))


def named(log: Log, name: str) -> Log:
    """With notes that say which file they are about."""
    return replace(log, notes=tuple(f"{name}: {note}" for note in log.notes))


def check_count(count: int) -> None:
    if count > MOST_SAMPLES:
        raise InputError(f"it holds more than {MOST_SAMPLES:,} samples; cut it to the time of the footage")


def dop_sigma(dilution: Array | float) -> Array:
    """Metres. Many satellites in view do not remove the error that they share."""
    return np.where(np.greater(dilution, 0), SIGMA_PER_DOP * np.maximum(dilution, 1), np.nan)


def resampled(times: Array, readings: Array) -> Array:
    """Rows of a time and values, at other times. NaN beyond their ends and in their gaps."""
    readings = readings[np.all(np.isfinite(readings), axis=1)]
    known, first = np.unique(readings[:, 0], return_index=True)
    if len(known) < 2:
        return np.full((len(times), readings.shape[1] - 1), np.nan)
    values = np.column_stack([np.interp(times, known, column) for column in readings[first, 1:].T])
    after = np.searchsorted(known, times).clip(1, len(known) - 1)
    distance = np.minimum(np.abs(known[after] - times), np.abs(known[after - 1] - times))
    values[~(distance <= 2 * np.median(np.diff(known)))] = np.nan
    return values
