"""One stamp in the wrong unit lies far in the future, and would make every later one look stale."""

import math

from scalix_api.errors import InputError

UNITS = {"nanoseconds": 1e9, "microseconds": 1e6, "milliseconds": 1e3}  # to a second
LEAP_SECONDS = 86_400.0  # a shorter step may be a pause
NEAR_SECONDS = 60.0  # a stamp that lies this near another is on the same clock


class Clock:
    """The rising timestamps of one camera or sensor."""

    def __init__(self) -> None:
        self.latest = -math.inf
        self._refused = math.nan

    def advance(self, seconds: float) -> None:
        """A stamp that is refused leaves `latest` as it was."""
        if seconds <= self.latest:
            unit = _unit(self.latest, seconds)
            hint = f", which looks like {unit}" if unit else ""
            raise InputError(f"timestamps must increase, but {seconds} follows {self.latest}{hint}")
        was_set = 0 < seconds - self._refused < NEAR_SECONDS  # it ticks in seconds from where it leapt to
        if not was_set and (unit := _unit(seconds, self.latest)):
            self._refused = seconds
            raise InputError(
                f"the timestamp {seconds:.0f} after {self.latest} looks like {unit}: give seconds"
            )
        self.latest = seconds


def _unit(stamp: float, seconds: float) -> str | None:
    """The unit in which `stamp` is about `seconds`. Beside 0, every unit fits."""
    if seconds <= 0 or stamp - seconds < LEAP_SECONDS:
        return None
    misses = {unit: abs(stamp / size - seconds) for unit, size in UNITS.items()}
    unit = min(misses, key=misses.__getitem__)
    return unit if misses[unit] < min(NEAR_SECONDS, 10 * seconds) else None
