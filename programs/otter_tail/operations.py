"""Proposing Otter Tail's Customer Baseline Load, and changes to it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction

from accounts.models import Site, User
from baselines.contracted import history, versions
from baselines.contracted.versions import Basis, Kind
from baselines.methods import cbl, mapping
from baselines.methods.cbl import Adjustment, Cbl
from baselines.methods.months import Year, first_from, months_after
from baselines.models import BaselineVersion
from common.amounts import number
from common.errors import Refused
from common.times import dates
from programs.otter_tail import queries as contracted
from programs.otter_tail.models import CblYear

GROUNDS = (Basis.EFFICIENCY, Basis.REMOVED, Basis.ADDED, Basis.EXTRAORDINARY)
DEMAND_MINUTES = 15


@transaction.atomic
def from_history(
    actor: User,
    *,
    site: Site,
    first_date: date,
    history_from: date,
    factor: Decimal,
    reason: str,
    demands_kw: Sequence[Decimal] = (),
    reactive_kvar: Sequence[Decimal] = (),
    shutdown_days: Sequence[date] = (),
) -> BaselineVersion:
    site = versions.begin(site, Kind.CBL)
    year = Year(history_from.replace(day=1))
    cbl.check_base_year(year, first_date)
    values, source = _measured(site, year, "history_from", demands_kw, reactive_kvar)
    version = versions.propose(actor, site, Kind.CBL, Basis.HISTORY, first_date, reason, workings=f"From {source}")
    return _store(version, replace(values, shutdown_days=tuple(shutdown_days)), factor)


@transaction.atomic
def adjust(
    actor: User,
    *,
    site: Site,
    ground: str,
    first_date: date,
    reason: str,
    last_date: date | None = None,
    **amounts: Any,
) -> BaselineVersion:
    """`amounts` are the fields of an `Adjustment`."""
    site = versions.begin(site, Kind.CBL)
    change = Adjustment(**{name: value for name, value in amounts.items() if value is not None})
    _check_adjustment(ground, change, first_date, last_date)
    base = versions.to_build_on(site, Kind.CBL, first_date, last_date)
    if ground == Basis.ADDED and first_date != (began := _first_date_of_chain(base)):
        raise Refused(
            f"Only equipment added before the first year of service counts, so this must apply from {began}.",
            "first_date",
        )
    values = cbl.adjusted(contracted.cbl_year(base), change, site.zone, site.utility.extra_holidays)
    workings = f"Version {base.number}, with {change}."
    version = versions.propose(
        actor, site, Kind.CBL, ground, first_date, reason, workings=workings, previous=base, last_date=last_date
    )
    return _store(version, values, base.cbl_year.factor)


@transaction.atomic
def reschedule(
    actor: User, *, site: Site, first_date: date, factor: Decimal, reason: str, shutdown_days: Sequence[date] = ()
) -> BaselineVersion:
    site = versions.begin(site, Kind.CBL)
    base = versions.to_build_on(site, Kind.CBL, first_date)
    old = contracted.cbl_year(base)
    added = set(shutdown_days) - set(old.shutdown_days)
    removed = set(old.shutdown_days) - set(shutdown_days)
    changes = [
        f"shutdown days {verb}: {', '.join(map(str, sorted(days)))}"
        for verb, days in (("added", added), ("removed", removed))
        if days
    ]
    if factor != base.cbl_year.factor:
        changes.append(f"the factor changed from {number(base.cbl_year.factor, 4)} to {number(factor, 4)}")
    if not changes:
        raise Refused(f"These are the shutdown days and the factor of version {base.number}. Nothing would change.")
    workings = f"Version {base.number}, with {'; '.join(changes)}."
    version = versions.propose(
        actor, site, Kind.CBL, Basis.SCHEDULE, first_date, reason, workings=workings, previous=base
    )
    return _store(version, replace(old, shutdown_days=tuple(shutdown_days)), factor)


@transaction.atomic
def recontract(
    actor: User,
    *,
    site: Site,
    first_date: date,
    reason: str,
    factor: Decimal | None = None,
    demands_kw: Sequence[Decimal] = (),
    reactive_kvar: Sequence[Decimal] = (),
) -> BaselineVersion:
    """It uses the factor that the customer agreed to beforehand. `factor` is its choice for the year after."""
    site = versions.begin(site, Kind.CBL)
    year = Year.before(first_date)
    base = versions.to_build_on(site, Kind.CBL, first_date)
    # The same date again corrects a recontracting, and must not apply the factor twice.
    if (base.basis, base.first_date) == (Basis.RECONTRACTED, first_date) and base.previous:
        base = base.previous
    if first_date.day != 1 or first_date < recontracting_date(base):
        raise Refused(
            "A CBL is recontracted after a full year of service on it. "
            f"Choose the first day of a month, from {recontracting_date(base)}.",
            "first_date",
        )
    actual, source = _measured(site, year, "first_date", demands_kw, reactive_kvar)
    old = contracted.cbl_year(base)
    chosen = base.cbl_year.factor
    if any(old.reactive_kvar) and not reactive_kvar and not any(actual.reactive_kvar):
        raise Refused("The CBL has reactive demands and the meters show none. Enter the year's kVAr.", "reactive_kvar")
    values = cbl.recontracted(old, actual, chosen, site.zone, site.utility.extra_holidays)
    workings = f"Version {base.number} + {number(chosen, 4)} × (actual − version {base.number}), from {source}"
    version = versions.propose(
        actor, site, Kind.CBL, Basis.RECONTRACTED, first_date, reason, workings=workings, previous=base
    )
    return _store(version, values, chosen if factor is None else factor)


def recontracting_date(version: BaselineVersion) -> date:
    """The first day on which this version's base year has been served for twelve whole months."""
    while version.basis not in (Basis.HISTORY, Basis.RECONTRACTED) and version.previous:
        version = version.previous
    return first_from(months_after(version.first_date, 12))


def _first_date_of_chain(version: BaselineVersion) -> date:
    while version.basis != Basis.HISTORY and version.previous:
        version = version.previous
    return version.first_date


def _check_adjustment(ground: str, change: Adjustment, first_date: date, last_date: date | None) -> None:
    if not any(change.amounts.values()):
        raise Refused("Enter at least one change.", "percent")
    if change.from_hour == change.to_hour:
        raise Refused("The hours cannot end where they start. For the whole day, give 0 and 24.", "to_hour")
    if last_date and ground != Basis.EXTRAORDINARY:
        raise Refused("Only an extraordinary event has a last date. The other grounds are permanent.", "last_date")
    if last_date and last_date < first_date:
        raise Refused("The last date cannot be before the first.", "last_date")
    for name, amount in change.amounts.items():
        if amount > 0 and ground in (Basis.EFFICIENCY, Basis.REMOVED):
            raise Refused(f"This ground can only lower the CBL. Enter a reduction as -{amount:f}.", name)
        if amount < 0 and ground == Basis.ADDED:
            raise Refused("Added equipment can only raise the CBL.", name)


def _measured(
    site: Site, year: Year, field: str, demands_kw: Sequence[Decimal], reactive_kvar: Sequence[Decimal]
) -> tuple[Cbl, str]:
    """A year as it was metered and billed, and where each part came from."""
    load = history.load(site, year, field)
    demands_from = reactive_from = "were entered"
    if not demands_kw:
        if DEMAND_MINUTES % load.interval_minutes:
            raise Refused(
                f"Readings of {load.interval_minutes} minutes cannot give a {DEMAND_MINUTES}-minute demand. "
                "Enter the twelve billing demands from the bills.",
                "demands_kw",
            )
        demands_kw = cbl.monthly_peaks(load, DEMAND_MINUTES, year, site.zone)
        demands_from = f"are each month's highest {DEMAND_MINUTES} minutes"
    if not reactive_kvar:
        kvarh = history.reactive(site, year, "reactive_kvar")
        reactive_kvar = cbl.monthly_peaks(kvarh, 60, year, site.zone) if kvarh else [Decimal(0)] * 12
        reactive_from = "are each month's highest hour" if kvarh else "are zero, as no meter records kVArh"
    return (
        Cbl(load.summed(60, load.period), tuple(demands_kw), tuple(reactive_kvar)),
        f"{history.describe(load, year)}. Billing demands {demands_from}. Reactive demands {reactive_from}.",
    )


def _store(version: BaselineVersion, values: Cbl, factor: Decimal) -> BaselineVersion:
    site = version.site
    days = sorted(set(values.shutdown_days))
    # Found now, a day that cannot be mapped is the analyst's to mend. Found later, it would hold up a bill.
    service_days = dates(version.first_date, months_after(version.first_date, 12))
    try:
        mapping.map_days(service_days, values.series.period.days(site.zone), set(days), site.utility.extra_holidays)
    except Refused as refusal:
        raise Refused(str(refusal), "shutdown_days") from None
    CblYear.objects.create(
        version=version,
        start=values.series.start,
        micros=values.series.values.tolist(),
        estimated_hours=values.series.estimated.nonzero()[0].tolist(),
        demands_kw=list(values.demands_kw),
        reactive_kvar=list(values.reactive_kvar),
        shutdown_days=days,
        factor=factor,
    )
    return version
