"""Entering amounts that no meter gives, such as a capacity charge or an adjustment."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import approvals, audit, changes, clock
from accounts.models import Site, User
from common.amounts import owed
from common.errors import Conflict, Refused
from notifications import outbox
from settlements.bills.models import Charge
from settlements.bills.operations import items


def _describe_charge(
    actor: User, *, site: Site, kind: str, amount: Decimal, day: date, reference: str, request_key: str
) -> approvals.Proposal:
    summary = f"Enter for {site} ({site.customer}), {day}: {Charge(kind=kind)}, {owed(amount)}."
    return approvals.Proposal(summary, reason=reference, about=site)


@approvals.second_person(approvals.Kind.CHARGE, describe=_describe_charge)
@transaction.atomic
def enter_charge(
    actor: User, *, site: Site, kind: str, amount: Decimal, day: date, reference: str, request_key: str = ""
) -> Charge:
    """A wrong one is undone by entering the same amount as a credit."""
    if not amount:
        raise Refused("Enter an amount other than zero.", "amount")
    changes.lock_site(site.pk)
    values = {"kind": kind, "amount": amount, "day": day, "reference": reference}
    if request_key and (first := site.charges.filter(request_key=request_key).first()):
        if any(getattr(first, name) != value for name, value in values.items()):
            raise Conflict(f"This request already entered a {owed(first.amount)}. Start anew for another.")
        return first
    charge = Charge.objects.create(site=site, entered_at=clock.now(), request_key=request_key, **values)
    summary = f"{charge.get_kind_display()} for {site}, {day}: {owed(amount)}."
    audit.record(actor, "charge.entered", charge, site, summary, reference)
    to = outbox.people_at([site.customer_id])
    outbox.alert(
        site.utility,
        to,
        "charge.entered",
        summary,
        f"{summary}\nReference: {reference}",
        charge.get_absolute_url(),
        sites=[site.pk],
    )
    items.redraft_bills(site)
    return charge
