"""A run's issued bills, line by line, for the utility's own books."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.http import HttpResponse

from common.tables import csv_download
from settlements.bills.models import Bill, BillRun
from settlements.documents import spreadsheet
from settlements.receivables.queries.allocation import ZERO

HEADINGS = [*spreadsheet.BILL_HEADINGS, "Posting", *spreadsheet.LINE_HEADINGS]


def _postings(bill: Bill) -> Iterator[list[Any]]:
    """A correction reverses each line that changed, and posts it anew. So quantities add up as well as amounts."""
    new = list(bill.result["lines"])
    for line in bill.supersedes.result["lines"] if bill.supersedes else ():
        if line in new:
            new.remove(line)
        else:
            negated = {name: f"{ZERO - Decimal(line[name]):f}" for name in ("quantity", "amount")}
            yield ["reversal", *spreadsheet.line_cells(line | negated)]
    for line in new:
        yield ["line", *spreadsheet.line_cells(line)]


def rows(run: BillRun) -> Iterator[list[Any]]:
    """The amounts add up to what the run's bills and corrections added to the customers' balances."""
    bills = Bill.objects.filter(billing_period__run=run, number__isnull=False).order_by("number")
    bills = bills.select_related("site__customer__utility", "supersedes")
    for bill in bills.defer("packed_case", "supersedes__packed_case").iterator(200):
        about = spreadsheet.bill_cells(bill)
        yield from ([*about, *posting] for posting in _postings(bill))


def export(run: BillRun) -> HttpResponse:
    return csv_download(f"ledger-{run.month:%Y-%m}", HEADINGS, rows(run))
