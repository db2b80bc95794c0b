"""The calls by which `Slam` and `Client` take an IMU's, a GPS's and an odometer's samples."""

import math
import threading
from abc import ABC, abstractmethod
from typing import Any

from scalix_api.clock import Clock, may_be_mended
from scalix_api.errors import InputError, LimitError
from scalix_api.limits import MAX_SAMPLE_RATE
from scalix_api.references import number, vector

COLUMNS = {"imu": 7, "gps": 7, "odometry": 2}  # of each sensor's rows, as references.proto lists them
LATEST_SECONDS = 1e11  # the year 5138; today's date in any smaller unit lies beyond it


class SensorInput(ABC):
    """Samples may come between frames, from any thread. One that is refused changes nothing.

    Timestamps are seconds, and rise for each sensor. A sample with the time of the one before is passed over.
    """

    def __init__(self) -> None:
        self._paces = {sensor: Pace(sensor) for sensor in COLUMNS}
        self._sample_lock = threading.Lock()

    def add_imu(self, timestamp: float, angular_velocity: Any, acceleration: Any) -> None:
        """Three numbers each along the IMU's axes, in rad/s and m/s². At rest it reads 9.81 upwards."""
        turning = vector(angular_velocity, 3, "angular_velocity", "rad/s")
        self._add("imu", timestamp, *turning, *vector(acceleration, 3, "acceleration", "m/s²"))

    def add_gps(
        self,
        timestamp: float,
        latitude: float,
        longitude: float,
        altitude: float | None = None,
        *,
        sigma: float | None = None,
        speed: float | None = None,
    ) -> None:
        """A fix in degrees. Altitude and the horizontal `sigma` are metres, `speed` over the ground m/s."""
        place = number(latitude, "latitude", "degrees", 90), number(longitude, "longitude", "degrees", 180)
        sigma, speed = _if_known(sigma, "sigma", "metres"), _if_known(speed, "speed", "m/s")
        if sigma < 0 or speed < 0:
            raise InputError("a fix's sigma and speed cannot be negative: give None for what is unknown")
        height = _if_known(altitude, "altitude", "metres")
        self._add("gps", timestamp, *place, height, sigma or math.nan, math.nan, speed)

    def add_odometry(self, timestamp: float, speed: float) -> None:
        """The wheels' speed in m/s. Its sign is ignored."""
        self._add("odometry", timestamp, number(speed, "speed", "m/s"))

    @abstractmethod
    def _take_sample(self, sensor: str, row: tuple[float, ...]) -> None:
        """`sensor` names a field of `Samples`, and `row` is a row of it. Calls come one at a time."""

    def _add(self, sensor: str, timestamp: Any, *readings: float) -> None:
        seconds = number(timestamp, "a sample's timestamp", "seconds", LATEST_SECONDS)
        with self._sample_lock:
            for row in self._paces[sensor].admit((seconds, *readings)):
                self._take_sample(sensor, row)


class Pace:
    """Holds one sensor to its order, and to the bound on its rate. That is by its own clock."""

    def __init__(self, sensor: str) -> None:
        # A first sample with a date goes on at once, since it may be the only one.
        self._sensor, self._clock = sensor, Clock(mends_first=True, trusts_date=True)
        self._second, self._count = -math.inf, 0
        self._held: list[tuple[float, ...]] = []

    def admit(self, row: tuple[float, ...]) -> list[tuple[float, ...]]:
        """The rows that go on now. A first that may be in another unit waits for the second to show it."""
        seconds, first = row[0], math.isnan(self._clock.first)
        if seconds == self._clock.latest:
            return []
        count = self._count + 1 if math.floor(seconds) == self._second else 1
        if count > MAX_SAMPLE_RATE:
            raise LimitError(f"{self._sensor}: the limit is {MAX_SAMPLE_RATE:,} samples a second")
        try:
            self._clock.advance(seconds)
        except InputError as error:
            raise InputError(f"{self._sensor}: {error}") from None
        self._second, self._count = math.floor(seconds), count
        if first and may_be_mended(seconds):
            self._held = [row]
            return []
        held, self._held = self._held, []
        return [*((self._clock.first, *each[1:]) for each in held), row]


def _if_known(value: Any, what: str, unit: str) -> float:
    """None and NaN both say that it is not."""
    try:
        unknown = value is None or math.isnan(value)
    except (TypeError, OverflowError):
        unknown = False
    return math.nan if unknown else number(value, what, unit)
