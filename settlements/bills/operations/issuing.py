"""Issuing a draft: it gets the utility's next number, and never changes again."""

from collections.abc import Collection, Sequence
from decimal import Decimal

from django.db import transaction
from django.db.models import Max, Q

from accounts import approvals, audit, clock
from accounts.models import User
from accounts.operations.directory import lock_utility
from common.amounts import owed
from common.background import each_alone, hand_over
from common.db import advisory_lock
from common.errors import Conflict
from notifications import live, outbox
from settlements.bills.models import Bill, BillingPeriod, BillRun
from settlements.bills.operations import coverage, items, running
from settlements.bills.queries import chains
from settlements.documents import wording
from tariffs.figures import parameters
from tariffs.rules import billed_rules

State = BillingPeriod.State
AT_ONCE = 25


def _proposal(actor: User, bills: Sequence[Bill]) -> approvals.Proposal | None:
    """None unless one of them is a draft above the utility's limit."""
    drafts = [bill for bill in bills if not bill.number]
    if not approvals.is_above_limit(actor, *(bill.amount_due for bill in drafts)):
        return None
    rows = Bill.objects.filter(pk__in=[bill.pk for bill in drafts]).select_related("site__customer")
    lines = [
        f"{bill.kind.capitalize()} for {bill.site} ({bill.site.customer}), {bill.days}: {owed(bill.amount_due)}."
        + (f" {' '.join(bill.cause.splitlines())}" if bill.cause and len(drafts) > 1 else "")
        for bill in rows.defer("result", "packed_case").order_by("site__name", "first_date", "pk")
    ]
    if len(drafts) == 1:
        details = [*drafts[0].cause.splitlines(), *drafts[0].review]
        return approvals.Proposal(f"Issue the {lines[0][0].lower()}{lines[0][1:]}", details, about=drafts[0])
    total = owed(chains.Review(drafts).amount_due)
    return approvals.Proposal(f"Issue {len(drafts):,} bills, which come to {total}.", lines)


def _describe_bill(actor: User, bill: Bill, **_: object) -> approvals.Proposal | None:
    return _proposal(actor, [bill])


def _describe_chain(actor: User, bill: Bill, **_: object) -> approvals.Proposal | None:
    return _proposal(actor, chains.drafts_with(bill).chain_of(bill).bills)


def _describe_run(actor: User, run: BillRun, **_: object) -> approvals.Proposal | None:
    return _proposal(actor, unflagged(run))


@approvals.second_person(approvals.Kind.BILL, describe=_describe_bill, keeps_work_on_refusal=True)
def issue(actor: User, bill: Bill, *, amount_due: Decimal | None = None, reviewed: str = "") -> Bill:
    """`amount_due` and the token `reviewed` are what the analyst saw. A draft that is anything else is not issued."""
    # The second person's limit was held against `bill` as it was read, so no other amount may be issued.
    if not bill.number and amount_due not in (None, bill.amount_due):
        raise Conflict(
            f"The draft has changed from {owed(amount_due or 0)} to {owed(bill.amount_due)}. Review it again."
        )
    return _bills_or_raise(_issue(actor, bill, bill.amount_due, reviewed))[0]


@approvals.second_person(approvals.Kind.BILL, describe=_describe_chain, keeps_work_on_refusal=True)
def issue_chain(actor: User, bill: Bill, *, amount_due: Decimal, reviewed: str = "") -> list[Bill]:
    """Issue all of the draft's chain, or none of it. `amount_due` is their sum."""
    stored = chains.drafts_with(bill).chain_of(bill)
    return _bills_or_raise(_issue(actor, bill, amount_due, reviewed or stored.token, with_chain=True))


def _bills_or_raise(outcome: list[Bill] | str) -> list[Bill]:
    """Raised outside the transaction, so that the fresh drafts or the hold are kept."""
    if isinstance(outcome, str):
        raise Conflict(outcome)
    return outcome


@transaction.atomic
def _issue(
    actor: User,
    asked: Bill,
    amount_due: Decimal,
    reviewed: str,
    *,
    with_chain: bool = False,
    if_unflagged: bool = False,
) -> list[Bill] | str:
    # The utility's lock keeps the numbers free of gaps. The sites' locks keep their data and items still.
    lock_utility(actor.utility)
    revisions = running.lock_with_related(asked.site_id)
    if issued := Bill.objects.filter(pk=asked.pk, number__isnull=False).first():
        return [issued]
    _bring_up_to_date(asked, revisions)
    drafts = chains.Drafts(revisions)
    if not (bill := drafts.by_period.get(asked.billing_period_id)):
        return _why_gone(asked)
    review = drafts.chain_of(bill) if with_chain else chains.Review([bill])
    if review.amount_due != amount_due or reviewed not in ("", review.token) or (if_unflagged and bill.review):
        what = "The drafts have changed" if review.count > 1 else "The draft has changed"
        how = f" from {owed(amount_due)} to {owed(review.amount_due)}" if review.amount_due != amount_due else ""
        return f"{what}{how}. Review it again."
    for each in review.bills:
        if obstacle := drafts.obstacle(each, review.bills):
            return f"The {str(each).lower()} for {each.days} cannot be issued. {obstacle}"
    coverage.move_to(review.bills)
    for each in review.bills:
        _give_number(actor, each, revisions[each.site_id])
    waiting = BillingPeriod.objects.filter(site__in=revisions, state__in=[State.DRAFT, State.HELD])
    if waiting.update(state=State.QUEUED):
        hand_over("settlements.tasks.draft_bills")
    return review.bills


def _bring_up_to_date(bill: Bill, site_ids: Collection[int]) -> None:
    periods = BillingPeriod.objects.filter(site__in=site_ids)
    # A bill that prints its own due date is worked out on the day of its issue.
    dated = [code for code, rule in billed_rules().items() if "invoice_date" in rule.terms.model_fields]
    is_dated = Q(program__in=dated, site__in=site_ids, number=None)
    again = [*Bill.objects.filter(is_dated).values_list("billing_period", flat=True)] if bill.program in dated else []
    again += running.out_of_date(periods.filter(pk=bill.billing_period_id)).values_list("pk", flat=True)
    running.catch_up(site_ids, again)


def _why_gone(bill: Bill) -> str:
    if not (period := BillingPeriod.objects.filter(pk=bill.billing_period_id).first()):
        return "This period is no longer in its run."
    return f"It is now held. {period.hold_reason}" if period.hold_reason else "The issued bill is right after all."


def _give_number(actor: User, bill: Bill, site_revision: int) -> None:
    utility = actor.utility
    period = bill.billing_period
    now = clock.now()
    rule = period.enrolment.rule
    assert rule.billing
    figures = parameters.in_force(utility, rule, bill.last_date)
    bill.due_date, bill.late_after = rule.billing.due(
        now.astimezone(utility.zone).date(), figures, utility.extra_holidays
    )
    bill.late_percent = rule.billing.late_percent(figures) if rule.billing.late_percent else Decimal(0)
    bill.number = (Bill.objects.filter(utility=utility).aggregate(last=Max("number"))["last"] or 0) + 1
    bill.issued_at = now
    bill.issued_by = actor
    bill.result["revision"] = site_revision
    bill.save()
    items.post(bill)
    period.current = bill
    period.draft = None
    period.state = State.ISSUED
    period.declined = period.decline_reason = ""
    period.save()
    if bill.items or bill.is_reversal:
        items.redraft_bills(bill.site)
    summary = f"{bill} for {bill.site}, {bill.days}: {owed(bill.amount_due)}."
    audit.record(actor, "bill.issued", bill, bill.site, f"Issued {summary}", bill.cause, now)
    _tell_customer(bill, summary)


def _tell_customer(bill: Bill, summary: str) -> None:
    site = bill.site
    lines = [summary, f"Tariff: {bill.heading['tariff']}"]
    lines += [f"Due by {bill.due_date}."] if bill.amount_due > 0 else []
    if bill.supersedes:
        lines += [wording.what_it_corrects(bill), f"Cause: {bill.cause}"]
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
    drafts = drafts.defer("result", "packed_case", "heading")
    return list(drafts.order_by("site__customer__name", "site__name", "pk"))


@approvals.second_person(approvals.Kind.BILL, describe=_describe_run)
def issue_unflagged(actor: User, run: BillRun, *, amount_due: Decimal | None = None, reviewed: str = "") -> int:
    """Issue the drafts that are not flagged for review. A worker does it for a large run.

    `amount_due` and `reviewed` are as for one bill. The order is stored first, so a crash only delays it.
    """
    review = chains.Review(unflagged(run))
    if amount_due not in (None, review.amount_due) or reviewed not in ("", review.token):
        raise Conflict(
            f"The drafts have changed since they were reviewed. There are now {review.count:,}, "
            f"which come to {owed(review.amount_due)}."
        )
    approved = [
        BillingPeriod(pk=bill.billing_period_id, approved_by=actor, approved_amount=bill.amount_due)
        for bill in review.bills
    ]
    BillingPeriod.objects.bulk_update(approved, ["approved_by", "approved_amount"], batch_size=500)
    if len(approved) <= AT_ONCE:
        return sum(map(_issue_approved, [period.pk for period in approved]))
    hand_over("settlements.tasks.issue_bills")
    return len(approved)


def issue_due() -> None:
    """Carry out stored orders to issue. Numbers are given one at a time, so a second worker would only wait."""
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
    outcome = period.draft and _issue(period.approved_by, period.draft, period.approved_amount, "", if_unflagged=True)
    row.update(approved_by=None, approved_amount=None)
    return isinstance(outcome, list)
