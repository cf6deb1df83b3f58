"""How one billing period moves others: by its history, by what it carries, and by the days that it gives up.

A worker holds only the periods that it drafts. So it marks the one that moved, and the others are queued afterwards.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, Q, QuerySet

from accounts.models import Site
from common.times import Period
from settlements.bills.models import Bill, BillingPeriod, BillRun, LeftOut
from tariffs.contracts import cycles
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment
from tariffs.rules import billed_rules

State = BillingPeriod.State
_Link = Site.dependents.through


def sites_with(site_id: int) -> list[int]:
    """The site, and all that are tied to it by having been premises of one contract."""
    found = {site_id}
    new = {site_id}
    while new:
        links = _Link.objects.filter(Q(from_site__in=new) | Q(to_site__in=new)).values_list("from_site", "to_site")
        new = {each for pair in links for each in pair} - found
        found |= new
    return sorted(found)


def _given(bill: Bill | None) -> list[Any] | None:
    """What other periods take from this one."""
    return [bill.is_reversal, bill.first_date, bill.result["facts"], bill.items] if bill else None


def note_moves(
    drafts: Mapping[BillingPeriod, Bill | None],
    contracts: Mapping[int, Sequence[Enrolment]],
    unwanted: Collection[BillingPeriod],
) -> None:
    """Set `moves_from` on each period whose new draft matters to another. `contracts` are the billed ones, by site."""
    month = next(iter(drafts)).run.month
    site_ids = [period.site_id for period in drafts]
    linked = _Link.objects.filter(Q(from_site__in=site_ids) | Q(to_site__in=site_ids))
    shared = {site_id for pair in linked.values_list("from_site", "to_site") for site_id in pair}
    shared |= {site_id for site_id in site_ids if len(contracts[site_id]) > 1}
    later = set(BillingPeriod.objects.filter(site__in=site_ids, run__month__gt=month).values_list("site", flat=True))
    for period, draft in drafts.items():
        before = period.draft or period.current
        after = draft or period.current
        has_moved = _given(before) != _given(after)
        if has_moved and any(bill and bill.is_reversal for bill in (before, after)):
            # What it carried may go to the site's last bill, however early that is.
            period.moves_from = date.min
        elif period in unwanted:
            # It is about to be deleted, so it cannot keep the mark.
            _queue(_others_of(period, month).exclude(pk__in=[each.pk for each in drafts]))
        elif (has_moved and period.site_id in shared | later) or _lacks_replacement(period, shared):
            period.moves_from = period.moves_from or month


def _lacks_replacement(period: BillingPeriod, shared: Collection[int]) -> bool:
    if not (bill := period.current):
        return False
    has_its_days = period.period == Period.of_days(bill.first_date, bill.last_date, period.enrolment.site.zone)
    return (period.site_id in shared or not has_its_days) and bool(_replacements(period))


def _replacements(period: BillingPeriod) -> list[BillingPeriod]:
    """New periods, in runs already made, for days that this one has billed and that now belong to another."""
    billed = period.bills.exclude(number=None).aggregate(first=Min("first_date"), last=Max("last_date"))
    if not billed["first"]:
        return []
    site_ids = sites_with(period.site_id)
    time = Period.of_days(billed["first"], billed["last"], period.site.zone)
    months = billed["first"].replace(day=1), cycles.month_after(billed["last"])
    runs = BillRun.objects.filter(utility=period.site.utility, month__range=months)
    return [
        BillingPeriod(run=run, site=enrolment.site, enrolment=enrolment, start=span[0].start, end=span[0].end)
        for enrolment in enrolments.including(site_ids).filter(program__in=billed_rules())
        for run in runs.exclude(periods__enrolment=enrolment).filter(
            ~Exists(LeftOut.objects.filter(run=OuterRef("pk"), enrolment=enrolment))
        )
        if (span := cycles.period_of(enrolment, run.month)) and span[0].overlaps(time)
    ]


def _others_of(period: BillingPeriod, month: date) -> QuerySet[BillingPeriod]:
    return BillingPeriod.objects.filter(site__in=sites_with(period.site_id), run__month__gte=month).exclude(
        pk=period.pk
    )


def _queue(periods: QuerySet[BillingPeriod]) -> bool:
    """False if one of them is in another worker's hands. Waiting for it could deadlock."""
    free = list(periods.select_for_update(skip_locked=True, no_key=True, of=["self"]).values_list("pk", flat=True))
    BillingPeriod.objects.filter(pk__in=free).update(state=State.QUEUED)
    return not periods.exclude(pk__in=free).exists()


def pass_on(periods: QuerySet[BillingPeriod]) -> None:
    """Queue what the marked ones among these have moved, and add the periods that take their place."""
    for pk in periods.exclude(moves_from=None).values_list("pk", flat=True):
        with transaction.atomic():
            marked = BillingPeriod.objects.filter(pk=pk).exclude(moves_from=None)
            if period := marked.select_for_update(skip_locked=True, no_key=True).first():
                assert period.moves_from
                BillingPeriod.objects.bulk_create(_replacements(period), ignore_conflicts=True)
                if _queue(_others_of(period, period.moves_from)):
                    marked.update(moves_from=None)
