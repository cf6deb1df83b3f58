"""A customer's account, read from the rows that move it. No balance is stored, so none can drift."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery, Sum, Value
from django.db.models.functions import Coalesce

from accounts import clock
from accounts.models import Customer
from common.amounts import number, usd
from common.db import usd_field
from settlements.bills.models import Bill, Release
from settlements.bills.operations import items
from settlements.receivables.models import LateCharge, Payment, WeeklyInvoice
from settlements.receivables.queries.allocation import ZERO, Entry, Key, in_order, open_amounts


@dataclass(frozen=True)
class Row:
    entry: Entry
    balance: Decimal
    # None for an entry that is no debt.
    open_amount: Decimal | None
    is_overdue: bool
    # What corrections of its own bill have taken off it.
    credited: Decimal = ZERO

    @property
    def status(self) -> str:
        if self.open_amount is None:
            return ""
        if self.is_overdue:
            return "Overdue"
        if self.credited >= self.entry.amount:
            return "Credited in full"
        if not self.open_amount:
            return "Paid"
        if self.open_amount + self.credited < self.entry.amount:
            return "Partly paid"
        return "Partly credited" if self.credited else "Unpaid"


@dataclass(frozen=True)
class Account:
    customer: Customer
    rows: list[Row]

    @property
    def balance(self) -> Decimal:
        return self.rows[-1].balance if self.rows else ZERO

    @property
    def overdue(self) -> Decimal:
        return sum((row.open_amount or ZERO for row in self.rows if row.is_overdue), ZERO)

    @property
    def next_due(self) -> date | None:
        coming = (row.entry.due_date for row in self.rows if row.open_amount and not row.is_overdue)
        return min(filter(None, coming), default=None)

    def row_of(self, key: Key) -> Row:
        return next(row for row in self.rows if row.entry.key == key)


def lock_account(customer_id: int) -> None:
    """Hold it until the transaction ends. Take this after any site's lock."""
    Customer.objects.select_for_update(no_key=True).get(pk=customer_id)


def _entry(customer: Customer, kind: str, row: Any, at: datetime, detail: str, amount: Decimal, **rest: Any) -> Entry:
    day = rest.pop("day", None) or at.astimezone(customer.utility.zone).date()
    return Entry(kind, row.pk, day, at, str(row), detail, amount, **rest)


def _billed(customer: Customer) -> Iterator[Entry]:
    bills = Bill.objects.filter(site__customer=customer, number__isnull=False).defer("packed_case", "result")
    earlier: defaultdict[int, tuple[Key, ...]] = defaultdict(tuple)
    for bill in bills.order_by("version"):
        assert bill.issued_at
        detail = f"{bill.heading['site']}, {bill.first_date} to {bill.last_date}"
        links = {"url": bill.get_absolute_url(), "against": earlier[bill.billing_period_id]}
        due_date = bill.due_date if bill.amount_due > 0 else None
        yield _entry(customer, "bill", bill, bill.issued_at, detail, bill.amount_due, due_date=due_date, **links)
        earlier[bill.billing_period_id] += (("bill", bill.pk),)
    for each in WeeklyInvoice.objects.filter(site__customer=customer).select_related("site").defer("packed_case"):
        detail = f"{each.site}, week of {each.first_date} to {each.last_date}"
        terms = {"url": each.get_absolute_url(), "due_date": each.due_date if each.amount > 0 else None}
        yield _entry(customer, "invoice", each, each.issued_at, detail, each.amount, **terms)


def _left_by_reversals(customer: Customer) -> Iterator[Entry]:
    for release, item in items.on_account(customer.pk):
        reversal = release.reversal
        line = item.adjustment
        assert reversal.issued_at
        day = reversal.issued_at.astimezone(customer.utility.zone).date()
        detail = f"Left by {str(reversal).lower()}, until the next bill carries it"
        url = reversal.get_absolute_url()
        yield Entry("unbilled", release.pk, day, reversal.issued_at, line.label, detail, line.amount, url)


def _late(customer: Customer) -> Iterator[Entry]:
    charges = LateCharge.objects.filter(site__customer=customer).select_related("bill", "waiver")
    for each in charges.defer("bill__packed_case", "bill__result"):
        waiver = getattr(each, "waiver", None)
        day = each.charged_at.astimezone(customer.utility.zone).date()
        detail = f"{number(each.bill.late_percent, 4)}% of {usd(each.unpaid)} unpaid after {each.bill.late_after}"
        terms = {"url": each.get_absolute_url(), "due_date": None if waiver else day, "is_void": bool(waiver)}
        yield _entry(customer, "late_charge", each, each.charged_at, detail, each.amount, **terms)
        if waiver:
            yield _entry(customer, "waiver", waiver, waiver.at, waiver.reason, -each.amount, is_void=True)


def _paid(customer: Customer, labels: dict[Key, str]) -> Iterator[Entry]:
    for each in customer.payments.select_related("reversal"):
        reversal = getattr(each, "reversal", None)
        named = tuple((kind, pk) for kind, pk in (("bill", each.bill_id), ("invoice", each.invoice_id)) if pk)
        detail = f"For {labels[named[0]]}" if named and named[0] in labels else ""
        terms = {"day": each.received_on, "against": named, "is_void": bool(reversal)}
        yield _entry(customer, "payment", each, each.recorded_at, detail, -each.amount, **terms)
        if reversal:
            yield _entry(customer, "reversal", reversal, reversal.at, reversal.reason, each.amount, is_void=True)


def entries_of(customer: Customer) -> list[Entry]:
    billed = list(_billed(customer))
    labels = {entry.key: entry.label[0].lower() + entry.label[1:] for entry in billed}
    return in_order([*billed, *_left_by_reversals(customer), *_late(customer), *_paid(customer, labels)])


def account_of(customer: Customer) -> Account:
    entries = entries_of(customer)
    today = clock.today(customer.utility.zone)
    left = open_amounts(entries)
    uncorrected = open_amounts([entry for entry in entries if entry.kind == "bill"], spills=False)
    rows = []
    for entry, balance in zip(entries, accumulate(entry.amount for entry in entries), strict=True):
        is_overdue = bool(left.get(entry.key)) and (entry.due_date or today) < today
        credited = entry.amount - uncorrected.get(entry.key, entry.amount)
        rows.append(Row(entry, balance, left.get(entry.key), is_overdue, credited))
    return Account(customer, rows)


def with_balances(customers: QuerySet[Customer]) -> QuerySet[Customer]:
    """Adds `billed`, `paid` and `balance` in one query, for a list that sorts by them."""

    def total(rows: QuerySet, path: str, field: str = "amount") -> Coalesce:
        sums = rows.filter(**{path: OuterRef("pk")}).order_by().values(path).annotate(sum=Sum(field)).values("sum")
        return Coalesce(Subquery(sums), Value(ZERO), output_field=usd_field())

    left = Release.objects.filter(taken_by=None)
    billed = (
        total(Bill.objects.filter(number__isnull=False), "site__customer", "amount_due")
        + total(left, "reversal__site__customer", "posting__statement__change")
        + total(left, "reversal__site__customer", "posting__charge__amount")
        + total(WeeklyInvoice.objects.all(), "site__customer")
        + total(LateCharge.objects.filter(waiver=None), "site__customer")
    )
    paid = total(Payment.objects.filter(reversal=None), "customer")
    return customers.annotate(billed=billed, paid=paid, balance=billed - paid)


def in_words(balance: Decimal) -> str:
    return f"{usd(-balance)} in credit" if balance < 0 else usd(balance)
