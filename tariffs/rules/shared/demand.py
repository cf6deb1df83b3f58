"""Demands, peak hours and hourly prices for the tariffs that bill without a base rate, and what explains them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, tzinfo
from decimal import Decimal
from fractions import Fraction
from math import isqrt
from operator import mul
from typing import Any

import numpy as np

from common.amounts import Exact, number, rounded
from common.errors import Refused
from common.times import DAY, HOUR, Period, at_clock, floor_to, stamp, unix
from metering.series import MICRO, Flags, Series, exact_sum
from tariffs.rules.base import Behind, Case

Lazy = Callable[[], Behind]


def part(percent: Exact, whole: Exact) -> Fraction:
    return Fraction(percent) * Fraction(whole) / 100


def rounded_root(square: Fraction) -> Fraction:
    """To 0.001, with a half going up."""
    return Fraction((isqrt(int(4 * MICRO * square)) + 1) // 2, 1000)


class Inputs:
    """A case's series over its period. Each is checked for gaps where it is needed, and estimates are noted."""

    def __init__(self, case: Case) -> None:
        for field, moment in (("start", case.period.start), ("end", case.period.end)):
            if floor_to(moment, HOUR) != moment:
                raise Refused(f"A bill covers whole hours, so it cannot {field} at {stamp(moment, case.zone)}.", field)
        if case.period.end <= case.period.start:
            raise Refused("The end must be after the start.", "end")
        self.case = case
        self.days = case.period.days(case.zone)
        self.estimated = False

    def given(self, name: str) -> Series:
        """A series that the case lacks is one long gap."""
        return self.case.series[name] if name in self.case.series else Series.unknown(self.case.period, 5)

    def checked(self, name: str, series: Series, needed: Flags | None = None) -> Series:
        if needed is not None:
            replace(series, known=series.known | ~needed).require(name, self.case.zone)
        used = series.require(name, self.case.zone) if needed is None else series.where(needed)
        self.estimated |= bool(used.estimated.any())
        return series

    def blocks(self, name: str, minutes: int) -> Series:
        """Gaps and all."""
        try:
            return self.given(name).summed(minutes, self.case.period)
        except Refused as refusal:
            raise Refused(f"The {name} series cannot be used. {refusal}") from None

    def energy(self, name: str, minutes: int, needed: Flags | None = None) -> Series:
        return self.checked(name, self.blocks(name, minutes), needed)

    def prices(self, name: str, needed: Flags) -> Series:
        return self.checked(name, self.given(name).hourly_means(self.case.period), needed)


def during(series: Series, zone: tzinfo, hours_of: Callable[[date], tuple[int, int] | None]) -> Flags:
    """The intervals that start from the first to the last of each day's hours, on the clock of `zone`."""
    flags = np.zeros(len(series), bool)
    start = unix(series.start)
    step = 60 * series.interval_minutes
    for day in series.period.days(zone):
        if hours := hours_of(day):
            first, stop = ((unix(at_clock(day + hour // 24 * DAY, zone, hour % 24)) - start) // step for hour in hours)
            flags[max(first, 0) : max(stop, 0)] = True
    return flags


@dataclass(frozen=True)
class Demand:
    """In kW, kVAr or kVA. `when` is None if no interval was above zero."""

    value: Fraction = Fraction(0)
    when: Period | None = None

    def set_by(self, zone: tzinfo) -> str:
        return self.when.describe(zone) if self.when else "No interval above zero"


def highest(blocks: Series, among: Flags | None = None) -> Demand:
    """At least zero, so an export or a leading kVAr sets nothing. Of equal blocks, the first."""
    values = blocks.values if among is None else np.where(among, blocks.values, 0)
    place = int(values.argmax())
    if values[place] <= 0:
        return Demand()
    return Demand(Fraction(int(values[place]) * 60, MICRO * blocks.interval_minutes), blocks.span(place, place + 1))


def highest_kva(load: Series, reactive: Series) -> Demand:
    squares = [
        kwh * kwh + kvarh * kvarh for kwh, kvarh in zip(load.values.tolist(), reactive.values.tolist(), strict=True)
    ]
    if not (most := max(squares)):
        return Demand()
    place = squares.index(most)
    return Demand(rounded_root(most * Fraction(60, MICRO * load.interval_minutes) ** 2), load.span(place, place + 1))


def kwh_in(series: Series, flags: Flags) -> Fraction:
    return Fraction(exact_sum(series.values[flags]), MICRO)


def cost_usd(energy: Iterable[int], prices: Series, per_kwh: int = MICRO) -> Fraction:
    """Hourly energy at hourly prices. The products are Python's integers, since they overflow 64 bits."""
    return Fraction(sum(map(mul, energy, prices.values.tolist())), per_kwh * MICRO * 1000)


def prior_months(values_kw: Sequence[Decimal], last_day: date, months: int) -> list[tuple[date, Fraction]]:
    """The last `months` of a history, each with the first day of its month."""
    kept = values_kw[max(len(values_kw) - months, 0) :]
    this = last_day.year * 12 + last_day.month - 1
    places = range(this - len(kept), this)
    return [(date(n // 12, n % 12 + 1, 1), Fraction(kw)) for n, kw in zip(places, kept, strict=True)]


@dataclass(frozen=True)
class Candidate:
    """One of the demands of which the highest is billed."""

    what: str
    kw: Fraction
    set_by: str = ""


def ratchet(what: str, percent: Exact, months: Sequence[tuple[date, Fraction]]) -> list[Candidate]:
    """Nothing, if there are no months to look back on."""
    if not months:
        return []
    month, kw = max(months, key=lambda each: each[1])
    return [Candidate(what, part(percent, kw), f"{month:%B %Y}, at {number(kw)} kW")]


def greatest(candidates: Sequence[Candidate]) -> tuple[Candidate, Lazy]:
    chosen = max(candidates, key=lambda each: each.kw)
    return chosen, lambda: Behind(
        "The highest of these is billed.",
        ["Demand", "kW", "Set by", "Billed"],
        [[each.what, each.kw, each.set_by, "Yes" if each is chosen else ""] for each in candidates],
    )


def said(text: str) -> Lazy:
    return lambda: Behind(text)


def figures(text: str, *rows: tuple[str, Any]) -> Lazy:
    return lambda: Behind(text, ["Figure", "Value"], rows)


def in_units(series: Series) -> list[Fraction | None]:
    """None in a gap."""
    pairs = zip(series.values.tolist(), series.known.tolist(), strict=True)
    return [Fraction(value, MICRO) if known else None for value, known in pairs]


def by_hour(text: str, period: Period, columns: Callable[[], dict[str, Sequence[Any]]]) -> Lazy:
    def behind() -> Behind:
        made = columns()
        return Behind(text, ["Hour", *made], list(zip(period.starts(HOUR), *made.values(), strict=True)))

    return behind


def by_day(text: str, series: Series, zone: tzinfo) -> Lazy:
    def behind() -> Behind:
        days = series.period.days(zone)
        return Behind(text, ["Day", "kWh"], [[day, series.window(Period.of_day(day, zone)).total()] for day in days])

    return behind


def at_hourly_prices(text: str, load: Series, prices: Series, adder: Exact = 0, factor: Exact = 1) -> Lazy:
    def columns() -> dict[str, Sequence[Any]]:
        kwh, per_mwh = in_units(load), in_units(prices)
        amounts = [
            rounded((each or 0) * Fraction(factor) * ((price or 0) / Fraction(1000) + Fraction(adder)), 6)
            for each, price in zip(kwh, per_mwh, strict=True)
        ]
        return {"kWh": kwh, "Price ($/MWh)": per_mwh, "Amount ($)": amounts}

    return by_hour(text, load.period, columns)
