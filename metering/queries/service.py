"""What a meter's readings count for, given the time that it is in service."""

import numpy as np

from common.times import Period, unix
from metering.series import Flags, Integers, Series


def shared(one: Period, other: Period) -> Period | None:
    return Period(max(one.start, other.start), min(one.end, other.end)) if one.overlaps(other) else None


def without(whole: Period, part: Period) -> list[Period]:
    """What is left of `whole` before and after `part`."""
    sides = [Period(whole.start, min(whole.end, part.start)), Period(max(whole.start, part.end), whole.end)]
    return [side for side in sides if side.start < side.end]


def joined(periods: list[Period]) -> list[Period]:
    """The same time in the fewest periods."""
    result: list[Period] = []
    for period in sorted(periods):
        if result and period.start <= result[-1].end:
            result[-1] = Period.spanning([result[-1], period])
        else:
            result.append(period)
    return result


def _minutes_inside(grid: Series, period: Period) -> Integers:
    starts = grid.starts_unix
    ends = starts + 60 * grid.interval_minutes
    seconds = np.minimum(ends, unix(period.end)) - np.maximum(starts, unix(period.start))
    return np.asarray(np.maximum(seconds, 0) // 60)


def touches(grid: Series, period: Period) -> Flags:
    """Which intervals lie at least partly in the period."""
    return _minutes_inside(grid, period) > 0


def inside(grid: Series, period: Period) -> Flags:
    """Which intervals lie wholly in the period."""
    return np.asarray(_minutes_inside(grid, period) == grid.interval_minutes)


def only(series: Series, period: Period) -> Series:
    """The series with a gap wherever it lies outside the period."""
    return series.where(touches(series, period))


def cut(series: Series, period: Period) -> Series | None:
    """The intervals that touch the period, or None if they hold no reading."""
    places = np.flatnonzero(touches(series, period))
    if not series.known[places].any():
        return None
    return series.window(series.span(int(places[0]), int(places[-1]) + 1))


def counted(series: Series, service: Period) -> Series:
    """Zero outside the service. A reading that spans its start or end counts by its minutes inside, as an estimate."""
    if service.start <= series.start and series.period.end <= service.end:
        return series
    minutes = _minutes_inside(series, service)
    is_outside = minutes == 0
    is_split = ~is_outside & (minutes < series.interval_minutes)
    return Series(
        series.start,
        series.interval_minutes,
        series.values * minutes // series.interval_minutes,
        series.known | is_outside,
        (series.estimated | (is_split & series.known)) & ~is_outside,
    )
