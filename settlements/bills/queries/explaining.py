"""Opening a bill's line to what is behind it, and handing out its case. Both come from the case that the bill keeps."""

from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.urls import reverse

from common.amounts import number
from common.errors import Conflict
from common.times import stamp
from settlements.bills.models import Bill
from settlements.bills.operations import items
from tariffs.cases import casefiles, packing, statements
from tariffs.rules.base import Behind


def case_text(bill: Bill) -> str:
    heading = f"{bill}: {bill.heading['site']}, {bill.heading['customer']}, {bill.first_date} to {bill.last_date}."
    comment = f"{heading}\nRecompute it with: negawatt calc {bill.file_stem}.toml"
    return casefiles.write_case(packing.unpack(bytes(bill.packed_case)), comment)


def behind(bill: Bill, index: int) -> Behind:
    stored = bill.result["lines"][index]
    lines = statements.calculate(packing.unpack(bytes(bill.packed_case))).lines
    if len(lines) != len(bill.result["lines"]) or lines[index].amount != Decimal(stored["amount"]):
        raise Conflict("This version of Negawatt works the line out differently, so it cannot explain it.")
    explain = lines[index].behind
    return explain() if explain else Behind("It is its quantity times its rate, with nothing further behind it.")


def item_url(bill: Bill, index: int) -> str | None:
    """The page of the settlement or charge that a line carries. Those lines come last."""
    place = index - len(items.own_lines(bill))
    if place < 0:
        return None
    kind, _, pk = bill.items[place].partition(":")
    return reverse("statement", args=[pk]) if kind == "statement" else reverse("charges")


def written(cell: Any, zone: tzinfo) -> str:
    if isinstance(cell, bool):
        return "Yes" if cell else "No"
    if isinstance(cell, Fraction | Decimal | int):
        return number(cell, 6)
    if isinstance(cell, datetime):
        return stamp(cell, zone)
    return "" if cell is None else cell.isoformat() if isinstance(cell, date) else str(cell)
