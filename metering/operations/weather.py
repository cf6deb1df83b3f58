"""The daily cumulative temperature-humidity index (CTHI), by which Dollars for Power ranks hot days."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from accounts import audit, changes
from accounts.models import Utility
from accounts.operations.directory import lock_utility
from common.amounts import rounded
from common.times import Period
from metering.models import Cthi
from metering.operations.batches import Origin
from metering.operations.merging import Plan


def current(utility: Utility) -> QuerySet[Cthi]:
    return Cthi.objects.filter(pk__in=Cthi.objects.filter(utility=utility).order_by("day", "-pk").distinct("day"))


def by_day(utility: Utility, first: date, last: date) -> dict[date, Decimal]:
    return dict(current(utility).filter(day__range=(first, last)).order_by("day").values_list("day", "value"))


def compare(utility: Utility, values: Mapping[date, Decimal]) -> tuple[dict[date, Decimal], Plan]:
    """The values that differ from the stored ones, and their counts."""
    stored = by_day(utility, min(values), max(values))
    new = {day: rounded(value, 6) for day, value in values.items() if stored.get(day) != rounded(value, 6)}
    replaced = sorted(new.keys() & stored.keys())
    counts = {"added": len(new) - len(replaced), "replaced": len(replaced), "unchanged": len(values) - len(new)}
    return new, Plan(replaced_days=replaced, **counts)  # type: ignore[arg-type]


@transaction.atomic
def store_cthi(utility: Utility, values: Mapping[date, Decimal], origin: Origin) -> Plan:
    new, plan = compare(lock_utility(utility), values)
    if new:
        first = min(new)
        last = max(new)
        batch = origin.batch(
            utility=utility, first_date=first, last_date=last, added=plan.added, replaced=plan.replaced
        )
        Cthi.objects.bulk_create(Cthi(utility=utility, day=day, value=value, batch=batch) for day, value in new.items())
        audit.record(origin.actor, "cthi.stored", batch, utility, f"CTHI: {batch}.", origin.reason)
        changes.note_change_everywhere(utility, f"CTHI: {batch}.", Period.of_days(first, last, utility.zone))
    return plan
