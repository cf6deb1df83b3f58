"""What a bill carries besides its tariff: the amounts of events, and charges entered by hand."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import F, Q, QuerySet

from accounts.models import Site
from settlements.bills.models import Bill, BillingPeriod, Posting
from settlements.models import Charge, Statement
from tariffs.rules.billing import Adjustment


@dataclass(frozen=True)
class Item:
    key: str
    site_id: int
    # It goes on the first bill issued whose period ends on or after this day.
    day: date
    adjustment: Adjustment


def _of_statement(statement: Statement) -> Item:
    settlement = statement.settlement
    zone, correction = settlement.site.zone, "Correction: " * (statement.version > 1)
    label = f"{correction}{settlement.program_title}, {settlement.period.describe(zone)}"
    adjustment = Adjustment(code="event", label=label, amount=statement.change, reference=str(statement))
    return Item(f"statement:{statement.pk}", settlement.site_id, settlement.period.days(zone)[-1], adjustment)


def _of_charge(charge: Charge) -> Item:
    adjustment = Adjustment(
        code=charge.kind, label=f"{charge}, {charge.day}", amount=charge.amount, reference=charge.reference
    )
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
    return by_site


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


def post(bill: Bill) -> None:
    """A correction repeats what its original carried, and those stay posted there."""
    keys = [key for key in bill.items if not (bill.supersedes and key in bill.supersedes.items)]
    postings = [Posting(bill=bill, statement_id=pk) for pk in _ids(keys, "statement")]
    Posting.objects.bulk_create(postings + [Posting(bill=bill, charge_id=pk) for pk in _ids(keys, "charge")])


def redraft_bills(site: Site) -> None:
    """Call this under the site's lock when what waits for its next bill has changed."""
    periods = BillingPeriod.objects.filter(Q(site=site) | Q(enrolment__premises=site))
    # After a contract's last bill there is no next one, so a correction of that bill carries what comes late.
    is_last = Q(state=BillingPeriod.State.ISSUED, enrolment__last_date=F("current__last_date"))
    waiting = periods.filter(Q(state__in=[BillingPeriod.State.DRAFT, BillingPeriod.State.QUEUED]) | is_last)
    BillingPeriod.objects.filter(pk__in=waiting.values("pk")).update(state=BillingPeriod.State.QUEUED)
