"""What a bill carries besides its tariff: the amounts of events, and charges entered by hand."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from django.db.models import F, Q, QuerySet

from accounts.models import Site
from settlements.bills.models import Bill, BillingPeriod, Charge, Posting, Release
from settlements.events.models import Statement
from tariffs.rules.billing_inputs import Adjustment


@dataclass(frozen=True)
class Item:
    key: str
    site_id: int
    # It goes on the first bill issued whose period ends on or after this day.
    day: date
    adjustment: Adjustment
    # Of one that a reversal takes off a bill: that bill's days, and its period until the reversal is issued.
    left_days: tuple[date, date] | None = None
    leaves_period_id: int | None = None

    @property
    def is_entered_by_hand(self) -> bool:
        return self.key.startswith("charge") and self.adjustment.code != Charge.Kind.ALREADY_INVOICED


def _of_statement(statement: Statement) -> Item:
    settlement = statement.settlement
    zone = settlement.site.zone
    correction = "Correction: " if statement.version > 1 else ""
    label = f"{correction}{settlement.program_title}, {settlement.period.describe(zone)}"
    adjustment = Adjustment(code="event", label=label, amount=statement.change, reference=str(statement))
    return Item(f"statement:{statement.pk}", settlement.site_id, settlement.period.days(zone)[-1], adjustment)


def _of_charge(charge: Charge) -> Item:
    dispute = re.match(r"Dispute \d+", charge.reference)
    label = f"{charge} for {dispute[0].lower()}, {charge.day}" if dispute else f"{charge}, {charge.day}"
    adjustment = Adjustment(code=charge.kind, label=label, amount=charge.amount, reference=charge.reference)
    return Item(f"charge:{charge.pk}", charge.site_id, charge.day, adjustment)


def _items(statements: QuerySet[Statement], charges: QuerySet[Charge]) -> list[Item]:
    statements = statements.select_related("settlement__site__customer__utility", "settlement__call__event")
    return [
        *map(_of_statement, statements.defer("case", "result").order_by("pk")),
        *map(_of_charge, charges.order_by("pk")),
    ]


def unbilled(site_ids: Collection[int] | QuerySet) -> dict[int, list[Item]]:
    """By site. A corrected settlement adds only its difference, so nothing is credited twice."""
    statements = Statement.objects.filter(settlement__site__in=site_ids, posting=None).exclude(change=0)
    by_site = defaultdict(list)
    for item in _items(statements, Charge.objects.filter(site__in=site_ids, posting=None)):
        by_site[item.site_id].append(item)
    at_sites = Q(posting__statement__settlement__site__in=site_ids) | Q(posting__charge__site__in=site_ids)
    released = Release.objects.filter(at_sites, taken_by=None).select_related("posting")
    released = released.annotate(first_date=F("reversal__first_date"), last_date=F("reversal__last_date"))
    days = {each.posting.key: (each.first_date, each.last_date) for each in released.order_by("pk")}
    for item in named(list(days)):
        by_site[item.site_id].append(replace(item, left_days=days[item.key]))
    return by_site


class Waiting:
    """What some sites' drafts may carry. Each amount goes on the earliest draft that can have it."""

    def __init__(self, site_ids: Collection[int]) -> None:
        self._by_site = unbilled(site_ids)
        at_sites = Q(site__in=site_ids) | Q(site__in=_mains_of(site_ids))
        at_sites |= Q(site__in=Site.objects.filter(dependents__in=site_ids).values("pk"))
        drafts = BillingPeriod.objects.filter(at_sites, Q(draft__is_reversal=True) | Q(draft__items__len__gt=0))
        self._drafted: dict[str, list[tuple[date, date, int]]] = defaultdict(list)
        columns = ("pk", "draft__month", "draft__first_date", "draft__last_date", "draft__is_reversal", "draft__items")
        for pk, month, first, last, is_reversal, keys, issued in drafts.values_list(*columns, "current__items"):
            for key in keys:
                self._drafted[key].append((month, first, pk))
            for item in named(issued) if is_reversal else ():
                self._by_site[item.site_id].append(replace(item, left_days=(first, last), leaves_period_id=pk))

    def for_bill(self, period: BillingPeriod, first: date, last: date, *, is_last: bool) -> list[Item]:
        """A correction keeps its original's, and what has come since waits for the next bill, if there will be one.

        It also takes what was on a reversed bill whose place it takes.
        """
        live = period.live_bill
        place = (period.run.month, first, period.pk)

        def is_due(item: Item) -> bool:
            takes_its_place = item.left_days and item.left_days[0] <= last and first <= item.left_days[1]
            return is_last or (item.day <= last and bool(takes_its_place or not live))

        waiting = [item for site in period.enrolment.sites for item in self._by_site[site.pk]]
        return named(live.items if live else []) + [
            item
            for item in waiting
            if is_due(item) and item.leaves_period_id != period.pk
            if not any(other < place and other[2] != period.pk for other in self._drafted[item.key])
        ]


def _mains_of(site_ids: Collection[int]) -> QuerySet:
    """The sites under whose contracts these are or were premises."""
    return Site.dependents.through.objects.filter(from_site__in=site_ids).values("to_site")


def _ids(keys: Sequence[str], kind: str) -> list[int]:
    return [int(key.partition(":")[2]) for key in keys if key.startswith(kind)]


def named(keys: Sequence[str]) -> list[Item]:
    if not keys:
        return []
    found = _items(
        Statement.objects.filter(pk__in=_ids(keys, "statement")), Charge.objects.filter(pk__in=_ids(keys, "charge"))
    )
    return sorted(found, key=lambda item: keys.index(item.key))


def own_lines(bill: Bill) -> list[dict[str, str]]:
    """The tariff's lines, riders and taxes. What the bill carries comes after them."""
    lines: list[dict[str, str]] = bill.result["lines"]
    return lines[: len(lines) - len(bill.items)]


def _postings(keys: Sequence[str]) -> QuerySet[Posting]:
    return Posting.objects.filter(Q(statement__in=_ids(keys, "statement")) | Q(charge__in=_ids(keys, "charge")))


def post(bill: Bill) -> None:
    """A correction repeats what its original carried, and those stay posted there. A reversal gives them up."""
    before = bill.supersedes.items if bill.supersedes else []
    if bill.is_reversal:
        Release.objects.bulk_create(Release(posting=posting, reversal=bill) for posting in _postings(before))
    if not (keys := [key for key in bill.items if key not in before]):
        return
    released = Release.objects.filter(posting__in=_postings(keys), taken_by=None)
    moved = {release.posting.key for release in released.select_related("posting")}
    released.update(taken_by=bill)
    keys = [key for key in keys if key not in moved]
    postings = [Posting(bill=bill, statement_id=pk) for pk in _ids(keys, "statement")]
    Posting.objects.bulk_create(postings + [Posting(bill=bill, charge_id=pk) for pk in _ids(keys, "charge")])


def on_account(customer_id: int) -> list[tuple[Release, Item]]:
    """What reversed bills carried, and no other bill has taken yet. It is still owed, by one side or the other."""
    rows = Release.objects.filter(reversal__site__customer=customer_id, taken_by=None).order_by("pk")
    releases = list(rows.select_related("posting", "reversal").defer("reversal__packed_case", "reversal__result"))
    return list(zip(releases, named([release.posting.key for release in releases]), strict=True))


def on_account_change(drafts: Sequence[Bill], customer_id: int) -> Decimal:
    """What issuing these drafts together would add to that."""
    before = [item for _, item in on_account(customer_id)]
    freed = named([key for draft in drafts if draft.is_reversal and draft.supersedes for key in draft.supersedes.items])
    taken = {key for draft in drafts for key in draft.items}
    after = [item for item in (*before, *freed) if item.key not in taken]
    return sum((item.adjustment.amount for item in after), Decimal(0)) - sum(item.adjustment.amount for item in before)


def redraft_bills(site: Site) -> None:
    """Call this under the site's lock when what waits for its next bill has changed."""
    periods = BillingPeriod.objects.filter(Q(site=site) | Q(site__in=_mains_of([site.pk])))
    # After a contract's last bill there is no next one, so a correction of that bill carries what comes late.
    is_last = Q(state=BillingPeriod.State.ISSUED, enrolment__last_date=F("current__last_date"))
    waiting = periods.filter(Q(state__in=[BillingPeriod.State.DRAFT, BillingPeriod.State.QUEUED]) | is_last)
    BillingPeriod.objects.filter(pk__in=waiting.values("pk")).update(state=BillingPeriod.State.QUEUED)
