"""The bill run. Its queue is in PostgreSQL, so any number of workers share it, and a crash loses nothing."""

from datetime import date

from django.db import transaction
from django.db.models import QuerySet

from accounts import audit, changes, clock
from accounts.models import User
from common.background import hand_over
from common.errors import Conflict, Refused
from notifications import live
from settlements.bills import drafting
from settlements.bills.history import MONTH
from settlements.bills.models import BillingPeriod, BillRun
from tariffs import cycles
from tariffs.models import Enrolment
from tariffs.rules import billed_rules

State = BillingPeriod.State
CHUNK = 50
MOST_TASKS = 16


def _lock(run: BillRun) -> BillRun:
    return BillRun.objects.select_for_update(no_key=True, of=["self"]).select_related("utility").get(pk=run.pk)


def _hand_out(run: BillRun) -> None:
    for _ in range(min(MOST_TASKS, -(-run.periods.filter(state=State.QUEUED).count() // CHUNK))):
        hand_over("settlements.tasks.draft_bills")
    live.announce_to_staff(run.utility, {"topic": "bills"})


@transaction.atomic
def start(actor: User, *, month: date) -> BillRun:
    """Also repeats a month: sites enrolled since are added, and whatever is not issued is worked out again."""
    utility, month = actor.utility, month.replace(day=1)
    if month > clock.today(utility.zone):
        raise Refused("This month has not begun.", "month")
    run = _lock(BillRun.objects.get_or_create(utility=utility, month=month, defaults={"started_at": clock.now()})[0])
    run.is_stopped = False
    run.save()
    contracts = Enrolment.objects.filter(
        site__customer__utility=utility, program__in=billed_rules(), first_date__lt=month + MONTH
    )
    new = contracts.exclude(billing_periods__run=run).exclude(last_date__lt=month - MONTH)
    BillingPeriod.objects.bulk_create(
        BillingPeriod(run=run, site=enrolment.site, enrolment=enrolment, start=span[0].start, end=span[0].end)
        for enrolment in new.select_related("site__customer__utility").order_by("site_id", "pk")
        if (span := cycles.period_of(enrolment, month))
    )
    if not run.periods.exists():
        advice = "Enrol a site, or amend its contract to start earlier."
        raise Refused(f"No site has a contract under a billed tariff in this month. {advice}", "month")
    run.periods.filter(state__in=[State.HELD, State.DRAFT]).update(state=State.QUEUED)
    audit.record(actor, "run.started", run, utility, f"Started the {str(run)[0].lower()}{str(run)[1:]}.")
    _hand_out(run)
    return run


@transaction.atomic
def set_stopped(actor: User, run: BillRun, *, is_stopped: bool) -> BillRun:
    """Stopping lets each worker finish the few bills in its hands. Resuming goes on from there."""
    run = _lock(run)
    if run.is_stopped != is_stopped:
        run.is_stopped, verb = is_stopped, "stopped" if is_stopped else "resumed"
        run.save()
        audit.record(actor, f"run.{verb}", run, run.utility, f"{verb.capitalize()} the run: {run}.")
        _hand_out(run)
    return run


def _queued() -> QuerySet[BillingPeriod]:
    return BillingPeriod.objects.filter(state=State.QUEUED, run__is_stopped=False)


@transaction.atomic
def draft_chunk() -> int:
    """Work out some queued periods that no other worker holds, the earliest month first. Returns how many."""
    free = _queued().select_for_update(skip_locked=True, no_key=True, of=["self"]).select_related("run__utility")
    if not (first := free.order_by("run__month", "pk").first()):
        return 0
    periods = list(free.filter(run=first.run).order_by("pk")[:CHUNK])
    drafting.work_out(periods)
    live.announce_to_staff(first.run.utility, {"topic": "bills"})
    return len(periods)


def draft_all() -> None:
    while draft_chunk():
        pass


def queue_stale() -> bool:
    """The sweep: queue each period whose readings, terms or figures have changed. True if there is work."""
    # A queued one keeps its site in view, since it may be drafted from what was read before the change.
    with changes.sweeping(BillingPeriod.objects.all()) as stale, transaction.atomic():
        free = stale.exclude(state=State.QUEUED).select_for_update(skip_locked=True, no_key=True)
        BillingPeriod.objects.filter(pk__in=list(free.values_list("pk", flat=True))).update(state=State.QUEUED)
    return _queued().exists()


def lock_period(period_id: int) -> BillingPeriod:
    return (
        BillingPeriod.objects.select_for_update(no_key=True, of=["self"])
        .select_related("run__utility")
        .get(pk=period_id)
    )


@transaction.atomic
def review_now(actor: User, period: BillingPeriod) -> BillingPeriod:
    """Work it out again at once. An issued bill that is no longer right gets a draft correction."""
    period = lock_period(period.pk)
    drafting.work_out([period])
    live.announce_to_staff(actor.utility, {"topic": "bills"})
    return period


@transaction.atomic
def leave_out(actor: User, period: BillingPeriod, *, reason: str) -> None:
    """For a period that was billed elsewhere. Repeating the run brings it back."""
    period = lock_period(period.pk)
    if period.current_id:
        raise Conflict("Its bill has been issued, so it can only be corrected.")
    audit.record(actor, "run.left_out", period.run, actor.utility, f"Left out of the run: {period}.", reason)
    period.bills.all().delete()
    later = BillingPeriod.objects.filter(site=period.site, start__gte=period.end, state=State.HELD)
    later.update(state=State.QUEUED)
    period.delete()
