"""Tables of samples with their columns found by name."""

import numpy as np

from scalix.sensors.log import Log, dop_sigma, log_of, resampled
from scalix.sensors.proofs import SPEED_UNITS, in_radians, speed_unit
from scalix.sensors.source import Source
from scalix.sensors.speeds import speeds_along, speeds_of
from scalix.sensors.tables.readings import Readings
from scalix.sensors.units import SEMICIRCLE
from scalix_api.errors import InputError
from scalix_core.arrays import Array
from scalix_core.references import GPS, IMU, ODOMETRY

GYROSCOPE, ACCELEROMETER, VELOCITY, POSITION = (
    tuple(f"{name} {axis}" for axis in "xyz")
    for name in ("gyroscope", "accelerometer", "velocity", "position")
)
PLACE = ("latitude", "longitude")
HEMISPHERES = {"north or south": "S", "east or west": "W"}  # and the letter that is negative
FIT_LATITUDE = "position_lat"  # the name in Garmin's FIT files
QUALITY = (
    "horizontal sigma",
    "vertical sigma",
    "variance",
    "vertical variance",
    "hdop",
    "fix type",
    "status",
)
WHEELS = ("left speed", "right speed")
WANTED = {
    IMU: (*GYROSCOPE, *ACCELEROMETER),
    GPS: (*PLACE, *HEMISPHERES, "altitude", "speed", *QUALITY),
    ODOMETRY: ("speed", *VELOCITY, *WHEELS, "distance", *POSITION),
}
MOST_REPEATS = 0.5  # of the samples may share their time with a different one


def recognises(source: Source) -> bool:
    return source.is_text


def read(source: Source, kind: str) -> Log:
    return parse(source.text, kind)


def parse(text: str, kind: str) -> Log:
    readings = Readings(text, WANTED[kind])
    rows = {IMU: _imu, GPS: _gps, ODOMETRY: _odometry}[kind](readings)
    log = log_of(kind, rows, list(dict.fromkeys(readings.notes)))
    distinct = len(np.unique(rows[np.all(np.isfinite(rows[:, :2]), axis=1), :2], axis=0))
    times = getattr(log.samples, kind)[:, 0]
    in_whole_seconds = (
        kind == GPS and len(times) > 1 and np.median(np.diff(times)) <= 1
    )  # one fix of each will do
    if len(np.unique(rows[:, 0])) < (1 - MOST_REPEATS) * distinct and not in_whole_seconds:
        raise InputError(
            "most of its samples share their time with others; was it saved with too few digits?"
        )
    return log


def _imu(readings: Readings) -> Array:
    readings.require("time", *GYROSCOPE, *ACCELEROMETER, example="time,wx,wy,wz,ax,ay,az")
    times = readings.seconds(IMU)
    turn, force = readings.together(GYROSCOPE), readings.together(ACCELEROMETER)
    has_turn, has_force = np.isfinite(turn).all(axis=1), np.isfinite(force).all(axis=1)
    if 2 * np.sum(has_turn & has_force) < has_turn.sum():  # a phone gives each sensor rows of its own
        force = resampled(times, np.column_stack([times, force]))
        return np.column_stack([times, turn, force])[has_turn]
    return np.column_stack([times, turn, force])


def _gps(readings: Readings) -> Array:
    readings.require("time", *PLACE, example="time,latitude,longitude,altitude")
    place, altitude = _place(readings)
    place[(readings.optional("fix type") < 2) | (readings.optional("status") < 0)] = np.nan
    across = _first(
        readings.optional("horizontal sigma"),
        readings.optional("variance") ** 0.5,
        dop_sigma(readings.optional("hdop")),
    )
    upward = _first(readings.optional("vertical sigma"), readings.optional("vertical variance") ** 0.5)
    times, speed = readings.seconds(GPS), readings.optional("speed")
    if np.isfinite(speed).any() and not readings.names_unit("speed"):
        unit = speed_unit(times, place, speed)
        speed = speed * SPEED_UNITS[unit] if unit else np.full(len(speed), np.nan)
        if unit != "m/s":
            outcome = f"show that it is {unit}" if unit else "do not tell which, so it is left out"
            readings.notes.append(f"Its speed names no unit, and its positions {outcome}.")
    return np.column_stack([times, place, altitude, across, upward, speed])


def _place(readings: Readings) -> tuple[Array, Array]:
    """Signed degrees (N, 2), and the altitude."""
    place, altitude = readings.together(PLACE), readings.optional("altitude")
    known = np.abs(place[np.isfinite(place) & (place != 0)])
    in_counts = len(known) and np.median(known) > 1e5 and np.all(known % 1 == 0)
    if in_counts and FIT_LATITUDE in readings.heading("latitude").lower():
        place *= SEMICIRCLE
        readings.notes.append("Its positions are read as semicircles, as FIT files hold them.")
    elif in_counts:
        place /= 1e7
        readings.notes.append("Its positions are read as 10⁻⁷ degrees, as autopilots write them.")
        if readings.has("altitude") and not readings.names_unit("altitude"):
            altitude[:] = np.nan
            readings.notes.append("Its altitude is left out, since it may be in metres or in millimetres.")
    elif not any(map(readings.names_unit, PLACE)) and in_radians(place):
        place = np.degrees(place)
        readings.notes.append("Its positions are read as radians. If they are not, head them as lat (deg).")
    if 2 * np.sum(np.abs(place[:, 0]) > 90) > len(place):
        raise InputError("its latitudes exceed 90; give decimal degrees, and check the order of the headings")
    place[:, 1] -= 360 * ((place[:, 1] > 180) & (place[:, 1] <= 360))
    negative = np.column_stack([readings.starts_with(*each) for each in HEMISPHERES.items()])
    return np.where(negative, -np.abs(place), place), altitude


def _odometry(readings: Readings) -> Array:
    choices = (
        ("speed",),
        VELOCITY,
        VELOCITY[:2],
        VELOCITY[:1],
        WHEELS,
        ("distance",),
        POSITION,
        POSITION[:2],
    )
    offered = [names for names in choices if readings.has(*names)] or [("speed",)]
    # A logger writes zeros in the columns that it has nothing for.
    chosen = next((names for names in offered if not all(map(readings.is_blank, names))), offered[0])
    readings.require("time", *chosen, example="time,speed")
    times, values = readings.seconds(ODOMETRY), readings.together(chosen)
    is_length = chosen[0] in ("distance", *POSITION)
    if chosen == WHEELS and not any(map(readings.names_unit, WHEELS)):
        raise InputError(
            "its wheels' speeds name no unit, and may be turn rates; head them as left_speed (m/s)"
        )
    if not any(map(readings.names_unit, chosen)):
        readings.notes.append(
            f"Its {chosen[0]} names no unit, and is read as {'metres' if is_length else 'm/s'}."
        )
    if is_length:
        return speeds_along(times, values)
    if chosen[0] in VELOCITY:
        return speeds_of(times, values)
    if chosen == WHEELS and np.nansum(values.prod(axis=1)) < 0:  # motors that face each other
        values[:, 0] *= -1
        readings.notes.append("Its wheels mostly turn against each other, so one is read as mirrored.")
    return np.column_stack([times, values.mean(axis=1)])


def _first(*choices: Array) -> Array:
    return next((values for values in choices if np.isfinite(values).any()), choices[0])
