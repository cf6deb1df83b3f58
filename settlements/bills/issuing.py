"""Issuing a draft: it gets the utility's next number, and never changes again."""

from decimal import Decimal

from django.db import transaction
from django.db.models import Max

from accounts import audit, changes, clock
from accounts.directory import lock_utility
from accounts.models import User
from common.amounts import owed
from common.background import each_alone, hand_over
from common.db import advisory_lock
from common.errors import Conflict
from common.times import Period
from notifications import live, outbox
from settlements.bills import drafting, items, running
from settlements.bills.models import Bill, BillingPeriod, BillRun
from tariffs import parameters

State = BillingPeriod.State
AT_ONCE = 25


def issue(actor: User, bill: Bill, *, amount_due: Decimal | None = None) -> Bill:
    """`amount_due` is what the analyst reviewed. If the draft has come to anything else, it is not issued."""
    outcome = _issue(actor, bill.billing_period_id, bill.pk, bill.amount_due if amount_due is None else amount_due)
    # Raised outside the transaction, so that the fresh draft or hold is kept.
    if isinstance(outcome, str):
        raise Conflict(outcome)
    return outcome


@transaction.atomic
def _issue(actor: User, period_id: int, bill_id: int, reviewed: Decimal) -> Bill | str:
    # The utility's lock keeps the numbers free of gaps. The sites' locks keep their data and items still.
    utility, unlocked = lock_utility(actor.utility), BillingPeriod.objects.get(pk=period_id)
    revision = changes.lock_sites([site.pk for site in unlocked.enrolment.sites])[unlocked.site_id]
    period = running.lock_period(period_id)
    if issued := period.bills.filter(pk=bill_id, number__isnull=False).first():
        return issued
    rule = period.enrolment.rule
    assert rule.billing
    is_stale = changes.changes_since(period.site, period.checked_revision, period.period).exists()
    if is_stale or period.state != State.DRAFT or "invoice_date" in rule.terms.model_fields:
        drafting.work_out([period])
    if not (bill := period.draft):
        return f"It is now held. {period.hold_reason}" if period.hold_reason else "The issued bill is right after all."
    if bill.amount_due != reviewed:
        return f"The draft has changed from {owed(reviewed)} to {owed(bill.amount_due)}. Review it again."

    now = clock.now()
    figures = parameters.in_force(utility, rule, bill.last_date)
    bill.due_date, bill.late_after = rule.billing.due(
        now.astimezone(utility.zone).date(), figures, utility.extra_holidays
    )
    bill.late_percent = rule.billing.late_percent(figures) if rule.billing.late_percent else Decimal(0)
    bill.number = (Bill.objects.filter(utility=utility).aggregate(last=Max("number"))["last"] or 0) + 1
    bill.issued_at, bill.issued_by, bill.result["revision"] = now, actor, revision
    bill.save()
    items.post(bill)
    period.current, period.draft, period.state = bill, None, State.ISSUED
    period.save()
    if bill.items:
        items.redraft_bills(period.site)
    summary = f"{bill} for {period.site}, {bill.first_date} to {bill.last_date}: {owed(bill.amount_due)}."
    audit.record(actor, "bill.issued", bill, period.site, f"Issued {summary}", bill.cause, now)
    if rule.billing.history and BillingPeriod.objects.filter(site=period.site, start__gte=period.end).exists():
        changes.note_change(
            period.site_id, f"It takes its history from {summary}", Period(period.end, changes.ALL_TIME.end)
        )
    _tell_customer(bill, summary)
    return bill


def _tell_customer(bill: Bill, summary: str) -> None:
    site, lines = bill.site, [summary, f"Tariff: {bill.heading['tariff']}"]
    lines += [f"Due by {bill.due_date}."] if bill.amount_due > 0 else []
    if bill.supersedes:
        lines += [
            f"It corrects {str(bill.supersedes).lower()}, and only the difference is due.",
            f"Cause: {bill.cause}",
        ]
    lines += ["It rests on estimated readings, and will be corrected if real ones arrive."] if bill.is_estimated else []
    outbox.alert(
        site.utility,
        outbox.people_at([site.customer_id]),
        "bill.issued",
        summary,
        "\n".join(lines),
        bill.get_absolute_url(),
        sites=[site.pk],
    )
    live.announce(site.customer, {"topic": "bills"})


def unflagged(run: BillRun) -> list[Bill]:
    drafts = Bill.objects.filter(billing_period__run=run, billing_period__state=State.DRAFT, number=None, review=[])
    return list(drafts.only("billing_period", "amount_due").order_by("site__customer__name", "site__name", "pk"))


def issue_unflagged(actor: User, run: BillRun) -> int:
    """Issue the drafts that are not flagged for review, as they stand now. A worker does it for a large run.

    The order is stored first, so a crash only delays it.
    """
    approved = [
        BillingPeriod(pk=bill.billing_period_id, approved_by=actor, approved_amount=bill.amount_due)
        for bill in unflagged(run)
    ]
    BillingPeriod.objects.bulk_update(approved, ["approved_by", "approved_amount"], batch_size=500)
    if len(approved) <= AT_ONCE:
        return sum(map(_issue_approved, [period.pk for period in approved]))
    hand_over("settlements.tasks.issue_bills")
    return len(approved)


def issue_due() -> None:
    """The sweep. Numbers are given one at a time, so a second one at once would only wait behind the first."""
    waiting = BillingPeriod.objects.exclude(approved_by=None).order_by("site__customer__name", "site__name", "pk")
    with advisory_lock("issuing") as is_mine:
        each_alone(_issue_approved, waiting.values_list("pk", flat=True) if is_mine else ())


@transaction.atomic
def _issue_approved(period_id: int) -> bool:
    """One that has changed meanwhile stays a draft."""
    row = BillingPeriod.objects.filter(pk=period_id)
    period = row.select_related("approved_by__utility").first()
    if not (period and period.approved_by and period.approved_amount is not None):
        return False
    outcome = period.draft_id and _issue(period.approved_by, period.pk, period.draft_id, period.approved_amount)
    row.update(approved_by=None, approved_amount=None)
    return isinstance(outcome, Bill)
