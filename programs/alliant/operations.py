"""Proposing Alliant's Baseline Levels."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction

from accounts import clock
from accounts.models import Site, User
from baselines.contracted import versions
from baselines.contracted.versions import Basis, Kind
from baselines.methods import alliant
from baselines.methods.alliant import AlliantMonth
from baselines.models import BaselineVersion
from common.errors import Refused
from programs.alliant import queries as contracted
from programs.alliant.models import AlliantLevel


@transaction.atomic
def contract(
    actor: User, *, site: Site, first_date: date, months: Sequence[AlliantMonth], reason: str
) -> BaselineVersion:
    site = versions.begin(site, Kind.ALLIANT)
    if starts := _starts(site, Basis.CONTRACT):
        alliant.check_contract_date(first_date, min(starts), starts[0])
    return _propose(actor, site, Basis.CONTRACT, first_date, months, reason)


@transaction.atomic
def lower(actor: User, *, site: Site, first_date: date, months: Sequence[AlliantMonth], reason: str) -> BaselineVersion:
    site = versions.begin(site, Kind.ALLIANT)
    base = versions.to_build_on(site, Kind.ALLIANT, first_date)
    began = min(_starts(site, Basis.CONTRACT))
    last_lowered = max(_starts(site, Basis.EFFICIENCY), default=None)
    alliant.check_lowering_date(first_date, clock.today(site.zone), began, last_lowered)
    _check_count(months)
    alliant.check_lowered(contracted.alliant_year(base), months)
    return _propose(actor, site, Basis.EFFICIENCY, first_date, months, reason)


def _starts(site: Site, basis: str) -> list[date]:
    return list(versions.agreed(site, Kind.ALLIANT).filter(basis=basis).values_list("first_date", flat=True))


def _check_count(months: Sequence[AlliantMonth]) -> None:
    if len(months) != 12:
        raise Refused(f"Give the levels of 12 months, January to December, not {len(months)}.")


def _propose(
    actor: User, site: Site, basis: str, first_date: date, months: Sequence[AlliantMonth], reason: str
) -> BaselineVersion:
    _check_count(months)
    version = versions.propose(actor, site, Kind.ALLIANT, basis, first_date, reason)
    AlliantLevel.objects.bulk_create(
        AlliantLevel(version=version, month=month, **vars(levels)) for month, levels in enumerate(months, 1)
    )
    return version
