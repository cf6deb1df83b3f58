"""The energy that an interruptible site takes above its firm demand while it is interrupted."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from common.amounts import number
from common.errors import Refused
from common.times import MINUTE, Period
from metering.series import MICRO
from tariffs.rules.base import Behind, Case, Interruption
from tariffs.rules.billing import Lines
from tariffs.rules.standard.readings import Readings

_TICK = timedelta(microseconds=1)


@dataclass(frozen=True)
class Excess:
    """Of one interval, or of the part of it that one interruption covers."""

    place: int
    span: Period
    kind: str
    kwh: Fraction
    price: Decimal


def _stretches(case: Case) -> Iterator[tuple[Period, Interruption]]:
    """The interrupted time inside the bill. Where interruptions overlap, the dearest holds."""
    start, end = case.period.start, case.period.end
    edges = {min(max(edge, start), end) for each in case.interruptions for edge in (each.start, each.end)}
    for first, following in pairwise(sorted(edges)):
        if covering := [each for each in case.interruptions if each.start <= first < each.end]:
            yield Period(first, following), max(covering, key=lambda each: (each.price is None, each.price))


def excesses(case: Case, readings: Readings, firm_kw: Decimal) -> list[Excess]:
    step = readings.minutes * MINUTE
    firm_kwh = Fraction(firm_kw) * readings.minutes / 60
    found = []
    for stretch, interruption in _stretches(case):
        for place in range((stretch.start - readings.start) // step, -((readings.start - stretch.end) // step)):
            above_kwh = Fraction(readings.values.item(place), MICRO) - firm_kwh
            if above_kwh <= 0:
                continue
            if interruption.price is None:
                raise Refused(
                    f"The interruption of {interruption.period.describe(case.zone)} has no price, "
                    "and the site took energy above its firm demand."
                )
            start = readings.start_of(place)
            span = Period(max(start, stretch.start), min(start + step, stretch.end))
            covered = Fraction((span.end - span.start) // _TICK, step // _TICK)
            found.append(Excess(place, span, interruption.kind, above_kwh * covered, interruption.price))
    return found


def add_buy_through(lines: Lines, code: str, clause: str, found: list[Excess], firm_kw: Decimal, note: str) -> None:
    def behind() -> Behind:
        return Behind(
            f"The energy above the firm demand of {number(firm_kw)} kW, in each interrupted interval.",
            ["Start", "Interruption", "Above firm (kWh)", "Price ($/kWh)", "Amount ($)"],
            [[e.span.start, e.kind.capitalize(), e.kwh, e.price, e.kwh * Fraction(e.price)] for e in found],
        )

    label = "Energy above firm during interruptions"
    kwh = sum(each.kwh for each in found)
    if len({each.price for each in found}) == 1:
        lines.charge(code, label, kwh, "kWh", found[0].price, clause, note=note, behind=behind)
    else:
        amount = sum(each.kwh * Fraction(each.price) for each in found)
        lines.summed(code, label, kwh, "kWh", amount, clause, note=note, behind=behind)
