"""`negawatt verify`: the books, held against the promises in docs/architecture.md. It reads one snapshot."""

import hashlib
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import CharField, Count, Exists, F, Max, OuterRef, Q, QuerySet, Sum, Value
from django.db.models.functions import Coalesce, Concat

from accounts.models import AuditEntry, Utility
from common.amounts import usd
from common.db import snapshot
from exchange.models import Acceptance, Offer
from metering.models import Upload
from notifications.models import Alert, Attempt, Delivery
from settlements import recomputing
from settlements.bills.models import Bill, BilledDays, BillingPeriod, Charge, Posting, Release
from settlements.bills.operations import coverage
from settlements.events.models import Settlement, Statement
from settlements.events.operations import settling
from settlements.events.queries import reductions
from settlements.receivables.models import WeeklyInvoice


@dataclass
class Report:
    recomputed: int = 0
    # By promise.
    faults: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_sound(self) -> bool:
        return not any(self.faults.values())


def _name(row: Any) -> str:
    return f"{row} (at {row.get_absolute_url()})"


def _fault_per_row(rows: QuerySet, fault: str) -> Iterator[str]:
    return (f"{_name(row)} {fault}." for row in rows)


def _named(prefix: str, suffix: str = "", key: str = "pk") -> Concat:
    return Concat(Value(prefix), OuterRef(key), Value(suffix), output_field=CharField())


def _issued() -> QuerySet[Bill]:
    return Bill.objects.exclude(number=None).defer("packed_case", "result")


def _offers() -> Iterator[str]:
    standing = Sum("acceptances__kw", filter=Q(acceptances__denied_at=None), default=0)
    offers = Offer.objects.annotate(
        sold_kw=standing, booked=Count("acceptances"), last=Coalesce(Max("acceptances__sequence"), 0)
    )
    yield from _fault_per_row(offers.filter(sold_kw__gt=F("kw")), "is oversold")
    yield from _fault_per_row(
        offers.exclude(sold_kw=F("filled_kw")), "shows other kW as filled than its acceptances hold"
    )
    yield from _fault_per_row(offers.exclude(booked=F("acceptance_count"), last=F("booked")), "has a gap in its queue")
    yield from _fault_per_row(Acceptance.objects.filter(accepted_at__gte=F("offer__closes_at")), "came after the close")
    yield from _fault_per_row(
        Acceptance.objects.filter(accepted_at__gt=F("offer__withdrawn_at")), "came after a withdrawal"
    )


def _alerts() -> Iterator[str]:
    told = Alert.objects.filter(kind="offer.accepted", thread=_named("acceptance:"))
    yield from _fault_per_row(Acceptance.objects.filter(~Exists(told)), "was confirmed to nobody")
    told = Alert.objects.filter(kind="offer.posted", thread=_named("offer:"))
    yield from _fault_per_row(Offer.objects.filter(~Exists(told)), "was announced to nobody")
    proof = Attempt.objects.filter(delivery=OuterRef("pk"), succeeded=True)
    yield from _fault_per_row(
        Delivery.objects.filter(~Exists(proof), state="sent"), "is marked as sent, with no record of it"
    )


def _chains() -> Iterator[str]:
    statements = Statement.objects.defer("case", "result")
    off = statements.filter(version__gt=1).exclude(change=F("total") - F("supersedes__total"))
    yield from _fault_per_row(off, "is not the difference from the version before")
    off_bills = _issued().filter(version__gt=1).exclude(amount_due=F("total") - F("supersedes__total"))
    yield from _fault_per_row(off_bills, "is not the difference from the bill before")
    yield from _fault_per_row(Settlement.objects.filter(current__superseded_by__isnull=False), "shows an old version")
    yield from _fault_per_row(
        BillingPeriod.objects.filter(current__superseded_by__number__isnull=False), "shows an old bill"
    )
    for utility in Utility.objects.all():
        for kind, rows in (("bills", _issued()), ("weekly invoices", WeeklyInvoice.objects.all())):
            counted = rows.filter(utility=utility).aggregate(count=Count("pk"), last=Max("number", default=0))
            if counted["count"] != counted["last"]:
                yield f"{utility} has {counted['count']} {kind}, numbered up to {counted['last']}."


def _postings() -> Iterator[str]:
    """What a bill carries must be posted to its period. What is posted is on one live bill, unless it was released."""
    periods: dict[str, set[int]] = defaultdict(set)
    for posting in Posting.objects.annotate(period=F("bill__billing_period")):
        periods[posting.key].add(posting.period)
    released = set()
    for release in Release.objects.select_related("posting").annotate(period=F("taken_by__billing_period")):
        if release.period:
            periods[release.posting.key].add(release.period)
        else:
            released.add(release.posting.key)
    live = set(BillingPeriod.objects.values_list("current", flat=True))
    carried = Counter(released)
    for bill in _issued().exclude(items=[]).iterator():
        carried.update(bill.items if bill.pk in live else ())
        is_its_own = all(bill.billing_period_id in periods.get(key, ()) for key in bill.items)
        if len(set(bill.items)) < len(bill.items) or not is_its_own:
            yield f"{_name(bill)} carries an amount twice, or one that belongs to another bill."
    for key in periods:
        if carried[key] != 1:
            yield f"The {key.replace(':', ' ')} counts as billed, and is on {carried[key] or 'no'} bills."


def _billed_days() -> Iterator[str]:
    for each in coverage.billed_twice(BilledDays.objects.all()):
        first, second = map(_name, each.bills)
        yield f"{first} and {second} both charge for {each.site} from {each.first_date} to {each.last_date}."
    live = _issued().filter(pk__in=BillingPeriod.objects.values("current"), is_reversal=False)
    its_days = {name: OuterRef(name) for name in ("site", "first_date", "last_date")}
    yield from _fault_per_row(
        live.filter(~Exists(BilledDays.objects.filter(bill=OuterRef("pk"), **its_days))), "holds no days"
    )
    yield from _fault_per_row(
        _issued().filter(billed_days__isnull=False).exclude(pk__in=live), "no longer stands, but holds days"
    )


def _billed_and_paid_once() -> Iterator[str]:
    yield from _billed_days()
    yield from reductions.paid_twice()


def _follows_facts() -> Iterator[str]:
    yield from settling.out_of_date()
    for bill, total in recomputing.bills_out_of_date():
        yield f"{_name(bill)} stands at {usd(bill.total)} with no correction, and today's facts give {usd(total)}."


def _money() -> Iterator[str]:
    yield from _chains()
    yield from _postings()


def _files() -> Iterator[str]:
    for upload in Upload.objects.only("packed", "sha256", "file_name").iterator(1):
        try:
            is_whole = hashlib.sha256(zlib.decompress(upload.packed)).hexdigest() == upload.sha256
        except zlib.error:
            is_whole = False
        if not is_whole:
            yield f"{_name(upload)} is not the file that was uploaded."


def _owners() -> Iterator[str]:
    owner = F("site__customer__utility")
    fault = "joins two utilities"
    yield from _fault_per_row(Acceptance.objects.exclude(offer__utility=owner), fault)
    yield from _fault_per_row(_issued().exclude(utility=owner), fault)
    yield from _fault_per_row(
        Delivery.objects.filter(user__isnull=False).exclude(alert__utility=F("user__utility")), fault
    )


def _audit_log() -> Iterator[str]:
    recorded: list[tuple[QuerySet, str, Concat]] = [
        (Offer.objects.all(), "offer.posted", _named("offer:")),
        (Acceptance.objects.all(), "offer.accepted", _named("acceptance:")),
        (Settlement.objects.exclude(current=None), "settlement.issued", _named("settlement:")),
        (_issued(), "bill.issued", _named("bill:")),
        (Charge.objects.exclude(kind=Charge.Kind.ALREADY_INVOICED), "charge.entered", _named("charge:")),
    ]
    for rows, action, subject in recorded:
        entries = AuditEntry.objects.filter(action=action, subject=subject)
        yield from _fault_per_row(rows.filter(~Exists(entries)), "is not in the audit log")
    yield from (f"The trigger that guards {table} is missing or turned off." for table in _unguarded_tables())


def _unguarded_tables() -> list[str]:
    steps = [step for each in MigrationLoader(None).disk_migrations.values() for step in each.operations]
    made = re.findall(r"CREATE TRIGGER (\w+) .*? ON (\w+)", " ".join(str(getattr(step, "sql", "")) for step in steps))
    with connection.cursor() as cursor:
        cursor.execute("SELECT tgname, tgrelid::regclass::text FROM pg_trigger WHERE tgenabled IN ('O', 'A')")
        return sorted(table for _, table in set(made) - set(cursor.fetchall()))


_CHECKS: dict[str, Callable[[], Iterator[str]]] = {
    "No offer is oversold or accepted late, and each has one order": _offers,
    "Every offer and acceptance has its alert, and every sent message its proof": _alerts,
    "Corrections are linked, and nothing is credited twice": _money,
    "Each day of a meter's service is on one live bill, and each kW shed is paid once": _billed_and_paid_once,
    "Every amount follows from today's facts, whatever the order in which they came": _follows_facts,
    "Every uploaded file is whole": _files,
    "No row joins two utilities": _owners,
    "The audit log is complete and append-only": _audit_log,
}


def verify() -> Report:
    report = Report()
    differences = []
    with snapshot():
        for row, faults in recomputing.recompute_all():
            report.recomputed += 1
            differences += [f"{_name(row)} {fault}." for fault in faults]
        report.faults = {"Every issued amount follows from its stored case": differences}
        report.faults |= {promise: list(check()) for promise, check in _CHECKS.items()}
    return report
