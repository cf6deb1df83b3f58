"""A billing period's readings as whole millionths, with no gap among them."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np

from common.times import MINUTE
from metering.series import INTERVALS_MINUTES, MICRO, Integers, Series
from tariffs.rules.base import Case
from tariffs.rules.standard.calendar import check_on_the_clock

_STEPS = {minutes: minutes * MINUTE for minutes in INTERVALS_MINUTES}
_ZERO, _MICRO = Decimal(0), Decimal(MICRO)


@dataclass(slots=True)
class Readings:
    start: datetime
    minutes: int
    values: Integers
    estimated: bool
    # The place of the first highest value, and that value.
    peak_place: int
    peak: int

    def start_of(self, place: int) -> datetime:
        return self.start + place * self.minutes * MINUTE

    def demand(self, value: int) -> Decimal:
        """The average kW or kVAr of an interval with that value, and at least zero."""
        return value * (60 // self.minutes) / _MICRO if value > 0 else _ZERO

    def imports(self) -> tuple[Integers, bool]:
        """The values with exports as zero, in a type in which their sum cannot overflow; and whether any was one."""
        values = self.values
        exports = values.item(values.argmin()) < 0
        if exports:
            values = np.maximum(values, 0)
        return (values if self.peak * len(values) < 2**63 else values.astype(object)), exports


def in_units(millionths: int) -> Decimal:
    return millionths / _MICRO


def read(series: Series, name: str, case: Case, minutes: int) -> Readings:
    """The energy of each `minutes` block of the case's period."""
    period = case.period
    step = _STEPS[minutes]
    first, early = divmod(period.start - series.start, step)
    stop, late = divmod(period.end - series.start, step)
    # The usual case needs three slices, at a tenth of the cost of making a new Series.
    is_ready = minutes == series.interval_minutes and first >= 0 and not (early or late)
    # argmin and argmax skip the set-up of a reduction, which takes longer than a month of readings does.
    known = series.known[first:stop]
    if is_ready and len(known) == stop - first and known.item(known.argmin()):
        values = series.values[first:stop]
        estimated = series.estimated[first:stop]
    else:
        check_on_the_clock(period, case.zone, minutes)
        series.window(period).require(name, case.zone)
        blocks = series.summed(minutes, period)
        values = blocks.values
        estimated = blocks.estimated
    place = int(values.argmax())
    return Readings(period.start, minutes, values, estimated.item(estimated.argmax()), place, values.item(place))
