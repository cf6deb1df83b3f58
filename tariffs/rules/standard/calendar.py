"""Which time-of-use period each interval of a bill is in. It is cached: nothing here depends on a load."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from common.errors import Refused
from common.times import MINUTE, Period, stamp
from metering.calendars import FRIDAY, holiday_name
from metering.series import Integers
from tariffs.rules.standard.definition import TimeOfUse

# The utility's extra holidays, or None if holidays are priced as any other day.
Holidays = tuple[date, ...] | None


@dataclass(frozen=True, slots=True)
class Grouping:
    """Intervals by period. They come in long runs, so each run is reduced where it lies, and then the runs are."""

    of_interval: Integers
    # The periods that occur, in order.
    places: list[int]
    run_starts: Integers
    runs_by_period: Integers
    first_runs: Integers

    def reduce(self, ufunc: np.ufunc, values: Integers) -> list[int]:
        """One result for each of `places`."""
        runs = ufunc.reduceat(values, self.run_starts)[self.runs_by_period]
        results: list[int] = ufunc.reduceat(runs, self.first_runs).tolist()
        return results


def check_on_the_clock(period: Period, zone: ZoneInfo, minutes: int) -> None:
    for moment in (period.start, period.end):
        local = moment.astimezone(zone)
        if local.minute % minutes or local.second or local.microsecond:
            raise Refused(f"The bill needs whole {minutes}-minute blocks, but {stamp(moment, zone)} is inside one.")


@lru_cache(maxsize=256)
def _cells(period: Period, zone: ZoneInfo, minutes: int, holidays: Holidays) -> Integers:
    """Each interval's cell in the weekday schedule followed by the weekend one."""
    check_on_the_clock(period, zone, minutes)
    rows = {}
    for day in period.days(zone):
        is_weekend = day.weekday() > FRIDAY or (holidays is not None and holiday_name(day, holidays) is not None)
        rows[day] = 12 * is_weekend + day.month - 1
    local = (start.astimezone(zone) for start in period.starts(minutes * MINUTE))
    return np.array([24 * rows[each.date()] + each.hour for each in local], np.int64)


# Hashing a whole schedule would cost more than a bill's arithmetic. An entry holds its schedule, so no id is reused.
_groupings: dict[tuple[int, datetime, datetime, ZoneInfo, int, Holidays], tuple[Grouping, TimeOfUse]] = {}
_MOST_GROUPINGS = 512


def grouping(charge: TimeOfUse, period: Period, zone: ZoneInfo, minutes: int, holidays: Holidays) -> Grouping:
    key = (id(charge), period.start, period.end, zone, minutes, holidays)
    if found := _groupings.get(key):
        return found[0]
    of_interval = np.array(charge.weekday + charge.weekend, np.int64).ravel()[_cells(period, zone, minutes, holidays)]
    run_starts = np.flatnonzero(np.diff(of_interval, prepend=-1))
    runs_by_period = np.argsort(of_interval[run_starts], kind="stable")
    places, first_runs = np.unique(of_interval[run_starts][runs_by_period], return_index=True)
    made = Grouping(of_interval, places.tolist(), run_starts, runs_by_period, first_runs)
    if len(_groupings) >= _MOST_GROUPINGS:
        _groupings.clear()
    _groupings[key] = made, charge
    return made


@lru_cache(maxsize=256)
def days_and_month(start: datetime, end: datetime, zone: ZoneInfo) -> tuple[int, date]:
    """How many days the period has, and the first day of the bill's month, which is that of its last day."""
    days = Period(start, end).days(zone)
    return len(days), days[-1].replace(day=1)


def days_in_season(charge: TimeOfUse, place: int, period: Period, zone: ZoneInfo) -> int:
    """How many of the bill's days lie in months whose schedules have this time-of-use period."""
    days = period.days(zone)
    months = {day.month for day in days}
    in_season = {month for month in months if place in charge.weekday[month - 1] + charge.weekend[month - 1]}
    return sum(day.month in in_season for day in days)
