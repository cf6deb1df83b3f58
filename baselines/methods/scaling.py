"""The intervals that scale a baseline: keeping them clear of events, and seeing when their load was raised."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from fractions import Fraction
from itertools import count, islice

from common.times import DAY, HOUR, QUARTER_HOUR, Period
from metering.calendars import is_business_day
from metering.series import Series

HISTORY_DAYS = 20
LEAST_HISTORY_DAYS = 5
RAISED_PERCENT = 25
# With less notice than this, the half hour before posting is the better reference.
LONG_NOTICE = 5 * HOUR


def clear_intervals(starts: Sequence[datetime], busy_in: Callable[[Period], Sequence[Period]]) -> list[datetime]:
    """`starts`, or if one of them is in a busy period, the latest run of as many clear intervals before that period.

    `busy_in` gives the site's busy periods that overlap a period.
    """
    starts = sorted(starts)
    while True:
        busy = busy_in(Period(starts[0], starts[-1] + QUARTER_HOUR))
        in_the_way = [period.start for period in busy if any(start in period for start in starts)]
        if not in_the_way:
            return starts
        end = min(in_the_way)
        starts = list(Period(end - len(starts) * QUARTER_HOUR, end).starts())


def _days_earlier(moment: datetime, days: int, zone: tzinfo) -> datetime:
    """The same time on the local clock."""
    return (moment.astimezone(zone) - days * DAY).astimezone(UTC)


def like_intervals(starts: Sequence[datetime], zone: tzinfo, holidays: Collection[date]) -> list[list[datetime]]:
    """The same clock intervals on each of the last 20 days of the same type, business day or not."""
    day = min(starts).astimezone(zone).date()
    is_business = is_business_day(day, holidays)
    like = (back for back in count(1) if is_business_day(day - back * DAY, holidays) == is_business)
    return [[_days_earlier(start, back, zone) for start in starts] for back in islice(like, HISTORY_DAYS)]


@dataclass(frozen=True)
class Raised:
    kwh: Fraction
    most_kwh: Fraction
    days: int


def _energy_kwh(load: Series, starts: Sequence[datetime]) -> Fraction | None:
    readings = [load.summed(15, Period(start, start + QUARTER_HOUR)) for start in starts]
    if not all(reading.known.all() for reading in readings):
        return None
    return sum((reading.total() for reading in readings), Fraction(0))


def raised(load: Series, starts: Sequence[datetime], like: Sequence[Sequence[datetime]]) -> Raised | None:
    """None if the reference is not raised, or if too little is known to tell."""
    kwh = _energy_kwh(load, starts)
    history_kwh = [energy for day in like if (energy := _energy_kwh(load, day)) is not None]
    if kwh is None or len(history_kwh) < LEAST_HISTORY_DAYS:
        return None
    most_kwh = max(history_kwh)
    if kwh <= most_kwh + abs(most_kwh) * RAISED_PERCENT / 100:
        return None
    return Raised(kwh, most_kwh, len(history_kwh))


def same_hours_reference(period: Period, now: datetime, zone: tzinfo, holidays: Collection[date]) -> list[datetime]:
    """The middle two intervals of the period's own hours, on the latest day of its type on which they are past."""
    first = period.start + max(period.minutes // 30 - 1, 0) * QUARTER_HOUR
    is_business = is_business_day(first.astimezone(zone).date(), holidays)
    back = max((first - now).days, 1)
    while True:
        start = _days_earlier(first, back, zone)
        is_like = is_business_day(start.astimezone(zone).date(), holidays) == is_business
        if is_like and start + 2 * QUARTER_HOUR <= now:
            return [start, start + QUARTER_HOUR]
        back += 1
