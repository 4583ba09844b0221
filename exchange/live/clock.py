"""The exchange's clock and calendar. An instant is local nanoseconds, counted from the calendar's first day."""

import datetime
import time
from functools import lru_cache
from typing import Protocol
from zoneinfo import ZoneInfo

from events.input.spelling import WEEKDAYS
from events.vocabulary.values import DAY_NS, SECOND_NS
from exchange.live.config import Schedule

_EPOCH = datetime.date(1970, 1, 1)


def time_ns(clock: datetime.time) -> int:
    return (clock.hour * 3600 + clock.minute * 60 + clock.second) * SECOND_NS + clock.microsecond * 1000


def midnight(day: datetime.date) -> int:
    return day.toordinal() * DAY_NS


def date_of(instant: int) -> datetime.date:
    return datetime.date.fromordinal(instant // DAY_NS)


class Clock(Protocol):
    # How many times as fast as real time it runs. A held clock has 0.
    speed: float

    def now(self) -> int: ...

    def skip_to(self, instant: int) -> None:
        """Moves forward to an instant, if this is a clock that can."""


class WallClock:
    def __init__(self, timezone: str) -> None:
        self._zone, self.speed = ZoneInfo(timezone), 1.0
        self._second = self._offset_ns = 0

    def now(self) -> int:
        utc_ns = time.time_ns()
        if utc_ns // SECOND_NS != self._second:
            self._second = utc_ns // SECOND_NS
            self._offset_ns = midnight(_EPOCH) + _offset_ns(
                datetime.datetime.fromtimestamp(self._second, self._zone)
            )
        return utc_ns + self._offset_ns

    def skip_to(self, instant: int) -> None:
        pass


class SimulatedClock:
    """Runs while the server is up, and takes no notice of the real date or hour."""

    def __init__(self, first_day: datetime.date, speed: float) -> None:
        self._offset_ns, self._began_ns, self.speed = midnight(first_day), time.monotonic_ns(), speed

    def now(self) -> int:
        return self._offset_ns + int((time.monotonic_ns() - self._began_ns) * self.speed)

    def skip_to(self, instant: int) -> None:
        self._offset_ns += max(0, instant - self.now())


def clock_for(schedule: Schedule, speed: float = 1.0) -> Clock:
    return WallClock(schedule.timezone) if schedule.date is None else SimulatedClock(schedule.date, speed)


def next_trading_day(schedule: Schedule, after: datetime.date, now: int) -> datetime.date:
    """The first scheduled day after `after` whose close has not passed."""
    day = max(after + datetime.timedelta(1), date_of(now))
    while (
        WEEKDAYS[day.weekday()] not in schedule.weekdays
        or day in schedule.holidays
        or now >= midnight(day) + time_ns(schedule.close_on(day))
    ):
        day += datetime.timedelta(1)
    return day


@lru_cache(maxsize=4)
def utc_midnight_ns(day: datetime.date, timezone: str) -> int:
    """Add an exchange time to get UTC. It takes the offset at noon, since clocks change at night."""
    noon = datetime.datetime.combine(day, datetime.time(12), ZoneInfo(timezone))
    return midnight(day) - midnight(_EPOCH) - _offset_ns(noon)


def _offset_ns(moment: datetime.datetime) -> int:
    return (moment.utcoffset() or datetime.timedelta()) // datetime.timedelta(seconds=1) * SECOND_NS
