"""The charge for paying late, under the tariffs that have one."""

from decimal import Decimal
from fractions import Fraction

from django.db import transaction
from django.db.models import Exists, OuterRef

from accounts import approvals, clock
from accounts.models import User, Utility
from common.amounts import cents, number, usd
from common.background import each_alone
from common.errors import Conflict
from settlements.bills.models import Bill
from settlements.bills.operations import items
from settlements.receivables.alerts import tell
from settlements.receivables.models import LateCharge, LateWaiver, PaidInTime
from settlements.receivables.queries.allocation import ZERO, open_amounts
from settlements.receivables.queries.balances import entries_of, lock_account


def unpaid_in_time(bill: Bill) -> Decimal:
    """The charges and taxes that were still open at the end of the bill's last day."""
    assert bill.late_after
    # A correction counts whenever it came: what it takes off was never owed.
    known = (
        entry
        for entry in entries_of(bill.site.customer)
        if entry.day <= bill.late_after or (entry.kind == "bill" and entry.amount < 0 and entry.against)
    )
    charges_and_taxes = sum((Decimal(line["amount"]) for line in items.own_lines(bill)), ZERO)
    return max(ZERO, min(open_amounts(known).get(("bill", bill.pk), ZERO), charges_and_taxes))


def charge_due() -> None:
    """Assess late charges on overdue bills."""
    for utility in Utility.objects.all():
        late = Bill.objects.filter(utility=utility, late_after__lt=clock.today(utility.zone), late_percent__gt=0)
        unseen = late.filter(number__isnull=False, amount_due__gt=0, late_charge=None, paid_in_time=None)
        each_alone(_assess, unseen.order_by("number").values_list("pk", flat=True))
    reversed_bills = Bill.objects.filter(is_reversal=True, number__gt=OuterRef("bill__number"))
    is_reversed = Exists(reversed_bills.filter(billing_period=OuterRef("bill__billing_period")))
    each_alone(_drop, LateCharge.objects.filter(is_reversed, waiver=None))


@transaction.atomic
def _drop(charge: LateCharge) -> None:
    """What was never owed was never late."""
    lock_account(charge.site.customer_id)
    if not LateWaiver.objects.filter(late_charge=charge).exists():
        _waive(None, charge, "Its bill was reversed.")


@transaction.atomic
def _assess(bill_id: int) -> None:
    bill = Bill.objects.defer("packed_case").get(pk=bill_id)
    lock_account(bill.site.customer_id)
    if LateCharge.objects.filter(bill=bill).exists():
        return
    unpaid = unpaid_in_time(bill)
    amount = cents(Fraction(unpaid) * Fraction(bill.late_percent) / 100)
    if not amount:
        PaidInTime.objects.get_or_create(bill=bill)
        return
    charge = LateCharge.objects.create(site=bill.site, bill=bill, unpaid=unpaid, amount=amount, charged_at=clock.now())
    working = f"{number(bill.late_percent, 4)}% of the {usd(unpaid)} that was unpaid after {bill.late_after}"
    summary = f"{charge}: {usd(amount)}, which is {working}."
    tell(None, "late_charge.made", charge, bill.site.customer, summary, charge.get_absolute_url())


def _describe_waiver(actor: User, charge: LateCharge, *, reason: str) -> approvals.Proposal:
    summary = f"Waive the {str(charge).lower()} of {charge.site.customer}: {usd(charge.amount)}."
    return approvals.Proposal(summary, reason=reason, about=charge)


@approvals.second_person(approvals.Kind.WAIVER, describe=_describe_waiver)
@transaction.atomic
def waive(actor: User, charge: LateCharge, *, reason: str) -> LateCharge:
    lock_account(charge.site.customer_id)
    if LateWaiver.objects.filter(late_charge=charge).exists():
        raise Conflict("This late charge has already been waived.")
    _waive(actor, charge, reason)
    return charge


def _waive(actor: User | None, charge: LateCharge, reason: str) -> None:
    LateWaiver.objects.create(late_charge=charge, reason=reason, at=clock.now())
    summary = f"The {str(charge).lower()}, {usd(charge.amount)}, was waived."
    tell(actor, "late_charge.waived", charge, charge.site.customer, summary, charge.get_absolute_url(), reason)
