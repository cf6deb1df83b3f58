"""Asking a tariff's `ContractRules` about a stored contract: conditions, notice, deadlines and flags."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from functools import cache
from typing import Any

from accounts import clock
from common.errors import Refused
from common.times import Period
from metering import loads
from tariffs import names, parameters
from tariffs.models import Enrolment
from tariffs.rules.billing import Application, Deadline, Party, Unmet


def _party(enrolment: Enrolment) -> Party:
    return Party(enrolment.contract, enrolment.first_date, enrolment.last_date, enrolment.site.customer_id)


def _figures(enrolment: Enrolment, day: date) -> Any:
    return parameters.in_force(enrolment.site.utility, enrolment.rule, day)


def unmet(enrolment: Enrolment, amends: Enrolment | None = None) -> list[Unmet]:
    """The contract need not be stored yet."""
    if not (rules := enrolment.rule.contract_rules):
        return []
    site, first, last = enrolment.site, enrolment.first_date, enrolment.last_date or date.max
    rows = Enrolment.objects.filter(program=enrolment.program, site__customer__utility=site.utility)
    rest = list(rows.exclude(pk=enrolment.pk).select_related("site__customer__utility").order_by("first_date", "pk"))
    others = [
        _party(each)
        for each in rest
        if each.site_id != site.pk and each.first_date <= last and (each.last_date or date.max) >= first
    ]
    earlier = [_party(each) for each in rest if each.site_id == site.pk and each.first_date < first]
    today, before = clock.today(site.zone), _party(amends) if amends else None
    application = Application(_party(enrolment), today, _figures(enrolment, first), others, earlier, before)
    return list(rules.conditions(application))


def refusal(failed: Sequence[Unmet]) -> Refused:
    """Names every condition that fails. A single one goes beside its field."""
    if len(failed) == 1:
        return Refused(f"{failed[0].message} To go ahead anyway, give a reason for overriding it.", failed[0].field)
    listed = " ".join(f"({place}) {each.message}" for place, each in enumerate(failed, 1))
    return Refused(f"{len(failed)} conditions fail. {listed} To go ahead anyway, give a reason for overriding them.")


def earliest_end(enrolment: Enrolment, notice_date: date) -> date | None:
    rules = enrolment.rule.contract_rules
    return rules.earliest_end(_party(enrolment), _figures(enrolment, notice_date), notice_date) if rules else None


def deadlines(enrolment: Enrolment, today: date) -> list[Deadline]:
    rules = enrolment.rule.contract_rules
    found = rules.deadlines(_party(enrolment), _figures(enrolment, today), today) if rules else ()
    return sorted((each for each in found if each.day >= today), key=lambda each: each.day)


def flags(enrolment: Enrolment, today: date) -> list[str]:
    """What the utility's staff should know or watch."""

    @cache
    def kwh_in(year: int) -> Fraction | None:
        period = Period.of_days(date(year, 1, 1), date(year, 12, 31), enrolment.site.zone)
        load = loads.total_load(enrolment.sites, [period], 60)
        return load.total() if load.known.all() else None

    rules = enrolment.rule.contract_rules
    found = rules.flags(_party(enrolment), _figures(enrolment, today), today, kwh_in) if rules else ()
    return [*found, *names.lacking(enrolment.contract, enrolment.site)]
