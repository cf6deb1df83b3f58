"""The tax that goes with a credit on one line of a bill. Any percentage taken on the line counts as one."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache

from common.amounts import cents
from common.errors import Conflict
from settlements.bills.models import Bill
from settlements.bills.operations import items
from tariffs.cases import packing, statements
from tariffs.rules.base import Line


@dataclass(frozen=True)
class Tax:
    label: str
    amount: Decimal


def on_credit(bill: Bill, place: int, credit: Decimal) -> list[Tax]:
    """`place` counts the bill's lines from 1. What a bill carries for events and entered charges bears no tax."""
    own = items.own_lines(bill)
    if place > len(own) or not any(line["unit"] == "$" for line in own):
        return []
    lines = statements.calculate(packing.unpack(bytes(bill.packed_case))).lines
    if [line.amount for line in lines] != [Decimal(line["amount"]) for line in bill.result["lines"]]:
        raise Conflict("This bill's tax cannot be recalculated. Enter the credit with its tax included.", "credit")
    by_label: dict[str, Fraction] = {}
    for line, rate in zip(lines, rates_on(lines, place - 1), strict=True):
        # A tax that changed inside the period has a line for each part, and is rounded as one.
        by_label[line.label] = by_label.get(line.label, Fraction(0)) + rate
    taxes = [Tax(label, cents(Fraction(credit) * rate)) for label, rate in by_label.items()]
    return [tax for tax in taxes if tax.amount]


def rates_on(lines: Sequence[Line], disputed: int) -> list[Fraction]:
    """For each line, what it charged on each dollar of the disputed one, directly or through other percentages."""

    @cache
    def rate_of(index: int) -> Fraction:
        tax = lines[index]
        total = Fraction(0)
        for taken in tax.taken_on:
            for source, share in _as_billed(lines, taken, tax):
                total += share * (1 if source == disputed else rate_of(source))
        return total * Fraction(tax.rate)

    return [rate_of(index) for index in range(len(lines))]


def _as_billed(lines: Sequence[Line], taken: Line, tax: Line) -> list[tuple[int, Fraction]]:
    """Where the bill shows a line that `tax` was taken on, and how much of what it shows there was taxed.

    Where figures change inside the period, a tariff's own tax was taken on lines that were shared out by days later.
    """
    part = tax.part
    share = part.share if part else Fraction(1)
    if same := [index for index, line in enumerate(lines) if line is taken]:
        return [(same[0], share)]
    found = []
    for index, line in enumerate(lines):
        if line == taken:
            return [(index, share)]
        if (line.code, line.label) == (taken.code, taken.label) and part in (None, line.part):
            found.append((index, Fraction(1)))
    return found
