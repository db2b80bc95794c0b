"""One stamp in the wrong unit lies far in the future, and would make every later one look stale."""

import math

from scalix_api.errors import InputError

UNITS = {"nanoseconds": 1e9, "microseconds": 1e6, "milliseconds": 1e3}  # to a second
DATES = (1e9, 1e10)  # seconds since 1970 that may be today
LEAP_SECONDS = 86_400.0  # a shorter step may be a pause
LEAP_FACTOR = 100  # and so may one that multiplies the time by less
NEAR_SECONDS = 60.0  # a stamp that follows another within this is on the same clock
NEAR_STEPS = 3  # but a date, to which a clock may have been set, must follow within so many steps
PROMPT_SECONDS = 1.0  # one stamp shows that a first was no date only if it follows within this
GUESSED_STEP = 0.1  # seconds after a first stamp that is on another clock altogether


class Clock:
    """The rising timestamps of one camera or sensor."""

    def __init__(self, mends_first: bool = False, trusts_date: bool = False) -> None:
        """With `mends_first`, the stamps that follow may show that the first was in another unit.

        With `trusts_date`, not if it is a date in seconds, as 1 to 10 s in nanoseconds are.
        """
        self.first, self.latest, self._mends, self._trusts = math.nan, -math.inf, mends_first, trusts_date
        self._step, self._refused, self._behind = math.inf, math.nan, math.nan

    def advance(self, seconds: float) -> None:
        """A stamp that is refused leaves `latest` as it was."""
        dated = _is_date(self.first)
        alone = self._mends and self.latest == self.first and not (dated and self._trusts)
        stray = dated and not 0 < seconds - self._behind < NEAR_SECONDS  # the fault may as well lie in it
        within = PROMPT_SECONDS if stray else NEAR_SECONDS
        if alone and (meant := mended(self.first, seconds, within)) is not None:
            self.first = self.latest = meant
        if seconds <= self.latest:
            self._behind = seconds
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
        self.first = seconds if math.isnan(self.first) else self.first
        self.latest, self._step = seconds, seconds - self.latest


def mended(first: float, following: float, within: float = NEAR_SECONDS) -> float | None:
    """A first stamp in seconds, if the one that follows shows that it was in another unit."""
    if not (following > 0 and _leaps(first, following)):
        return None
    within = min(within, NEAR_SECONDS) if _is_date(first) else within
    meant = [first / size for size in UNITS.values()]
    if fitting := [each for each in meant if 0 < following - each <= within]:
        return max(fitting)
    return following - GUESSED_STEP if any(map(_is_date, meant)) else None


def may_be_mended(first: float) -> bool:
    return first >= LEAP_SECONDS and not _is_date(first)


def _leaps(stamp: float, seconds: float) -> bool:
    return math.isfinite(seconds) and stamp - seconds >= LEAP_SECONDS and stamp >= LEAP_FACTOR * seconds


def _unit(stamp: float, seconds: float, least: float, most: float) -> str | None:
    """The unit in which `stamp` follows `seconds` by an amount in this range, or else is a date."""
    if not _leaps(stamp, seconds):
        return None
    following = (
        unit for unit, size in UNITS.items() if seconds > 0 and least <= stamp / size - seconds <= most
    )
    dated = (unit for unit, size in UNITS.items() if _is_date(stamp / size))
    return next(following, None) or next(dated, None)


def _is_date(seconds: float) -> bool:
    return DATES[0] <= seconds < DATES[1]
