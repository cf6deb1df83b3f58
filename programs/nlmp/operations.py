"""Proposing the baseline levels of WPPI's New Load Market Pricing."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts.models import Site, User
from baselines.contracted import history, versions
from baselines.contracted.versions import Basis, Kind
from baselines.methods import nlmp
from baselines.methods.months import Year, months_after
from baselines.methods.nlmp import NlmpMonth, Use
from baselines.models import BaselineVersion
from common.errors import Conflict, Refused
from programs.nlmp import queries as contracted
from programs.nlmp.models import NlmpLevel


@transaction.atomic
def from_history(actor: User, *, site: Site, application_date: date, first_date: date, reason: str) -> BaselineVersion:
    site = versions.begin(site, Kind.NLMP)
    year = Year.before(application_date)
    if first_date < application_date:
        raise Refused("The levels cannot apply before the application was approved.", "first_date")
    load = history.load(site, year, "application_date")
    months = [use.levels() for use in nlmp.measured(load, year, site.zone, site.utility.extra_holidays)]
    workings = f"From {history.describe(load, year)}, the year before the application of {application_date}."
    return _store(
        versions.propose(actor, site, Kind.NLMP, Basis.HISTORY, first_date, reason, workings=workings), months
    )


@transaction.atomic
def amend(actor: User, *, site: Site, first_date: date, months: Sequence[NlmpMonth], reason: str) -> BaselineVersion:
    """The sheet lets anomalies be taken out of history. That is best done before agreeing, so any state will do."""
    site = versions.begin(site, Kind.NLMP)
    base = amendable(site)
    current = versions.in_force(site, Kind.NLMP, first_date)
    if base is None:
        raise Conflict("Only levels that came from meter history can be amended. Propose those first.")
    if base == current and list(months) == contracted.nlmp_year(base):
        raise Refused(f"These are the levels of version {base.number}. Nothing would change.")
    workings = f"Version {base.number}, amended by the utility."
    version = versions.propose(
        actor, site, Kind.NLMP, Basis.AMENDED, first_date, reason, workings=workings, previous=base
    )
    return _store(version, months)


def amendable(site: Site) -> BaselineVersion | None:
    """The latest levels from history, unless a new customer's have been agreed since."""
    rows = site.baseline_versions.filter(kind=Kind.NLMP)
    base = rows.filter(basis__in=[Basis.HISTORY, Basis.AMENDED]).first()
    return None if base is None or versions.agreed(site, Kind.NLMP).filter(number__gt=base.number) else base


@transaction.atomic
def from_forecast(
    actor: User, *, site: Site, first_date: date, months: Sequence[Use], share_percent: Sequence[Decimal], reason: str
) -> BaselineVersion:
    site = versions.begin(site, Kind.NLMP)
    if first_date.day != 1:
        raise Refused("Choose the first day of a month, so that the first year is twelve whole months.", "first_date")
    levels = [use.levels(share) for use, share in zip(months, share_percent, strict=True)]
    workings = "Each month's share of the customer's forecast. After a year it becomes that share of actual use."
    version = versions.propose(actor, site, Kind.NLMP, Basis.FORECAST, first_date, reason, workings=workings)
    return _store(version, levels, share_percent)


@transaction.atomic
def true_up(actor: User, *, site: Site, reason: str) -> BaselineVersion:
    """From the first anniversary. It can be proposed again if the first year's readings are corrected."""
    site = versions.begin(site, Kind.NLMP)
    base = forecast(site)
    if base is None:
        raise Conflict("Only agreed levels that came from a new customer's forecast are trued up.")
    year = Year(base.first_date)
    shares = [m.share_percent or Decimal(100) for m in base.nlmp_months.all()]
    load = history.load(site, year, None)
    used = nlmp.measured(load, year, site.zone, site.utility.extra_holidays)
    workings = f"The shares of version {base.number}, taken of {history.describe(load, year)}."
    version = versions.propose(
        actor, site, Kind.NLMP, Basis.TRUE_UP, true_up_date(base), reason, workings=workings, previous=base
    )
    return _store(version, [use.levels(share) for use, share in zip(used, shares, strict=True)], shares)


def forecast(site: Site) -> BaselineVersion | None:
    latest = versions.agreed(site, Kind.NLMP).exclude(basis=Basis.TRUE_UP).first()
    return latest if latest and latest.basis == Basis.FORECAST else None


def true_up_date(forecast: BaselineVersion) -> date:
    return months_after(forecast.first_date, 12)


def _store(
    version: BaselineVersion, months: Sequence[NlmpMonth], shares: Sequence[Decimal | None] = (None,) * 12
) -> BaselineVersion:
    NlmpLevel.objects.bulk_create(
        NlmpLevel(version=version, month=month, share_percent=share, **vars(levels))
        for month, levels, share in zip(range(1, 13), months, shares, strict=True)
    )
    return version
