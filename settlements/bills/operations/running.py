"""The bill run. Its queue is in PostgreSQL, so any number of workers share it, and a crash loses nothing."""

from collections.abc import Collection
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from accounts import approvals, audit, changes, clock
from accounts.models import Site, User
from common.amounts import owed
from common.background import hand_over
from common.errors import Conflict, Refused
from notifications import live
from settlements.bills.models import Bill, BillingPeriod, BillRun, LeftOut
from settlements.bills.operations import drafting, related
from settlements.bills.queries.history import MONTH
from tariffs.contracts import cycles
from tariffs.models import Enrolment
from tariffs.rules import billed_rules, latest_revision

State = BillingPeriod.State
CHUNK = 50
MOST_TASKS = 16


def _lock(run: BillRun) -> BillRun:
    return BillRun.objects.select_for_update(no_key=True, of=["self"]).select_related("utility").get(pk=run.pk)


def _queue_drafting(run: BillRun) -> None:
    for _ in range(min(MOST_TASKS, -(-run.periods.filter(state=State.QUEUED).count() // CHUNK))):
        hand_over("settlements.tasks.draft_bills")
    live.announce_to_staff(run.utility, {"topic": "bills"})


@transaction.atomic
def start(actor: User, *, month: date) -> BillRun:
    """Also repeats a month: sites enrolled since are added, and whatever is not issued is worked out again."""
    utility = actor.utility
    month = month.replace(day=1)
    if month > clock.today(utility.zone):
        raise Refused("This month has not begun.", "month")
    run = _lock(BillRun.objects.get_or_create(utility=utility, month=month, defaults={"started_at": clock.now()})[0])
    run.is_stopped = False
    run.save()
    contracts = Enrolment.objects.filter(
        site__customer__utility=utility, program__in=billed_rules(), first_date__lt=month + MONTH
    )
    new = contracts.exclude(billing_periods__run=run).exclude(last_date__lt=month - MONTH)
    new = new.select_related("site__customer__utility").prefetch_related("versions", "premises")
    periods = [
        BillingPeriod(run=run, site=enrolment.site, enrolment=enrolment, start=span[0].start, end=span[0].end)
        for enrolment in new.order_by("site_id", "pk")
        if (span := cycles.period_of(enrolment, month))
    ]
    BillingPeriod.objects.bulk_create(periods, ignore_conflicts=True)
    if not run.periods.exists():
        advice = "Enrol a site, or amend its contract to start earlier."
        raise Refused(f"No site has a contract under a billed tariff in this month. {advice}", "month")
    run.periods.filter(state__in=[State.HELD, State.DRAFT]).update(state=State.QUEUED)
    audit.record(actor, "run.started", run, utility, f"Started the {str(run)[0].lower()}{str(run)[1:]}.")
    _queue_drafting(run)
    return run


@transaction.atomic
def set_stopped(actor: User, run: BillRun, *, is_stopped: bool) -> BillRun:
    """Stopping lets each worker finish the few bills in its hands. Resuming goes on from there."""
    run = _lock(run)
    if run.is_stopped != is_stopped:
        run.is_stopped = is_stopped
        verb = "stopped" if is_stopped else "resumed"
        run.save()
        audit.record(actor, f"run.{verb}", run, run.utility, f"{verb.capitalize()} the run: {run}.")
        _queue_drafting(run)
    return run


def join_runs(site: Site, runs: QuerySet[BillRun]) -> None:
    """Add the site's billed contracts to runs that were made without them."""
    periods = [
        BillingPeriod(run=run, site=site, enrolment=enrolment, start=span[0].start, end=span[0].end)
        for enrolment in site.enrolments.filter(program__in=billed_rules())
        for run in runs.exclude(left_out__enrolment=enrolment)
        if (span := cycles.period_of(enrolment, run.month))
    ]
    BillingPeriod.objects.bulk_create(periods, ignore_conflicts=True)
    hand_over("settlements.tasks.draft_bills")


def _queued() -> QuerySet[BillingPeriod]:
    return BillingPeriod.objects.filter(state=State.QUEUED, run__is_stopped=False)


def draft_chunk() -> int:
    """Work out some queued periods that no other worker holds, the earliest month first. Returns how many."""
    related.pass_on(BillingPeriod.objects.all())
    return _draft_chunk()


@transaction.atomic
def _draft_chunk() -> int:
    free = _queued().select_for_update(skip_locked=True, no_key=True, of=["self"]).select_related("run__utility")
    if not (first := free.order_by("run__month", "pk").first()):
        return 0
    periods = list(free.filter(run=first.run).order_by("pk")[:CHUNK])
    drafting.calculate_drafts(periods)
    live.announce_to_staff(first.run.utility, {"topic": "bills"})
    return len(periods)


def draft_all() -> None:
    while draft_chunk():
        pass


def queue_stale() -> bool:
    """The sweep: queue each period whose readings, terms, figures or rule have changed. True if there is work."""
    # A queued one keeps its site in view, since it may be drafted from what was read before the change.
    with changes.sweeping(BillingPeriod.objects.all()) as stale, transaction.atomic():
        for periods in (stale, BillingPeriod.objects.filter(checked_rules__lt=latest_revision())):
            free = periods.exclude(state=State.QUEUED).select_for_update(skip_locked=True, no_key=True)
            BillingPeriod.objects.filter(pk__in=list(free.values_list("pk", flat=True))).update(state=State.QUEUED)
    related.pass_on(BillingPeriod.objects.all())
    return _queued().exists()


def lock_period(period_id: int) -> BillingPeriod:
    return (
        BillingPeriod.objects.select_for_update(no_key=True, of=["self"])
        .select_related("run__utility")
        .get(pk=period_id)
    )


def out_of_date(periods: QuerySet[BillingPeriod]) -> QuerySet[BillingPeriod]:
    """Those that have not been worked out since something changed."""
    has_changed = Exists(changes.unseen(OuterRef("start"), OuterRef("end")))
    return periods.filter(Q(state=State.QUEUED) | Q(checked_rules__lt=latest_revision()) | has_changed)


def lock_with_related(site_id: int) -> dict[int, int]:
    """Lock the site, those billed with it, and all their billing periods. Returns each site's revision."""
    revisions = changes.lock_sites(related.sites_with(site_id))
    list(BillingPeriod.objects.filter(site__in=revisions).select_for_update(no_key=True).values_list("pk"))
    return revisions


def catch_up(site_ids: Collection[int], again: Collection[int] = ()) -> None:
    """Work out the sites' periods until none is out of date. Call `lock_with_related` first.

    The periods whose ids are in `again` are worked out in any case, even if their run is stopped.
    """
    periods = BillingPeriod.objects.filter(site__in=site_ids)
    if again:
        periods.filter(pk__in=again).update(state=State.QUEUED)
    due = out_of_date(periods.filter(Q(run__is_stopped=False) | Q(pk__in=again))).select_related("run__utility")
    while True:
        related.pass_on(periods)
        if not (period := due.order_by("run__month", "start").first()):
            return
        drafting.calculate_drafts([period])


@transaction.atomic
def review_site(site_id: int) -> None:
    """Draft at once whatever the sweep would come to."""
    catch_up(lock_with_related(site_id))


def _locked(period: BillingPeriod) -> tuple[BillingPeriod, list[int]]:
    """The period as it now is, and the sites that are locked with it."""
    site_ids = list(lock_with_related(period.site_id))
    if not (found := BillingPeriod.objects.filter(pk=period.pk).select_related("run__utility").first()):
        raise Conflict("This period is no longer in its run.")
    return found, site_ids


def _recalculate_period(period: BillingPeriod, site_ids: Collection[int]) -> BillingPeriod:
    catch_up(site_ids, [period.pk])
    live.announce_to_staff(period.run.utility, {"topic": "bills"})
    return BillingPeriod.objects.filter(pk=period.pk).first() or period


@transaction.atomic
def review_now(actor: User, period: BillingPeriod) -> BillingPeriod:
    """Recalculate at once. An issued bill that is no longer right gets a draft correction."""
    return _recalculate_period(*_locked(period))


@transaction.atomic
def leave_out(actor: User, period: BillingPeriod, *, reason: str) -> None:
    """For a period that was billed elsewhere. Repeating the run brings it back."""
    period, site_ids = _locked(period)
    if period.current_id:
        raise Conflict("Its bill has been issued, so it can only be corrected or reversed.")
    audit.record(actor, "run.left_out", period.run, actor.utility, f"Left out of the run: {period}.", reason)
    period.bills.all().delete()
    LeftOut.objects.get_or_create(run=period.run, enrolment=period.enrolment)
    BillingPeriod.objects.filter(site__in=site_ids, run__month__gte=period.run.month).update(state=State.QUEUED)
    period.delete()


@transaction.atomic
def decline(actor: User, bill: Bill, *, reason: str) -> BillingPeriod:
    """Let the issued bill stand. The correction is drafted again only if it comes out differently."""
    period, site_ids = _locked(bill.billing_period)
    if not (period.current and period.draft and period.draft.pk == bill.pk):
        raise Conflict("Only a draft correction or reversal can be declined.")
    draft = period.draft
    if draft.amount_due != bill.amount_due:
        raise Conflict(f"The draft has changed to {owed(draft.amount_due)}. Review it again.")
    summary = f"Declined a {draft.kind} of {str(period.current).lower()}: {owed(draft.amount_due)}. {draft.cause}"
    # The customer never saw the draft, so the entry is the utility's own.
    audit.record(actor, "bill.correction_declined", period.current, actor.utility, summary, reason)
    if period.reversal_reason:
        period.reversal_reason = ""
    else:
        period.declined = drafting.digest(draft, period.enrolment)
        period.decline_reason = reason
    period.save()
    return _recalculate_period(period, site_ids)


def _describe_reversal(actor: User, bill: Bill, *, reason: str) -> approvals.Proposal:
    summary = f"Reverse {str(bill).lower()} of {bill.site}, {bill.days}: {owed(-bill.total)}."
    return approvals.Proposal(summary, reason=reason, about=bill)


@approvals.second_person(approvals.Kind.CHARGE, describe=_describe_reversal)
@transaction.atomic
def reverse(actor: User, bill: Bill, *, reason: str) -> BillingPeriod:
    """Draft the reversal of a bill that should not have been issued, although its contract covers it."""
    period, site_ids = _locked(bill.billing_period)
    if period.live_bill != bill:
        raise Conflict("Only an issued bill that still stands can be reversed.")
    if not period.reversal_reason:
        period.reversal_reason = reason
        period.declined = ""
        period.decline_reason = ""
        period.save()
        audit.record(actor, "bill.reversal_drafted", bill, actor.utility, f"Drafted the reversal of {bill}.", reason)
    return _recalculate_period(period, site_ids)


@transaction.atomic
def reconsider(actor: User, period: BillingPeriod, *, reason: str) -> BillingPeriod:
    """Take back a decline or a reversal by hand, so that the period follows its facts again."""
    period, site_ids = _locked(period)
    if not (period.declined or period.reversal_reason):
        raise Conflict("Nothing has been declined or reversed by hand here.")
    assert period.current
    period.declined = period.decline_reason = period.reversal_reason = ""
    period.save()
    audit.record(actor, "bill.reconsidered", period.current, actor.utility, f"Reopened: {period}.", reason)
    return _recalculate_period(period, site_ids)
