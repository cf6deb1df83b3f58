"""A site's past as day shapes, and the events pretended in it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np
from numpy.typing import NDArray

from baselines.methods.backtest.setup import Setup
from baselines.methods.shapes import SLOTS, Shape, slot_of
from common.errors import Refused
from common.times import DAY, QUARTER_HOUR, Period, floor_to
from metering.calendars import is_business_day
from metering.series import MICRO, Series

Floats = NDArray[np.float64]

# Two hours before the notice, as Dollars for Power has it. The Power Exchange takes the last two intervals of these.
INTERVALS_BEFORE = 8
# A day older than this says little about today.
LOOK_BACK = 60 * DAY


def kw_of(readings: Series) -> Floats:
    return readings.values.astype(np.float64) * 4 / MICRO


@dataclass(frozen=True)
class Event:
    """What is known when the notice goes out. The load during the event is left out, so no method can see it."""

    day: date
    period: Period
    slots: list[int]
    notice_day: date
    before: Period
    before_slots: list[int]
    before_kw: Floats


class History:
    def __init__(self, load: Series, zone: tzinfo, setup: Setup) -> None:
        known = load.periods(load.known)
        if not known:
            raise Refused("There are no readings of 15 minutes or less to test on.")
        self.zone = zone
        self.setup = setup
        self.days = Period.spanning(known).days(zone)
        self.load = load.summed(15, Period.of_days(self.days[0], self.days[-1], zone))
        self.shapes_kw = {day: kw for day in self.days if (kw := self._shape_kw(day)) is not None}
        # Business days with all their readings and no event.
        self.ordinary_days = [
            day for day in self.shapes_kw if is_business_day(day, setup.extra_holidays) and day not in setup.event_days
        ]

    def _shape_kw(self, day: date) -> Floats | None:
        readings = self.load.window(Period.of_day(day, self.zone))
        if not readings.known.all():
            return None
        if len(readings) == SLOTS:
            return kw_of(readings)
        return np.array(Shape.of_day(self.load, day, self.zone).slots_kw, float)

    def average_kw(self, days: Sequence[date]) -> Floats:
        return np.asarray(np.mean([self.shapes_kw[day] for day in days], axis=0))

    def ordinary_between(self, first: date, stop: date) -> list[date]:
        return self.ordinary_days[bisect_left(self.ordinary_days, first) : bisect_left(self.ordinary_days, stop)]

    def recent(self, count: int, before: date) -> list[date]:
        """The last `count` ordinary days, or as many as there are."""
        return self.ordinary_between(before - LOOK_BACK, before)[-count:]

    def event_on(self, day: date) -> Event:
        period = self.setup.period_on(day, self.zone)
        notified = floor_to(period.start - self.setup.notice)
        before = Period(notified - INTERVALS_BEFORE * QUARTER_HOUR, notified)
        slots, before_slots = ([slot_of(start, self.zone) for start in each.starts()] for each in (period, before))
        notice_day = notified.astimezone(self.zone).date()
        return Event(day, period, slots, notice_day, before, before_slots, kw_of(self.load.window(before)))
