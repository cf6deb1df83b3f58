"""Calendar mapping: which day of the base year stands for each day of service (Otter Tail section 14.02)."""

import calendar
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np

from common.errors import Refused
from common.times import HOUR, Period
from metering.calendars import SUNDAY, holiday_name
from metering.series import Series

SHUTDOWN = "Shutdown"


@dataclass(frozen=True)
class MappedDay:
    day: date
    kind: str
    base_day: date
    # Sunday, where the base year has no day of the service day's kind.
    base_kind: str


def day_kind(day: date, shutdown_days: Collection[date] = (), extra_holidays: Collection[date] = ()) -> str:
    return holiday_name(day, extra_holidays) or (SHUTDOWN if day in shutdown_days else calendar.day_name[day.weekday()])


def map_days(
    days: Sequence[date],
    base_days: Sequence[date],
    shutdown_days: Collection[date] = (),
    extra_holidays: Collection[date] = (),
) -> list[MappedDay]:
    """Each day takes the base day of its kind nearest to the same month and day, and the earlier of two as near."""
    of_kind: dict[str, list[date]] = defaultdict(list)
    anchors: dict[tuple[int, int], date] = {}
    for day in base_days:
        of_kind[day_kind(day, shutdown_days, extra_holidays)].append(day)
        anchors.setdefault((day.month, day.day), day)
    mapped = []
    for day in days:
        anchor = anchors.get((2, 28) if (day.month, day.day) == (2, 29) else (day.month, day.day))
        if anchor is None:
            raise Refused(f"The CBL must span 12 months, and it has no {day:%B} {day.day}.")
        kind = day_kind(day, shutdown_days, extra_holidays)
        base_kind = kind if kind in of_kind else calendar.day_name[SUNDAY]
        if base_kind not in of_kind:
            raise Refused(f"Nothing can stand for {day} ({kind}): the base year has no such day and no plain Sunday.")
        mapped.append(
            MappedDay(day, kind, min((abs(each - anchor), each) for each in of_kind[base_kind])[1], base_kind)
        )
    return mapped


def mapped_series(base: Series, mapped: Sequence[MappedDay], zone: tzinfo) -> Series:
    """The hourly CBL of consecutive service days. A gap in a base day that is used stays a gap.

    Hours go by the local clock. A repeated hour of the service day uses its slot twice; a 25-hour base day gives
    its first 01:00 hour, and a 23-hour one fills 02:00 from 01:00.
    """
    hours = base.summed(60, Period.of_days(min(m.base_day for m in mapped), max(m.base_day for m in mapped), zone))
    places = []
    for each in mapped:
        source = Period.of_day(each.base_day, zone)
        slots: dict[int, int] = {}
        for place, hour in enumerate(_clock_hours(source, zone), hours.index(source.start)):
            slots.setdefault(hour, place)
        for hour in _clock_hours(Period.of_day(each.day, zone), zone):
            places.append(next(slots[near] for near in (hour, hour - 1, hour + 1) if near in slots))
    chosen = np.array(places)
    start = Period.of_day(mapped[0].day, zone).start
    return Series(start, 60, hours.values[chosen], hours.known[chosen], hours.estimated[chosen])


def _clock_hours(day: Period, zone: tzinfo) -> Sequence[int]:
    return range(24) if day.minutes == 24 * 60 else [start.astimezone(zone).hour for start in day.starts(HOUR)]


def map_period(
    base: Series,
    period: Period,
    zone: tzinfo,
    shutdown_days: Collection[date] = (),
    extra_holidays: Collection[date] = (),
) -> tuple[list[MappedDay], Series]:
    """The mapping of a billing period's days, and its hourly CBL."""
    mapped = map_days(period.days(zone), base.period.days(zone), shutdown_days, extra_holidays)
    return mapped, mapped_series(base, mapped, zone).window(period)
