"""A quantity through its tiers."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from common.amounts import number
from tariffs.rules.standard.definition import Priced

Kind = TypeVar("Kind", Decimal, Fraction)


def parts(priced: Priced, quantity: Kind, kind: type[Kind]) -> Iterator[tuple[int, Kind, Decimal]]:
    """The place, the part of `quantity` and the price of each tier that it reaches."""
    below = kind(0)
    for place, tier in enumerate(priced.tiers):
        top = quantity if tier.up_to is None else min(quantity, kind(tier.up_to))
        yield place, top - below, tier.price
        if top == quantity:
            return
        below = top


def cost_usd(priced: Priced, quantity: Decimal) -> Decimal:
    first = priced.tiers[0]
    if first.up_to is None:
        return quantity * first.price
    return sum((part * price for _, part, price in parts(priced, quantity, Decimal)), Decimal(0))


def label(priced: Priced, place: int, unit: str) -> str:
    """First 1,000 kW; 1,000 to 5,000 kW; Over 5,000 kW."""
    low = priced.tiers[place - 1].up_to if place else None
    high = priced.tiers[place].up_to
    if low is None:
        return f"All {unit}" if high is None else f"First {number(high)} {unit}"
    return f"Over {number(low)} {unit}" if high is None else f"{number(low)} to {number(high)} {unit}"
