"""Pages for disputes."""

from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, EVERYONE, OPERATORS
from common.amounts import owed
from common.asking import ask_first, is_confirmed
from common.pages import find, form_page, list_page
from common.tables import Column, Table
from settlements.bills.models import Bill
from settlements.events.models import Settlement
from settlements.receivables import forms
from settlements.receivables.models import Dispute
from settlements.receivables.operations import disputes

PARTIES = ANALYSTS | OPERATORS
_NAME = Column("Dispute", str, sort="pk", link=True, style="nowrap")
_DETAILS = [
    Column("About", "subject"),
    Column("Amount", "amount", show=owed, style="number"),
    Column(
        "Status", lambda row: "Needs an answer" if row.state == "open" else row.state.title(), "state", style="badge"
    ),
    Column("Last step", "changed_at", style="nowrap"),
]
BRIEF_TABLE = Table([_NAME, *_DETAILS], empty="")
_STILL_DUE = "The utility's billing analysts are told at once. A dispute does not put off the due date."


@allow(EVERYONE)
def dispute_list(request: SignedIn) -> HttpResponse:
    customer = [Column("Customer", "site.customer.name")] if request.user.sees_several_customers else []
    table = Table(
        [_NAME, *customer, Column("Site", "site.name"), *_DETAILS],
        empty="Nothing is disputed. A plant operator can open a dispute from the page of a bill or a settlement.",
        search=["site__name", "site__customer__name", "subject", "state"],
    )
    return list_page(
        request, Dispute.visible_to(request.user).select_related("site__customer"), table, title="Disputes"
    )


@allow(EVERYONE)
def dispute(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Dispute, pk)
    context = {
        "title": str(row),
        "dispute": row,
        "about": row.bill or row.statement or row.settlement,
        "correction": disputes.correction_of(row),
        "thread": row.messages.select_related("adjustment__posting"),
        "form": forms.DisputeMessageForm(user=request.user) if row.is_live and request.user.role in PARTIES else None,
    }
    return render(request, "receivables/dispute.html", context)


@allow(EVERYONE)
def settlement_disputes(request: SignedIn, pk: int) -> HttpResponse:
    settlement = find(request, Settlement, pk)
    rows = list(settlement.disputes.all())
    can_open = request.user.role in OPERATORS and not any(row.is_live for row in rows)
    context = {"settlement": settlement, "table": BRIEF_TABLE.of(rows), "can_open": can_open}
    return render(request, "receivables/settlement.html", context)


@allow(OPERATORS)
def dispute_bill(request: SignedIn, pk: int) -> HttpResponse:
    bill = find(request, Bill, pk)
    return form_page(
        request,
        forms.LineObjectionForm,
        partial(disputes.open_dispute, request.user, bill=bill),
        title=f"Dispute a line of {str(bill).lower()}",
        intro=_STILL_DUE,
        initial={"bill": bill, "line": request.GET.get("line")},
        submit="Open the dispute",
        back=bill,
    )


@allow(OPERATORS)
def dispute_settlement(request: SignedIn, pk: int) -> HttpResponse:
    settlement = find(request, Settlement, pk)
    return form_page(
        request,
        forms.ObjectionForm,
        partial(disputes.open_dispute, request.user, settlement=settlement),
        title=f"Dispute {str(settlement).lower()}",
        intro=_STILL_DUE,
        submit="Open the dispute",
        back=settlement,
    )


@allow(PARTIES)
def reply(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Dispute, pk)
    send = partial(disputes.reply, request.user, row)
    title = f"Reply to {str(row).lower()}"
    return form_page(request, forms.DisputeMessageForm, send, title=title, intro=row.subject, submit="Send", back=row)


@allow(ANALYSTS)
def resolve(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Dispute, pk)
    correction = disputes.correction_of(row)
    advice = (
        f"{correction} has been issued since."
        if correction
        else "If a reading or a figure is wrong, correct it and issue the correction first."
    )

    def perform(**values: Any) -> Dispute | HttpResponse:
        if values["outcome"] == "adjustment" and values["credit"] and row.is_live and not is_confirmed(request):
            credit = disputes.credit_for(row, credit=values["credit"], includes_tax=values["includes_tax"])
            if credit.taxes:
                return ask_first(
                    request,
                    title=f"Resolve it with a {owed(-credit.total)}?",
                    intro=f"{row.subject}. What was taken on this line as a percentage goes with the adjustment.",
                    points=credit.parts,
                    submit="Resolve it",
                    back=row.get_absolute_url(),
                )
        return disputes.resolve(request.user, row, **values)

    return form_page(
        request,
        forms.ResolutionForm,
        perform,
        title=f"Resolve {str(row).lower()}",
        intro=f"{row.subject}. {advice}",
        initial={"outcome": "correction" if correction else None},
        submit="Resolve it",
        back=row,
    )


@allow(OPERATORS)
def withdraw(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Dispute, pk)
    return form_page(
        request,
        forms.DisputeWithdrawalForm,
        partial(disputes.withdraw, request.user, row),
        title=f"Withdraw {str(row).lower()}?",
        intro="You can reopen it later.",
        submit="Withdraw it",
        back=row,
    )


@allow(OPERATORS)
def reopen(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Dispute, pk)
    send = partial(disputes.reopen, request.user, row)
    title = f"Reopen {str(row).lower()}"
    return form_page(request, forms.ObjectionForm, send, title=title, intro=row.subject, submit="Reopen it", back=row)
