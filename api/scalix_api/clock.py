"""One stamp in the wrong unit lies far in the future, and would make every later one look stale."""

import math

from scalix_api.errors import InputError

UNITS = {"nanoseconds": 1e9, "microseconds": 1e6, "milliseconds": 1e3}  # to a second
DATES = (1e9, 1e10)  # seconds since 1970 that may be today
LEAP_SECONDS = 86_400.0  # a shorter step may be a pause
LEAP_FACTOR = 100  # and so may one that multiplies the time by less
NEAR_SECONDS = 60.0  # a stamp that follows another within this is on the same clock
NEAR_STEPS = 3  # but a date, to which a clock may have been set, must follow within so many steps


class Clock:
    """The rising timestamps of one camera or sensor."""

    def __init__(self) -> None:
        self.latest = -math.inf
        self._step, self._refused = math.inf, math.nan

    def advance(self, seconds: float) -> None:
        """A stamp that is refused leaves `latest` as it was."""
        if seconds <= self.latest:
            unit = _unit(self.latest, seconds, -NEAR_SECONDS, 0)
            hint = f", which looks like {unit}" if unit else ""
            raise InputError(f"timestamps must increase, but {seconds} follows {self.latest}{hint}")
        was_set = 0 < seconds - self._refused < NEAR_SECONDS  # it ticks in seconds from where it leapt to
        near = min(NEAR_STEPS * self._step, NEAR_SECONDS) if _is_date(seconds) else NEAR_SECONDS
        if not was_set and (unit := _unit(seconds, self.latest, 0, near)):
            self._refused = seconds
            raise InputError(
                f"the timestamp {seconds:.0f} after {self.latest} looks like {unit}: give seconds"
            )
        self.latest, self._step = seconds, seconds - self.latest


def _unit(stamp: float, seconds: float, least: float, most: float) -> str | None:
    """The unit in which `stamp` follows `seconds` by an amount in this range, or else is a date."""
    if not math.isfinite(seconds) or stamp - seconds < LEAP_SECONDS or stamp < LEAP_FACTOR * seconds:
        return None
    following = (
        unit for unit, size in UNITS.items() if seconds > 0 and least <= stamp / size - seconds <= most
    )
    dated = (unit for unit, size in UNITS.items() if _is_date(stamp / size))
    return next(following, None) or next(dated, None)


def _is_date(seconds: float) -> bool:
    return DATES[0] <= seconds < DATES[1]
