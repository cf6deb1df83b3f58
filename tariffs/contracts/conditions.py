"""Asking a tariff's `ContractRules` about a stored contract: conditions, notice, deadlines and flags."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from typing import Any

from accounts import clock
from common.errors import Refused
from common.times import Period
from metering.queries import loads
from tariffs.contracts import named_terms
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tariffs.rules.contract_rules import Application, Deadline, Party, Unmet


def _party(enrolment: Enrolment, day: date) -> Party:
    """The whole contract, with its terms of that day."""
    return Party(enrolment.contract_on(day), enrolment.first_date, enrolment.last_date, enrolment.site.customer_id)


def _versions(enrolment: Enrolment) -> list[Party]:
    """Each of its versions, as if it were a contract by itself."""
    spans = enrolment.versions_in(enrolment.first_date, enrolment.last_date or date.max)
    return [
        Party(version.contract, first, None if last == date.max else last, enrolment.site.customer_id)
        for version, first, last in spans
    ]


def _figures(enrolment: Enrolment, day: date) -> Any:
    return parameters.in_force(enrolment.site.utility, enrolment.rule, day)


def unmet(enrolment: Enrolment, amends: Enrolment | None = None) -> list[Unmet]:
    """The contract need not be stored yet."""
    if not (rules := enrolment.rule.contract_rules):
        return []
    site = enrolment.site
    today = clock.today(enrolment.site.zone)
    rows = Enrolment.objects.filter(program=enrolment.program, site__customer__utility=site.utility)
    rest = rows.exclude(pk=enrolment.pk).select_related("site__customer__utility").prefetch_related("versions")
    elsewhere = []
    earlier = []
    versions = []
    for each in rest.order_by("first_date", "pk"):
        if each.site_id != site.pk:
            elsewhere += _versions(each)
        elif each.first_date < enrolment.first_date:
            earlier.append(_party(each, date.max))
            versions += _versions(each)
    failed: list[Unmet] = []
    for version in _versions(enrolment):
        versions = [*versions, version]
        first = version.first_date
        last = version.last_date or date.max
        others = [each for each in elsewhere if each.first_date <= last and (each.last_date or date.max) >= first]
        before = _party(amends, amends.first_date) if amends and first == enrolment.first_date else None
        figures = _figures(enrolment, first)
        application = Application(_party(enrolment, first), today, figures, others, earlier, before, versions)
        failed += rules.conditions(application)
    return list(dict.fromkeys(failed))


def refusal(failed: Sequence[Unmet]) -> Refused:
    """Names every condition that fails. A single one goes beside its field."""
    if len(failed) == 1:
        return Refused(f"{failed[0].message} To go ahead anyway, give a reason for overriding it.", failed[0].field)
    listed = " ".join(f"({place}) {each.message}" for place, each in enumerate(failed, 1))
    return Refused(f"{len(failed)} conditions fail. {listed} To go ahead anyway, give a reason for overriding them.")


def earliest_end(enrolment: Enrolment, notice_date: date) -> date | None:
    rules = enrolment.rule.contract_rules
    if not rules:
        return None
    return rules.earliest_end(_party(enrolment, notice_date), _figures(enrolment, notice_date), notice_date)


def deadlines(enrolment: Enrolment, today: date) -> list[Deadline]:
    rules = enrolment.rule.contract_rules
    found = rules.deadlines(_party(enrolment, today), _figures(enrolment, today), today) if rules else ()
    return sorted((each for each in found if each.day >= today), key=lambda each: each.day)


def flags(enrolment: Enrolment, today: date) -> list[str]:
    """What the utility's staff should know or watch."""

    @cache
    def kwh_in(year: int) -> Fraction | None:
        period = Period.of_days(date(year, 1, 1), date(year, 12, 31), enrolment.site.zone)
        load = loads.total_load(enrolment.sites_on(date(year, 12, 31)), [period], 60)
        return load.total() if load.known.all() else None

    rules = enrolment.rule.contract_rules
    found = rules.flags(_party(enrolment, today), _figures(enrolment, today), today, kwh_in) if rules else ()
    return [*found, *named_terms.lacking(enrolment.contract_on(today), enrolment.site)]
