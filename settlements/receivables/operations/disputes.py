"""A dispute's thread: the customer opens it, and each step is mailed to both sides."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from accounts import approvals, audit, changes, clock
from accounts.models import User
from accounts.roles import ANALYSTS
from common.amounts import owed
from common.errors import Conflict, Refused
from notifications import outbox
from settlements.bills.models import Bill, BillingPeriod, Charge
from settlements.bills.operations import charges
from settlements.events.models import Settlement, Statement
from settlements.receivables.models import Dispute, DisputeMessage
from settlements.receivables.queries import taxes

State = Dispute.State
Kind = DisputeMessage.Kind
LIVE = (State.OPEN, State.ANSWERED)
OUTCOMES = {
    "unchanged": "The amount stands",
    "adjustment": "An adjustment, on the site's next bill",
    "correction": "A correction, which has already been issued",
}
_STEPS = {
    Kind.OPENED: (State.OPEN, "was opened"),
    Kind.ADDED: (State.OPEN, "has a new comment"),
    Kind.ANSWERED: (State.ANSWERED, "was answered"),
    Kind.RESOLVED: (State.RESOLVED, "was resolved"),
    Kind.WITHDRAWN: (State.WITHDRAWN, "was withdrawn"),
    Kind.REOPENED: (State.OPEN, "was reopened"),
}


def _step(actor: User, dispute: Dispute, kind: Kind, text: str, key: str, outcome: str = "", **links: Any) -> Dispute:
    site = dispute.site
    now = clock.now()
    dispute.state, happened = _STEPS[kind]
    dispute.changed_at = now
    dispute.save()
    name = f"{actor.name}, {actor.side_at(site)}"
    dispute.messages.create(kind=kind, author=actor, author_name=name, text=text, at=now, request_key=key, **links)
    summary = f"{dispute} {happened}: {site}, {dispute.subject}.{outcome}"
    audit.record(actor, f"dispute.{kind}", dispute, site, summary, text)
    analysts = outbox.staff(site.utility, ANALYSTS)
    writers = User.objects.filter(pk__in=dispute.messages.values("author"), customer=None, is_active=True)
    to = dict.fromkeys([*outbox.people_at([site.customer_id]), *analysts, *writers])
    body = f"{summary}\n\n{name} wrote:\n{text}" if text else summary
    outbox.alert(site.utility, to, f"dispute.{kind}", summary, body, dispute.get_absolute_url())
    return dispute


def _repeats(dispute: Dispute, request_key: str) -> bool:
    """Takes the lock, and reads the dispute afresh."""
    changes.lock_site(dispute.site_id)
    dispute.refresh_from_db()
    return bool(request_key) and dispute.messages.filter(request_key=request_key).exists()


def _check_live(dispute: Dispute) -> None:
    if not dispute.is_live:
        raise Conflict(f"This dispute is {dispute.state}. The customer can reopen it.")


def _check_alone(same: QuerySet[Dispute], field: str | None = None) -> None:
    if other := same.filter(state__in=LIVE).first():
        raise Conflict(f"{other} is already about this. Add to that one.", field)


@transaction.atomic
def open_dispute(
    actor: User,
    *,
    text: str,
    bill: Bill | None = None,
    line: int | None = None,
    settlement: Settlement | None = None,
    request_key: str = "",
) -> Dispute:
    if bill and not settlement:
        lines = bill.result["lines"]
        if not bill.number:
            raise Conflict("A draft cannot be disputed.", "bill")
        if not line or not 1 <= line <= len(lines):
            raise Refused(f"Choose one of the bill's lines, from 1 to {len(lines)}.", "line")
        subject = f"{bill}, line {line} ({lines[line - 1]['label']})"
        dispute = Dispute(site=bill.site, bill=bill, line=line, subject=subject, amount=lines[line - 1]["amount"])
    elif settlement and not (bill or line):
        subject = f"{settlement} ({settlement.period.describe(settlement.site.zone)})"
        dispute = Dispute(site=settlement.site, settlement=settlement, statement=settlement.current, subject=subject)
        dispute.amount = settlement.current.total if settlement.current else None
    else:
        raise Refused("Name either a bill and its line, or a settlement.")
    changes.lock_site(dispute.site_id)
    same = Dispute.objects.filter(bill=bill, line=line, settlement=settlement)
    if request_key and (first := same.filter(messages__request_key=request_key).first()):
        return first
    _check_alone(same, "line" if bill else None)
    dispute.opened_at = clock.now()
    return _step(actor, dispute, Kind.OPENED, text, request_key)


@transaction.atomic
def reply(actor: User, dispute: Dispute, *, text: str, request_key: str = "") -> Dispute:
    if _repeats(dispute, request_key):
        return dispute
    _check_live(dispute)
    return _step(actor, dispute, Kind.ANSWERED if actor.is_utility_staff else Kind.ADDED, text, request_key)


def correction_of(dispute: Dispute) -> Bill | Statement | None:
    """The version that now stands, if it is not the one disputed."""
    if dispute.bill:
        bill = BillingPeriod.objects.get(pk=dispute.bill.billing_period_id).current
        return bill if bill != dispute.bill else None
    statement = Statement.objects.filter(settlement=dispute.settlement).order_by("version").last()
    return statement if statement != dispute.statement else None


@dataclass(frozen=True)
class Credit:
    """An adjustment in its parts. Each is negative if the customer was billed too little."""

    amount: Decimal
    taxes: list[taxes.Tax]

    @property
    def total(self) -> Decimal:
        return self.amount + sum(tax.amount for tax in self.taxes)

    @property
    def parts(self) -> list[str]:
        on_taxes = [f"{tax.label}: {owed(-tax.amount)}" for tax in self.taxes]
        return [f"Before tax: {owed(-self.amount)}", *on_taxes]


def credit_for(dispute: Dispute, *, credit: Decimal, includes_tax: bool = False) -> Credit:
    if dispute.bill and dispute.line and not includes_tax:
        return Credit(credit, taxes.on_credit(dispute.bill, dispute.line, credit))
    return Credit(credit, [])


def _describe_resolution(
    actor: User, dispute: Dispute, *, outcome: str, text: str, credit: Decimal | None, includes_tax: bool, **_: Any
) -> approvals.Proposal | None:
    if outcome != "adjustment" or not credit:
        return None
    whole = credit_for(dispute, credit=credit, includes_tax=includes_tax)
    summary = f"Resolve {str(dispute).lower()} of {dispute.site} with a {owed(-whole.total)}: {dispute.subject}."
    return approvals.Proposal(summary, whole.parts if whole.taxes else (), text, dispute)


@approvals.second_person(approvals.Kind.CHARGE, describe=_describe_resolution)
@transaction.atomic
def resolve(
    actor: User,
    dispute: Dispute,
    *,
    outcome: str,
    text: str,
    credit: Decimal | None = None,
    includes_tax: bool = False,
    request_key: str = "",
) -> Dispute:
    """A `credit` on a bill's line takes that line's taxes with it, unless it `includes_tax` already."""
    if _repeats(dispute, request_key):
        return dispute
    _check_live(dispute)
    links: dict[str, Any] = {}
    if outcome == "adjustment":
        if not credit:
            raise Refused("Enter the amount to credit.", "credit")
        whole = credit_for(dispute, credit=credit, includes_tax=includes_tax)
        parts = f". {'; '.join(whole.parts)}" if whole.taxes else ""
        links["adjustment"] = charges.enter_charge(
            actor,
            site=dispute.site,
            kind=Charge.Kind.ADJUSTMENT,
            amount=-whole.total,
            day=clock.today(dispute.site.zone),
            reference=f"{dispute}: {dispute.subject}{parts}",
        )
        result = f" A {owed(-whole.total)} goes on the site's next bill{parts}."
    elif credit:
        raise Refused("An amount goes only with an adjustment. Choose that, or leave this empty.", "credit")
    elif outcome == "correction":
        if not (correction := correction_of(dispute)):
            raise Conflict(
                "None has been issued yet. Correct the reading or the figure, and issue it first.", "outcome"
            )
        links["corrected_bill" if dispute.bill else "corrected_statement"] = correction
        result = f" {correction} replaces it."
    else:
        result = " The amount stands."
    return _step(actor, dispute, Kind.RESOLVED, text, request_key, result, **links)


@transaction.atomic
def withdraw(actor: User, dispute: Dispute, *, text: str = "", request_key: str = "") -> Dispute:
    if _repeats(dispute, request_key):
        return dispute
    _check_live(dispute)
    return _step(actor, dispute, Kind.WITHDRAWN, text, request_key)


@transaction.atomic
def reopen(actor: User, dispute: Dispute, *, text: str, request_key: str = "") -> Dispute:
    if _repeats(dispute, request_key):
        return dispute
    if dispute.is_live:
        raise Conflict("This dispute is still open.")
    _check_alone(Dispute.objects.filter(bill=dispute.bill, line=dispute.line, settlement=dispute.settlement))
    return _step(actor, dispute, Kind.REOPENED, text, request_key)
