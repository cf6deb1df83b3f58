"""Instants and local times. Instants are kept in UTC: Python's arithmetic within one zone ignores clock changes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from common.errors import Refused

MINUTE = timedelta(minutes=1)
QUARTER_HOUR = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
YEARS = range(1970, 2200)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise Refused(f"{name!r} is not a time zone. Use a name such as America/Chicago.", "timezone") from None


def check_year(day: date) -> None:
    if day.year not in YEARS:
        raise Refused(f"The year {day.year} is not between {YEARS[0]} and {YEARS[-1]}.")


def instant(moment: datetime, zone: tzinfo) -> datetime:
    """The instant that `moment` names. Without an offset it is local time, which must occur exactly once."""
    check_year(moment)
    if moment.tzinfo is not None:
        return moment.astimezone(UTC)
    first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first.astimezone(UTC)
    written = f"{moment:%Y-%m-%d %H:%M}"
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise Refused(f"{written} does not exist in {zone}: the clocks skip it when daylight saving time begins.")
    raise Refused(
        f"{written} occurs twice in {zone}, because the clocks go back. "
        f"Choose another time, or give its offset: {first.isoformat()} or {second.isoformat()}."
    )


def at_clock(day: date, zone: tzinfo, hour: int = 0, minute: int = 0) -> datetime:
    """The instant at which the local clock first shows that time on `day`. By default, the day's start."""
    return datetime.combine(day, time(hour, minute), zone).astimezone(UTC)


def from_unix(seconds: int) -> datetime:
    return datetime.fromtimestamp(int(seconds), UTC)


def unix(moment: datetime) -> int:
    return int(moment.timestamp())


def floor_to(moment: datetime, step: timedelta = QUARTER_HOUR) -> datetime:
    return from_unix(0) + (moment - from_unix(0)) // step * step


def dates(first: date, last: date) -> list[date]:
    """From `first` through `last`."""
    return [first + n * DAY for n in range((last - first).days + 1)]


def stamp(moment: datetime, zone: tzinfo) -> str:
    """2025-07-15 14:00 CDT"""
    return f"{moment.astimezone(zone):%Y-%m-%d %H:%M %Z}"


def relative_time(moment: datetime, zone: tzinfo, now: datetime, *, capital: bool = True) -> str:
    """Today 14:00, Tomorrow 06:00, Tue Jul 15 14:00, or in another year Tue Jul 15 2025 14:00"""
    local = moment.astimezone(zone)
    today = now.astimezone(zone).date()
    if word := {-1: "Yesterday", 0: "Today", 1: "Tomorrow"}.get((local.date() - today).days):
        return f"{word if capital else word.lower()} {local:%H:%M}"
    year = "" if local.year == today.year else f" {local.year}"
    return f"{local:%a %b} {local.day}{year} {local:%H:%M}"


@dataclass(frozen=True, order=True)
class Period:
    """`[start, end)`"""

    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", self.start.astimezone(UTC))
        object.__setattr__(self, "end", self.end.astimezone(UTC))

    @classmethod
    def of_days(cls, first: date, last: date, zone: tzinfo) -> "Period":
        return cls(at_clock(first, zone), at_clock(last + DAY, zone))

    @classmethod
    def of_day(cls, day: date, zone: tzinfo) -> "Period":
        return cls.of_days(day, day, zone)

    @classmethod
    def spanning(cls, periods: "list[Period]") -> "Period":
        return cls(min(period.start for period in periods), max(period.end for period in periods))

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= moment < self.end

    def overlaps(self, other: "Period") -> bool:
        return self.start < other.end and other.start < self.end

    @property
    def minutes(self) -> int:
        return (self.end - self.start) // timedelta(minutes=1)

    def starts(self, step: timedelta = QUARTER_HOUR) -> Iterator[datetime]:
        return (self.start + n * step for n in range((self.end - self.start) // step))

    def blocks(self, minutes: int, zone: tzinfo) -> "list[Period]":
        """The blocks of the local clock that the period touches, each of them whole."""
        step = minutes * MINUTE
        midnight = at_clock(self.start.astimezone(zone).date(), zone)
        first = midnight + (self.start - midnight) // step * step
        return [Period(first + n * step, first + (n + 1) * step) for n in range(-((first - self.end) // step))]

    def days(self, zone: tzinfo) -> list[date]:
        """The local dates that the period touches."""
        last = self.end - timedelta(microseconds=1)
        return dates(self.start.astimezone(zone).date(), last.astimezone(zone).date())

    def describe(self, zone: tzinfo) -> str:
        """Tue 2025-07-15 14:00 to 16:00 CDT"""
        start = self.start.astimezone(zone)
        end = self.end.astimezone(zone)
        first_zone = "" if start.tzname() == end.tzname() else f" {start:%Z}"
        last_day = "" if start.date() == end.date() else f"{end:%a %Y-%m-%d} "
        return f"{start:%a %Y-%m-%d %H:%M}{first_zone} to {last_day}{end:%H:%M %Z}"

    def relative(self, zone: tzinfo, now: datetime) -> str:
        """For a page: Today 14:00–18:00. Across a change of the clocks, it is written in full."""
        start = self.start.astimezone(zone)
        end = self.end.astimezone(zone)
        if start.tzname() != end.tzname():
            return self.describe(zone)
        if start.date() == end.date():
            return f"{relative_time(start, zone, now)}–{end:%H:%M}"
        return f"{relative_time(start, zone, now)} to {relative_time(end, zone, now, capital=False)}"

    def brief(self, zone: tzinfo) -> str:
        """For a pager: 14:00-16:00 CDT Tue Jul 15"""
        start = self.start.astimezone(zone)
        end = self.end.astimezone(zone)
        if (start.date(), start.tzname()) == (end.date(), end.tzname()):
            return f"{start:%H:%M}-{end:%H:%M %Z %a %b} {end.day}"
        return f"{start:%H:%M %Z %a %b} {start.day} to {end:%H:%M %Z %a %b} {end.day}"
