"""Pages for balances, payments, late charges and the ledger export."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import Customer
from accounts.roles import ANALYSTS, EVERYONE, STAFF
from common.amounts import usd
from common.asking import ask_first, is_confirmed
from common.pages import find, form_page, list_page
from common.tables import ROWS_PER_PAGE, Column, Table, csv_download, searched
from settlements.bills.models import Bill, BillRun
from settlements.receivables import forms
from settlements.receivables.models import LateCharge, Payment
from settlements.receivables.operations import late_charges, payments
from settlements.receivables.queries import balances, ledger
from settlements.receivables.views.disputes import BRIEF_TABLE

ACCOUNT_TABLE = Table(
    [
        Column("Customer", "name", link=lambda row: reverse("account", args=[row.pk])),
        Column("Account", "account_number"),
        Column("Billed", "billed", show=usd, style="number"),
        Column("Paid", "paid", show=usd, style="number"),
        Column("Balance", "balance", show=balances.in_words, style="number"),
    ],
    empty="There is no customer yet. Add one under Customers.",
    search=["name", "account_number"],
)


@allow(STAFF)
def accounts(request: SignedIn) -> HttpResponse:
    return _list(request)


def _list(request: SignedIn) -> HttpResponse:
    rows = balances.with_balances(Customer.visible_to(request.user)).order_by("name", "pk")
    return list_page(request, rows, ACCOUNT_TABLE, title="Accounts")


@allow(EVERYONE)
def own_account(request: SignedIn) -> HttpResponse:
    """One address for every customer, which the menu can link to."""
    if not request.user.also_serves:
        return redirect("account", request.user.customer_id) if request.user.customer_id else redirect("accounts")
    return _list(request)


def _export(found: balances.Account) -> HttpResponse:
    headings = ["Date", "Kind", "Entry", "Detail", "Due date", "Amount ($)", "Open ($)", "Balance ($)"]
    rows = (
        [each.day, each.kind, each.label, each.detail, each.due_date, each.amount, row.open_amount, row.balance]
        for row in found.rows
        for each in [row.entry]
    )
    return csv_download(f"account-{found.customer.account_number}", headings, rows)


def _shown(row: balances.Row) -> list[Any]:
    return [row.entry.day, row.entry.label, row.entry.detail, usd(row.entry.amount), row.entry.amount]


@allow(EVERYONE)
def account(request: SignedIn, pk: int) -> HttpResponse:
    customer = find(request, Customer, pk)
    found = balances.account_of(customer)
    if "export" in request.GET:
        return _export(found)
    rows = searched(request, found.rows[::-1], _shown)
    context = {
        "title": f"Account of {customer}",
        "account": found,
        "balance": balances.in_words(found.balance),
        "page": Paginator(rows, ROWS_PER_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "receivables/account.html", context)


@allow(EVERYONE)
def bill_receivables(request: SignedIn, pk: int) -> HttpResponse:
    bill = find(request, Bill, pk)
    if not bill.number:
        return HttpResponse()
    row = balances.account_of(bill.site.customer).row_of(("bill", bill.pk))
    late_charge = LateCharge.objects.filter(bill=bill).first()
    context = {
        "bill": bill,
        "row": row,
        "paid": bill.amount_due - (row.open_amount or 0),
        "late_charge": late_charge,
        "was_in_time": late_charge and not late_charges.unpaid_in_time(bill),
        "table": BRIEF_TABLE.of(bill.disputes.all()),
    }
    return render(request, "receivables/bill.html", context)


@allow(ANALYSTS)
def new_payment(request: SignedIn, pk: int) -> HttpResponse:
    customer = find(request, Customer, pk)
    found = balances.account_of(customer)
    initial: dict[str, Any] = {"customer": customer, "received_on": clock.today(customer.utility.zone)}
    for row in found.rows:
        if row.open_amount and request.GET.get(row.entry.kind) == str(row.entry.id):
            initial |= {row.entry.kind: row.entry.id, "amount": str(row.open_amount)}
    back = reverse("account", args=[pk])

    def record(**values: Any) -> Payment | HttpResponse:
        try:
            payment = payments.record_payment(
                request.user, customer=customer, refuses_repeat=not is_confirmed(request), **values
            )
        except payments.RepeatedPayment as repeat:
            title = "Is this a second payment?"
            return ask_first(request, title=title, intro=str(repeat), submit="Yes, record it as well", back=back)
        messages.success(request, "The payment is recorded.")
        return payment

    return form_page(
        request,
        forms.PaymentForm,
        record,
        title=f"Record a payment from {customer}",
        intro=f"The balance is {balances.in_words(found.balance)}. A payment cannot be changed, only reversed.",
        initial=initial,
        submit="Record it",
        back=back,
    )


@allow(ANALYSTS)
def reverse_payment(request: SignedIn, pk: int) -> HttpResponse:
    payment = find(request, Payment, pk)
    return form_page(
        request,
        forms.UndoForm,
        partial(payments.reverse_payment, request.user, payment),
        title=f"Reverse the payment of {usd(payment.amount)}?",
        intro=f"It came from {payment.customer} on {payment.received_on} ({payment.reference}). It will count as "
        "never made, so a bill that it paid may get a late charge. If it was mistyped, record the right one first.",
        submit="Reverse it",
        is_destructive=True,
        done="The payment is reversed.",
        back=payment,
    )


@allow(ANALYSTS)
def waive_late_charge(request: SignedIn, pk: int) -> HttpResponse:
    charge = find(request, LateCharge, pk)
    return form_page(
        request,
        forms.UndoForm,
        partial(late_charges.waive, request.user, charge),
        title=f"Waive the {str(charge).lower()}?",
        intro=f"{usd(charge.amount)} comes off the balance of {charge.site.customer}. This cannot be undone.",
        submit="Waive it",
        done="The late charge is waived.",
        back=charge,
    )


@allow(STAFF)
def run_ledger(request: SignedIn, pk: int) -> HttpResponse:
    return ledger.export(find(request, BillRun, pk))
