"""Baseline levels of WPPI's New Load Market Pricing schedule."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, tzinfo
from decimal import Decimal
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from baselines.methods.months import Year, level, local_clock, mean
from common.amounts import Exact, number
from common.errors import Refused
from metering.calendars import is_business_day
from metering.series import MICRO, Series

ON_PEAK_HOURS = range(8, 20)
LEAST_SHARE_PERCENT = Decimal(70)


@dataclass(frozen=True)
class NlmpMonth:
    # The two energy levels are kWh in each hour.
    on_peak_kwh: Decimal
    off_peak_kwh: Decimal
    demand_kw: Decimal


@dataclass(frozen=True)
class Use:
    """A month's use, measured or forecast, before any rounding."""

    on_peak_kwh: Exact
    off_peak_kwh: Exact
    demand_kw: Exact

    def levels(self, share_percent: Decimal = Decimal(100)) -> NlmpMonth:
        """A new customer's share of its forecast, or in the true-up the same share of what it used."""
        if not LEAST_SHARE_PERCENT <= share_percent <= 100:
            raise Refused(
                f"A new customer's levels are from {LEAST_SHARE_PERCENT}% to 100% of its forecast, "
                f"not {number(share_percent)}%.",
                "share_percent",
            )
        share = Fraction(share_percent) / 100
        return NlmpMonth(*(level(share * Fraction(x)) for x in (self.on_peak_kwh, self.off_peak_kwh, self.demand_kw)))


def measured(load: Series, year: Year, zone: tzinfo, extra_holidays: Collection[date] = ()) -> list[Use]:
    """January to December. The demand is the highest rolling 60 minutes that lie wholly on-peak."""
    months = []
    per_hour = 60 // load.interval_minutes
    for period in year.months(zone):
        readings = load.window(period).require("load", zone)
        hours = readings.summed(60, period)
        days, clock_hours = local_clock(hours, zone)
        is_on_peak = np.isin(clock_hours, ON_PEAK_HOURS) & [is_business_day(day, extra_holidays) for day in days]
        if not is_on_peak.any():
            raise Refused(f"{days[0]:%B %Y} has no on-peak hour: each of its weekdays is a holiday.")
        is_wholly_on_peak = sliding_window_view(np.repeat(is_on_peak, per_hour), per_hour).all(axis=1)
        rolling = sliding_window_view(readings.values, per_hour).sum(axis=1)
        demand_kw = Fraction(int(rolling[is_wholly_on_peak].max()), MICRO)
        months.append(Use(mean(hours.values[is_on_peak]), mean(hours.values[~is_on_peak]), demand_kw))
    return months
