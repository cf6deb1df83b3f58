"""What the riders that price energy by the hour share: their readings and prices.

Energy is in millionths of a kWh. It is multiplied as Python integers, since a reading times a price overflows int64.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from math import lcm
from zoneinfo import ZoneInfo

import numpy as np

from common.amounts import Exact, rounded
from common.errors import Refused
from common.times import HOUR, Period
from metering.series import MICRO, Series
from tariffs.rules.base import Behind, Case
from tariffs.rules.standard.calendar import check_on_the_clock

# A part of an hour need not hold a whole number of millionths.
Micros = Sequence[int | Fraction]


@lru_cache(maxsize=64)
def local_hours(period: Period, zone: ZoneInfo) -> tuple[datetime, ...]:
    return tuple(start.astimezone(zone) for start in period.starts(HOUR))


def readings(case: Case, name: str) -> Series:
    """The period's values as they were measured, with no gap."""
    check_on_the_clock(case.period, case.zone, 60)
    if name not in case.series:
        unit = " (kVArh)" if name == "reactive" else ""
        raise Refused(f"The bill needs the {name} series{unit}, which is missing.")
    return case.series[name].window(case.period).require(name, case.zone)


def any_estimated(*series: Series) -> bool:
    return any(each.estimated.any() for each in series)


def level_micros(level_kwh: Exact) -> int:
    """An hour's baseline, which is rounded once, to 0.001."""
    return int(Fraction(rounded(level_kwh, 3)) * MICRO)


def in_kwh(micros: int | Fraction) -> Fraction:
    return Fraction(micros, MICRO)


@dataclass(frozen=True)
class Prices:
    """Each hour's $/kWh is its numerator over the one denominator."""

    numerators: list[int]
    denominator: int
    estimated: bool

    def __getitem__(self, hour: int) -> Fraction:
        return Fraction(self.numerators[hour], self.denominator)

    def marked_up(self, adder: Fraction, factor: Fraction, floor: Fraction) -> "Prices":
        """max(floor, (price + adder) × factor)"""
        slope = factor / self.denominator
        offset = adder * factor
        denominator = lcm(slope.denominator, offset.denominator, floor.denominator)
        times, plus, least = (int(each * denominator) for each in (slope, offset, floor))
        return Prices([max(least, price * times + plus) for price in self.numerators], denominator, self.estimated)

    def cost_usd(self, micros: Micros) -> Fraction:
        total = sum(energy * price for energy, price in zip(micros, self.numerators, strict=True) if energy)
        return Fraction(total, MICRO * self.denominator)


def prices(case: Case, unneeded_hours: Sequence[int] = ()) -> Prices:
    if "prices" not in case.series:
        raise Refused("The bill needs the prices series, which is missing.")
    means = case.series["prices"].hourly_means(case.period)
    known = means.known.copy()
    known[list(unneeded_hours)] = True
    replace(means, known=known).require("prices", case.zone)
    return Prices(means.values.tolist(), 1000 * MICRO, any_estimated(means))


def hour_by_hour(
    case: Case, text: str, energies: dict[str, Micros], rates: Prices, market: Prices | None = None
) -> Behind:
    """The last of `energies` is what is billed. With `market`, hours in which nothing is billed are left out."""
    *_, billed = energies.values()
    rows = [
        [
            start,
            *(in_kwh(each[hour]) for each in energies.values()),
            *([market[hour]] if market else []),
            rates[hour],
            in_kwh(billed[hour]) * rates[hour],
        ]
        for hour, start in enumerate(case.period.starts(HOUR))
        if billed[hour] or not market
    ]
    price_columns = ["Market price ($/kWh)", "Rate ($/kWh)"] if market else ["Price ($/kWh)"]
    return Behind(text, ["Hour", *(f"{name} (kWh)" for name in energies), *price_columns, "Amount ($)"], rows)


def base_energy(hours: Series, micros: Sequence[int]) -> Series:
    return replace(hours, values=np.array(micros, np.int64))
