"""What a month's bills need the utility to enter, and how much of it is there."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from accounts.models import Site, Utility
from common.times import DAY
from tariffs import fields
from tariffs.contracts import cycles
from tariffs.contracts import queries as enrolments
from tariffs.figures import declared_values, monthly, parameters
from tariffs.models import MonthlyFigure
from tariffs.rules import billed_rules
from tariffs.rules.base import Rule


@dataclass(frozen=True)
class RequiredInput:
    """One figure. With no site, it is for all sites in the program."""

    rule: Rule
    site: Site | None
    name: str
    title: str
    is_required: bool
    entry: MonthlyFigure | None = None
    # For a standing figure that is lacking: the day from which it is needed.
    standing_from: date | None = None

    @property
    def value(self) -> Any:
        return self.entry.value if self.entry else None

    @property
    def text(self) -> str:
        return fields.as_text(self.entry.value) if self.entry else ""

    @property
    def is_missing(self) -> bool:
        return self.is_required and not self.entry


def for_month(utility: Utility, month: date) -> list[RequiredInput]:
    """For the programs and sites that have a bill in the month."""
    return [each for rule in billed_rules().values() for each in _for_program(utility, rule, month)]


def _for_program(utility: Utility, rule: Rule, month: date) -> list[RequiredInput]:
    standing = parameters.standing_of(rule)
    if not any(table.model_fields for table in (standing, monthly.table_of(rule, False), monthly.table_of(rule, True))):
        return []
    contracts = enrolments.touching(rule.code, cycles.month_before(month), cycles.month_after(month) - DAY)
    contracts = contracts.prefetch_related("versions", "premises")
    billed = [
        (each.site, cycle[0])
        for each in contracts.filter(site__customer__utility=utility).order_by("site__name", "site")
        if (cycle := cycles.period_of(each, month))
    ]
    if not billed:
        return []
    first_day = min(period.start for _, period in billed).astimezone(utility.zone).date()
    _, stands = parameters.on_day(rule, parameters.entries(utility, rule), first_day, utility.zone)
    found = [
        RequiredInput(rule, None, name, declared_values.title_of(standing, name), True, standing_from=first_day)
        for name, info in standing.model_fields.items()
        if info.is_required() and name not in stands
    ]
    entered = monthly.latest(utility, rule.code, month)
    for site in [None, *dict.fromkeys(site for site, _ in billed)]:
        table = monthly.table_of(rule, site is not None)
        rows = entered.get(site.pk if site else None, {})
        found += [
            RequiredInput(rule, site, name, declared_values.title_of(table, name), info.is_required(), rows.get(name))
            for name, info in table.model_fields.items()
        ]
    return found
