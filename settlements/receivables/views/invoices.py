"""Pages for the weekly invoices."""

from django.http import HttpResponse
from django.shortcuts import render

from accounts import audit
from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE
from common.amounts import owed
from common.pages import find, list_page
from common.tables import Column, Table, download
from settlements.receivables.models import Week, WeeklyInvoice
from settlements.receivables.queries import balances
from tariffs.cases import casefiles, packing


def _status(week: Week) -> str:
    return "Held" if week.hold_reason else "Invoiced" if week.invoice else "Nothing to invoice"


WEEK_TABLE = Table(
    [
        Column("Week", str, sort="first_date", style="nowrap"),
        Column("Site", "site.name"),
        Column("Status", _status, style="badge"),
        Column(
            "Invoice, or why it is held",
            lambda row: row.invoice or row.hold_reason,
            link=lambda row: row.invoice and row.invoice.get_absolute_url(),
        ),
        Column("Amount", lambda row: row.invoice and row.invoice.amount, "invoice__amount", owed, style="number"),
    ],
    empty="No week has been invoiced.",
    search=["site__name", "site__customer__name", "hold_reason"],
)


@allow(EVERYONE)
def weeks(request: SignedIn) -> HttpResponse:
    rows = Week.visible_to(request.user).select_related("site", "invoice").defer("invoice__packed_case")
    intro = "Energy that is payable weekly is invoiced once the week's data is in. The monthly bill credits it."
    return list_page(request, rows, WEEK_TABLE, title="Weekly invoices", intro=intro)


@allow(EVERYONE)
def invoice(request: SignedIn, pk: int) -> HttpResponse:
    found = find(request, WeeklyInvoice, pk)
    row = balances.account_of(found.site.customer).row_of(("invoice", found.pk))
    context = {
        "title": f"{found}: {found.site}",
        "invoice": found,
        "row": row,
        "paid": found.amount - (row.open_amount or 0),
        "result": {"lines": found.lines, "total": found.amount},
        "history": audit.history(request.user, found),
    }
    return render(request, "receivables/invoice.html", context)


def case_download(found: WeeklyInvoice) -> HttpResponse:
    case = casefiles.write_case(packing.unpack(bytes(found.packed_case)))
    return download(case, f"invoice-w-{found.number}.toml", "application/toml")


@allow(EVERYONE)
def invoice_case(request: SignedIn, pk: int) -> HttpResponse:
    return case_download(find(request, WeeklyInvoice, pk))
