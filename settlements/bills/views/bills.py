"""A bill as a page and as files, its lines opened up, and a year under another rate."""

from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render

from accounts import audit
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ANALYSTS, EVERYONE
from common.amounts import owed
from common.errors import Refused
from common.pages import find, list_page, show_refusal
from common.tables import Column, Table, csv_download, download
from settlements.bills import forms
from settlements.bills.models import Bill
from settlements.bills.operations import issuing
from settlements.bills.queries import chains, comparing, differences, explaining
from settlements.bills.views.confirmation import confirmation_page
from settlements.documents import pdf, spreadsheet
from tariffs.cases.statements import jsonable

BILL_TABLE = Table(
    [
        Column("Bill", str, sort="number", link=True),
        Column("Site", "site.name"),
        Column("Customer", "site.customer.name"),
        Column("Period", "days", sort="last_date"),
        Column("Due", "due_date", style="nowrap"),
        Column("Amount", "amount_due", show=owed, style="number"),
    ],
    empty="No bill has been issued yet. A billing analyst bills a month, then issues its drafts.",
    search=["number", "site__name", "site__customer__name", "site__customer__account_number"],
)


@allow(EVERYONE)
def bills(request: SignedIn) -> HttpResponse:
    rows = Bill.visible_to(request.user).filter(number__isnull=False).select_related("site__customer")
    return list_page(
        request,
        rows.defer("result", "packed_case").order_by("-number"),
        BILL_TABLE,
        title="Bills",
        actions=[("Bill a month", "run-new")],
    )


@allow(EVERYONE)
def bill(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Bill, pk)
    versions = Bill.visible_to(request.user).filter(billing_period=row.billing_period_id).defer("result", "packed_case")
    context = {
        "title": row,
        "bill": row,
        "result": row.result,
        "differences": differences.between(row.supersedes, row) if row.supersedes else None,
        "later": versions.filter(version__gt=row.version).order_by("-version").first(),
        "history": audit.history(request.user, row),
    }
    if request.user.is_utility_staff:
        context["period"] = row.billing_period
    if not row.number:
        drafts = chains.drafts_with(row)
        context["chain"] = chain = drafts.chain_of(row)
        context["obstacle"] = drafts.obstacle(row, chain.bills)
    return render(request, "bills/bill.html", context)


def file_of(row: Bill, kind: str) -> HttpResponse:
    if kind == "csv":
        return csv_download(row.file_stem, *spreadsheet.rows(row))
    if kind == "pdf":
        return download(pdf.render(row), f"{row.file_stem}.pdf", "application/pdf")
    if row.is_reversal:
        raise Http404("A reversal calculates nothing, so it has no case.")
    return download(explaining.case_text(row), f"{row.file_stem}.toml", "application/toml")


@allow(EVERYONE)
def bill_file(request: SignedIn, pk: int, kind: str) -> HttpResponse:
    return file_of(find(request, Bill, pk), kind)


@allow(EVERYONE)
def line(request: SignedIn, pk: int, place: int) -> HttpResponse:
    row = find(request, Bill, pk)
    if not 1 <= place <= len(row.result["lines"]):
        raise Http404
    stored = row.result["lines"][place - 1]
    zone = row.site.zone
    context: dict[str, Any] = {
        "title": stored["label"],
        "bill": row,
        "line": stored,
        "item_url": explaining.item_url(row, place - 1),
    }
    try:
        behind = context["behind"] = explaining.behind(row, place - 1)
    except Refused as refusal:
        return render(request, "bills/line.html", context | {"problem": refusal})
    if "export" in request.GET:
        return csv_download(f"{row.file_stem} {stored['label']}", behind.columns, jsonable(list(behind.rows), zone))
    context["rows"] = [
        [
            (title, explaining.written(cell, zone), isinstance(cell, Fraction | Decimal | int))
            for title, cell in zip(behind.columns, cells, strict=True)
        ]
        for cells in behind.rows
    ]
    return render(request, "bills/line.html", context)


@allow(ANALYSTS)
def issue(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Bill, pk)
    return confirmation_page(
        request,
        chains.Review([row]),
        partial(issuing.issue, request.user, row),
        again=row.billing_period,
        title=f"Issue this {row.kind}: {owed(row.amount_due)}?",
        intro=f"It gets the next number and is sent to {row.heading['customer']}. After that it can only be corrected.",
        submit="Issue it",
        back=row,
    )


@allow(EVERYONE)
def compare(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    form = forms.ComparisonPageForm(request.GET or None, user=request.user)
    context: dict[str, Any] = {"title": "The past year under another rate", "site": site, "form": form}
    if form.is_valid():
        try:
            context["months"] = months = comparing.compare(site, **form.cleaned_data)
            both = [each for each in months if each.difference is not None]
            context["totals"] = {
                name: sum(getattr(each, name) for each in both) for name in ("present", "other", "difference")
            }
            context["compared"] = len(both)
        except Refused as refusal:
            show_refusal(form, refusal)
    return render(request, "bills/compare.html", context)
