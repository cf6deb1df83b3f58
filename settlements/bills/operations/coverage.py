"""Which live bill has each day of a site's service. The database allows only one."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet

from accounts.models import Site
from common.times import Period
from settlements.bills.models import Bill, BilledDays
from tariffs.models import Enrolment

# A site's id, a first and a last date, as `Bill.covers` keeps them.
Cover = list[int | str]


def covers_of(enrolment: Enrolment, period: Period) -> list[Cover]:
    days = period.days(enrolment.site.zone)
    return sorted([site.pk, str(first), str(last)] for site, first, last in enrolment.days_by_site(days[0], days[-1]))


def _rows(bill: Bill) -> list[BilledDays]:
    return [
        BilledDays(site_id=site_id, bill=bill, first_date=date.fromisoformat(first), last_date=date.fromisoformat(last))
        for site_id, first, last in bill.covers
    ]


def _share_a_day(one: BilledDays, other: BilledDays) -> bool:
    return one.site_id == other.site_id and one.first_date <= other.last_date and other.first_date <= one.last_date


def share_days(draft: Bill, other: Bill) -> bool:
    return any(_share_a_day(one, each) for one in _rows(draft) for each in _rows(other))


def live_days(site_ids: Collection[int], first: date, last: date) -> list[BilledDays]:
    rows = BilledDays.objects.filter(site__in=site_ids, first_date__lte=last, last_date__gte=first)
    return list(rows.select_related("bill").defer("bill__packed_case", "bill__result").order_by("first_date"))


def overlapped(draft: Bill, live: Iterable[BilledDays] | None = None) -> list[Bill]:
    """The live bills of other periods that have some of the draft's days."""
    wanted = _rows(draft)
    if live is None:
        live = live_days([each.site_id for each in wanted], draft.first_date, draft.last_date)
    found = [
        row.bill
        for row in live
        if row.bill.billing_period_id != draft.billing_period_id and any(_share_a_day(row, each) for each in wanted)
    ]
    return list(dict.fromkeys(found))


def _others() -> QuerySet[BilledDays]:
    """For a subquery: the rows that overlap the outer one."""
    same_days = {"first_date__lte": OuterRef("last_date"), "last_date__gte": OuterRef("first_date")}
    return BilledDays.objects.filter(site=OuterRef("site"), **same_days).exclude(pk=OuterRef("pk"))


def move_to(bills: Collection[Bill]) -> None:
    """Give the bills their days, in place of those of the bills that they correct. The caller locks the sites."""
    if corrected := [bill.supersedes_id for bill in bills if bill.supersedes_id]:
        freed = BilledDays.objects.filter(bill__in=corrected)
        site_ids = list(freed.values_list("site", flat=True))
        freed.delete()
        for doubled in BilledDays.objects.filter(site__in=site_ids, is_doubled=True):
            is_alone = ~Exists(_others().filter(is_doubled=False))
            BilledDays.objects.filter(is_alone, pk=doubled.pk).update(is_doubled=False)
    BilledDays.objects.bulk_create(row for bill in bills for row in _rows(bill))


@dataclass(frozen=True)
class BilledTwice:
    site: Site
    first_date: date
    last_date: date
    bills: tuple[Bill, Bill]


def billed_twice(rows: QuerySet[BilledDays]) -> Iterator[BilledTwice]:
    """Each pair of live bills that share days, where one of the two is among `rows`."""
    seen = set()
    for row in rows.filter(Exists(_others())).select_related("site", "bill").order_by("site", "first_date"):
        for other in live_days([row.site_id], row.first_date, row.last_date):
            first, second = sorted((row.bill, other.bill), key=lambda bill: bill.pk)
            if first != second and (row.site_id, first, second) not in seen:
                seen.add((row.site_id, first, second))
                days = max(row.first_date, other.first_date), min(row.last_date, other.last_date)
                yield BilledTwice(row.site, *days, (first, second))
