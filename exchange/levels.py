"""The load that a site may keep in a mandatory event, under the terms of each hour's own day."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal

from common.times import Period
from exchange import in_force
from tariffs.models import Enrolment

# Given a contract, a day and some of its clock hours: the kW of each, or None if the site has no level then.
Source = Callable[[Enrolment, date, list[Period]], list[Decimal] | None]
SOURCES: dict[str, Source] = {}


def _contracted_firm_kw(enrolment: Enrolment, day: date, hours: list[Period]) -> list[Decimal] | None:
    firm_kw = enrolment.contract_on(day).firm_kw
    return None if firm_kw is None else [firm_kw] * len(hours)


def by_hour(enrolment: Enrolment, period: Period) -> dict[Period, Decimal]:
    """For each clock hour that the period touches. One with no contract, or no level, is left out."""
    levels_kw: dict[Period, Decimal] = {}
    source = SOURCES.get(enrolment.program, _contracted_firm_kw)
    for day, contract in in_force.contracts_by_day(enrolment, period).items():
        hours = in_force.part_of(period, day, enrolment).blocks(60, enrolment.site.zone)
        levels_kw.update(zip(hours, source(contract, day, hours) or [], strict=False))
    return levels_kw


def by_interval(enrolment: Enrolment, period: Period) -> dict[datetime, Decimal]:
    """The same, by the start of each quarter hour of the period."""
    return {start: kw for hour, kw in by_hour(enrolment, period).items() for start in hour.starts() if start in period}
