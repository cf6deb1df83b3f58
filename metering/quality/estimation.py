"""Values for missing or doubted readings: a straight line over a short span, like days over a long one."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from fractions import Fraction
from statistics import median_low

import numpy as np

from common.amounts import rounded
from common.errors import Refused
from common.times import DAY, Period, stamp
from metering.calendars import is_business_day
from metering.series import Series, runs

LONGEST_LINE = timedelta(hours=2)
LIKE_DAYS = 3
REACH = 56 * DAY
METHODS = {
    "auto": "A straight line for up to two hours, like days beyond that",
    "line": "A straight line between the readings on either side",
    "like_days": "Like days",
}


@dataclass(frozen=True)
class Estimate:
    series: Series
    # How each part was made.
    notes: list[str]


def estimate(
    readings: Series, wanted: Period, method: str, zone: tzinfo, extra_holidays: Collection[date] = ()
) -> Estimate:
    """Fill the gaps of `readings` that lie in `wanted`. It rests on measured readings, never on estimates."""
    part = readings.window(wanted)
    result = Series.unknown(wanted, readings.interval_minutes)
    notes = []
    offset = readings.index(wanted.start)
    measured = readings.where(~readings.estimated)
    for first, stop in runs(~part.known):
        span = part.span(first, stop)
        before = offset + first - 1
        after = offset + stop
        is_short = span.end - span.start <= LONGEST_LINE
        has_sides = before >= 0 and after < len(measured) and measured.known[before] and measured.known[after]
        if method == "line" and not (is_short and has_sides):
            why = "has no measured reading on one side" if is_short else "is longer than two hours"
            raise Refused(f"The gap from {stamp(span.start, zone)} {why}, so use like days.", "method")
        if method != "like_days" and is_short and has_sides:
            values = _line(int(measured.values[before]), int(measured.values[after]), stop - first)
            how = "a straight line"
        else:
            values, days = _like_days(measured, span, zone, extra_holidays)
            how = f"the median of the like days {', '.join(map(str, sorted(days)))}"
        result.values[first:stop] = values
        result.known[first:stop] = True
        result.estimated[first:stop] = True
        notes.append(f"{span.describe(zone)}: {how}")
    if not notes:
        raise Refused("No reading is missing in this period. To estimate over stored ones, choose to replace them.")
    return Estimate(result, notes)


def _line(before: int, after: int, count: int) -> list[int]:
    return [before + int(rounded(Fraction((after - before) * n, count + 1), 0)) for n in range(1, count + 1)]


def _like_days(
    measured: Series, span: Period, zone: tzinfo, extra_holidays: Collection[date]
) -> tuple[list[int], set[date]]:
    """The median of the nearest like days, so that one of them being an event day does not pull the estimate down."""
    values: list[int] = []
    used: set[date] = set()
    for day in span.days(zone):
        whole = Period.of_day(day, zone)
        starts = Period(max(span.start, whole.start), min(span.end, whole.end)).starts(measured.step)
        clock_times = [start.astimezone(zone).replace(tzinfo=None, fold=0) for start in starts]
        samples = []
        for other in _nearest_first(day, extra_holidays):
            places = np.array([measured.index((each + (other - day)).replace(tzinfo=zone)) for each in clock_times])
            if places.min() >= 0 and places.max() < len(measured) and measured.known[places].all():
                samples.append(measured.values[places].tolist())
                used.add(other)
            if len(samples) == LIKE_DAYS:
                break
        if not samples:
            raise Refused(
                f"No like day within {REACH.days} days of {day} has measured readings at these times. "
                "Enter the values by hand instead."
            )
        values += [median_low(column) for column in zip(*samples, strict=True)]
    return values, used


def _nearest_first(day: date, extra_holidays: Collection[date]) -> list[date]:
    """Business days are alike. Saturdays are alike, and so are Sundays and holidays."""

    def kind(each: date) -> str:
        return "business" if is_business_day(each, extra_holidays) else "Saturday" if each.weekday() == 5 else "rest"

    others = [day + sign * distance * DAY for distance in range(1, REACH.days + 1) for sign in (-1, 1)]
    return [other for other in others if kind(other) == kind(day)]
