"""Working every issued amount out again from the case that was stored with it."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from common.amounts import usd
from common.errors import Refused
from settlements.bills.models import Bill, BillingPeriod, BillRun
from settlements.bills.operations import drafting, items, related, running
from settlements.events.models import Statement
from settlements.receivables.models import WeeklyInvoice
from tariffs.cases import casefiles, packing, statements


def _differences(stored: Iterable[dict[str, Any]], total: Decimal, again: Iterable[Any]) -> Iterator[str]:
    was = [(line["code"], Decimal(line["amount"])) for line in stored]
    now = [(line.code, line.amount) for line in again]
    if (total_again := sum((amount for _, amount in now), Decimal(0))) != total:
        yield f"was issued for {usd(total)}, and its case now comes to {usd(total_again)}"
    elif was != now:
        yield "has lines that differ from those its case now gives"


def _marked(row: Statement | Bill, facts: Any) -> Iterator[str]:
    if facts.get("estimated") and not row.is_estimated:
        yield "rests on estimates, and is not marked so"


def _of_statement(statement: Statement) -> Iterator[str]:
    again = statements.calculate(casefiles.stored_case(statement.case))
    yield from _differences(statement.result["lines"], statement.total, again.lines)
    yield from _marked(statement, again.facts)


def _of_bill(bill: Bill) -> Iterator[str]:
    if bill.is_reversal:
        yield from _differences(bill.result["lines"], bill.total, [])
        return
    case = packing.unpack(bytes(bill.packed_case))
    again = statements.calculate(case)
    yield from _differences(bill.result["lines"], bill.total, again.lines)
    yield from _marked(bill, again.facts)
    if [each.amount for each in case.adjustments] != [item.adjustment.amount for item in items.named(bill.items)]:
        yield "carries other amounts than its settlements and entered charges have"


def _of_invoice(invoice: WeeklyInvoice) -> Iterator[str]:
    again = statements.calculate(packing.unpack(bytes(invoice.packed_case))).lines
    if not invoice.lines:
        yield "has no line"
    codes = {line["code"] for line in invoice.lines}
    yield from _differences(invoice.lines, invoice.amount, [line for line in again if line.code in codes])


def recompute_all() -> Iterator[tuple[Any, list[str]]]:
    """Each settlement's version, bill and weekly invoice, with what is wrong with it."""
    kinds: list[tuple[Any, Callable[[Any], Iterator[str]]]] = [
        (Statement.objects.all(), _of_statement),
        (Bill.objects.exclude(number=None), _of_bill),
        (WeeklyInvoice.objects.all(), _of_invoice),
    ]
    for rows, check in kinds:
        for row in rows.order_by("pk").iterator(50):
            try:
                faults = list(check(row))
            except (Refused, ValueError, LookupError, ArithmeticError, zlib.error) as error:
                faults = [f"has a case that cannot be calculated: {error}"]
            yield row, faults


def bills_out_of_date() -> Iterator[tuple[Bill, Decimal]]:
    """Each issued bill that today's facts would correct although nothing waits to do so, with its right total."""
    periods = BillingPeriod.objects.all()
    unsettled = running.out_of_date(periods) | periods.exclude(moves_from=None)
    busy_sites = {pk for site_id in set(unsettled.values_list("site", flat=True)) for pk in related.sites_with(site_id)}
    settled = (
        periods.filter(state=BillingPeriod.State.ISSUED).exclude(site__in=busy_sites).select_related("run__utility")
    )
    for run in BillRun.objects.order_by("month"):
        rows = settled.filter(run=run).order_by("pk").iterator(running.CHUNK)
        while chunk := list(islice(rows, running.CHUNK)):
            drafter = drafting.Drafter(chunk)
            for period in chunk:
                if (draft := drafter.update(period)) and period.current:
                    yield period.current, draft.total
