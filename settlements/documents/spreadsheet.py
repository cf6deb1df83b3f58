"""A bill as rows for `common.tables.csv_download`, which keeps users' text from being read as a formula."""

from decimal import Decimal
from typing import Any

from settlements.bills.models import Bill

BILL_HEADINGS = [
    *("Bill", "Kind", "Corrects bill", "Invoice date", "Due date", "Account", "Customer", "Site", "Tariff"),
    *("First day", "Last day", "Estimated"),
]
LINE_HEADINGS = ["Code", "Line", "Quantity", "Unit", "Rate ($ per unit)", "Owed by the customer ($)", "Clause", "Note"]


def bill_cells(bill: Bill) -> list[Any]:
    """Repeated on each row, so that the files of several bills can be stacked."""
    return [
        *(bill.number, bill.kind if bill.number else f"draft {bill.kind}", bill.supersedes and bill.supersedes.number),
        *(bill.invoice_date, bill.due_date),
        *(bill.heading[name] for name in ("account_number", "customer", "site", "tariff")),
        *(bill.first_date, bill.last_date, "yes" if bill.is_estimated else "no"),
    ]


def line_cells(line: dict[str, str]) -> list[Any]:
    return [line[name] for name in ("code", "label", "quantity", "unit", "rate", "amount", "clause", "note")]


def rows(bill: Bill) -> tuple[list[str], list[list[Any]]]:
    """There is no row for the total: the amounts add up to what is due, also on a correction."""
    lines = [line_cells(line) for line in bill.result["lines"]]
    if previous := bill.supersedes:
        label = f"Less the total of {str(previous).lower()}"
        lines.append(["already_billed", label, "", "", "", Decimal(0) - previous.total, "", bill.cause])
    about = bill_cells(bill)
    return [*BILL_HEADINGS, *LINE_HEADINGS], [[*about, *line] for line in lines]
