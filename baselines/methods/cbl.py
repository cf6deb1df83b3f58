"""Otter Tail's Customer Baseline Load, its adjustments and its recontracting (section 14.02)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from decimal import Decimal
from fractions import Fraction

import numpy as np

from baselines.methods.mapping import map_period
from baselines.methods.months import Year, level, local_clock, months_after
from common.amounts import number
from common.errors import Refused
from metering.calendars import is_business_day
from metering.series import MICRO, Integers, Series

HISTORY_MONTHS = 24


@dataclass(frozen=True)
class Cbl:
    # The base year's hourly kWh.
    series: Series
    # January to December.
    demands_kw: tuple[Decimal, ...]
    reactive_kvar: tuple[Decimal, ...]
    shutdown_days: tuple[date, ...] = ()


@dataclass(frozen=True)
class CblMonth:
    """What one month's bill needs."""

    series: Series
    demand_kw: Decimal
    reactive_kvar: Decimal
    shutdown_days: tuple[date, ...]


def check_base_year(year: Year, first_date: date) -> None:
    if year.last >= first_date:
        raise Refused(f"The base year, {year}, must end before the CBL applies on {first_date}.", "history_from")
    if year.first < (earliest := months_after(first_date, -HISTORY_MONTHS)):
        raise Refused(
            f"The base year must lie within the {HISTORY_MONTHS} months before the CBL applies, "
            f"so it cannot start before {earliest}.",
            "history_from",
        )


def monthly_peaks(series: Series, minutes: int, year: Year, zone: tzinfo) -> tuple[Decimal, ...]:
    """The highest demand of each month, in kW or kVAr. A leading or exporting month counts as zero."""
    return tuple(level(series.summed(minutes, month).require("load", zone).peak_kw()) for month in year.months(zone))


@dataclass(frozen=True)
class Adjustment:
    """The percentage applies first. It and `energy_kw` change the chosen hours; the other two change every month."""

    percent: Decimal = Decimal(0)
    energy_kw: Decimal = Decimal(0)
    demand_kw: Decimal = Decimal(0)
    reactive_kvar: Decimal = Decimal(0)
    from_hour: int = 0
    to_hour: int = 24
    business_days_only: bool = False

    @property
    def amounts(self) -> dict[str, Decimal]:
        return {name: getattr(self, name) for name in ("percent", "energy_kw", "demand_kw", "reactive_kvar")}

    def __str__(self) -> str:
        def signed(value: Decimal, unit: str) -> str:
            return f"{'+' if value > 0 else ''}{number(value)}{unit}"

        energy = [signed(value, unit) for value, unit in ((self.percent, "%"), (self.energy_kw, " kW")) if value]
        days = "business days" if self.business_days_only else "every day"
        parts = []
        if energy:
            parts.append(f"load {' and '.join(energy)} from {self.from_hour:02}:00 to {self.to_hour:02}:00, {days}")
        if self.demand_kw:
            parts.append(f"billing demands {signed(self.demand_kw, ' kW')}")
        if self.reactive_kvar:
            parts.append(f"reactive demands {signed(self.reactive_kvar, ' kVAr')}")
        return "; ".join(parts)


def adjusted(cbl: Cbl, change: Adjustment, zone: tzinfo, extra_holidays: Collection[date] = ()) -> Cbl:
    """No hour is taken below zero, and an hour of export is not made a larger one."""
    days, hours = local_clock(cbl.series, zone)
    after_start = hours >= change.from_hour
    before_end = hours < change.to_hour
    chosen = after_start & before_end if change.from_hour < change.to_hour else after_start | before_end
    if change.business_days_only:
        chosen &= np.array([is_business_day(day, extra_holidays) and day not in cbl.shutdown_days for day in days])
    chosen &= bool(change.percent or change.energy_kw)
    old = cbl.series.values
    new = _to_thousandths(old.astype(object), 1 + Fraction(change.percent) / 100, int(change.energy_kw * MICRO))
    return replace(
        cbl,
        series=replace(cbl.series, values=np.where(chosen, np.maximum(new, np.minimum(old, 0)), old)),
        demands_kw=tuple(level(kw + change.demand_kw) for kw in cbl.demands_kw),
        reactive_kvar=tuple(level(kvar + change.reactive_kvar) for kvar in cbl.reactive_kvar),
    )


def recontracted(cbl: Cbl, actual: Cbl, factor: Decimal, zone: tzinfo, extra_holidays: Collection[date] = ()) -> Cbl:
    """CBL + factor × (actual − CBL), on the calendar of the year just served, which becomes the base year."""
    if not 0 <= factor <= 1:
        raise Refused("The Adjustment Factor is from 0 to 1.", "factor")
    share = Fraction(factor)
    used = actual.series.require("load", zone)
    _, mapped = map_period(cbl.series, used.period, zone, cbl.shutdown_days, extra_holidays)
    old = mapped.require("CBL", zone).values.astype(object)
    values = _to_thousandths(used.values.astype(object) - old, share, old)
    estimated = (used.estimated & (share > 0)) | (mapped.estimated & (share < 1))

    def blend(before: Sequence[Decimal], now: Sequence[Decimal]) -> tuple[Decimal, ...]:
        return tuple(level(Fraction(b) + share * Fraction(n - b)) for b, n in zip(before, now, strict=True))

    return Cbl(
        replace(used, values=values, estimated=estimated),
        blend(cbl.demands_kw, actual.demands_kw),
        blend(cbl.reactive_kvar, actual.reactive_kvar),
        cbl.shutdown_days,
    )


def _to_thousandths(micros: np.ndarray, times: Fraction, plus_micros: np.ndarray | int) -> Integers:
    """`micros × times + plus_micros`, rounded once to 0.001 kWh. The arrays hold Python integers, which are exact."""
    numerators = micros * times.numerator + plus_micros * times.denominator
    denominator = times.denominator * 1000
    sizes = (2 * abs(numerators) + denominator) // (2 * denominator) * 1000
    return np.asarray(np.where(numerators < 0, -sizes, sizes), np.int64)
