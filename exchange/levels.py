"""The load that a site may keep in a mandatory event, under the terms of each hour's own day."""

from datetime import date, datetime
from decimal import Decimal

from baselines import contracted
from common.times import Period
from exchange import in_force
from exchange.programs.models import Registration
from tariffs.models import Enrolment
from tariffs.rules.alliant import contract as alliant
from tariffs.rules.nipsco import contract as rate_831


def registration_on(enrolment: Enrolment, day: date) -> Registration | None:
    return enrolment.registrations.filter(planning_year=rate_831.planning_year(day), first_date__lte=day).last()


def firm_parts_kw(enrolment: Enrolment, day: date) -> tuple[Decimal, Decimal]:
    """The firm parts of Rate 831's Tiers 2 and 3."""
    if not (entry := registration_on(enrolment, day)):
        return Decimal(0), Decimal(0)
    return rate_831.firm_parts_kw(enrolment.contract_on(day), entry.firm_tier2_kw, entry.firm_tier3_kw)


def _of_hours(enrolment: Enrolment, day: date, hours: list[Period]) -> list[Decimal] | None:
    site, contract = enrolment.site, enrolment.contract_on(day)
    if enrolment.program == alliant.CODE:
        month = contracted.alliant_levels(site, day)
        return [month.hourly_kwh(hour.start, site.zone) for hour in hours] if month else None
    if enrolment.program == rate_831.CODE:
        return [contract.tier1_kw + sum(firm_parts_kw(enrolment, day))] * len(hours)
    return None if contract.firm_kw is None else [contract.firm_kw] * len(hours)


def by_hour(enrolment: Enrolment, period: Period) -> dict[Period, Decimal]:
    """For each clock hour that the period touches. One with no contract, or no level, is left out."""
    levels_kw: dict[Period, Decimal] = {}
    for day, contract in in_force.contracts_by_day(enrolment, period).items():
        hours = in_force.part_of(period, day, enrolment).blocks(60, enrolment.site.zone)
        levels_kw.update(zip(hours, _of_hours(contract, day, hours) or [], strict=False))
    return levels_kw


def by_interval(enrolment: Enrolment, period: Period) -> dict[datetime, Decimal]:
    """The same, by the start of each quarter hour of the period."""
    return {start: kw for hour, kw in by_hour(enrolment, period).items() for start in hour.starts() if start in period}
