"""Figures that are entered anew for each month's bills: a cost adjustment, or a site's market charges."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.db import transaction

from accounts import approvals, audit, changes
from accounts.models import Site, User, Utility
from common.errors import Refused
from common.templatetags.formats import readable
from common.times import DAY, Period
from tariffs import fields
from tariffs.contracts import cycles
from tariffs.contracts import queries as enrolments
from tariffs.figures import declared_values
from tariffs.models import MonthlyFigure
from tariffs.rules import rule_named
from tariffs.rules.base import Rule
from tariffs.rules.terms import Declared

# Rows are never deleted, so this value marks a figure that was taken back.
WITHDRAWN = ""


def table_of(rule: Rule, for_site: bool) -> type[Declared]:
    if not rule.billing:
        return Declared
    return rule.billing.site_monthly if for_site else rule.billing.monthly


def latest(utility: Utility, program: str, month: date) -> dict[int | None, dict[str, MonthlyFigure]]:
    """The rows that stand, by site and name."""
    found: dict[int | None, dict[str, MonthlyFigure]] = defaultdict(dict)
    for row in MonthlyFigure.objects.filter(utility=utility, program=program, month=month.replace(day=1)):
        found[row.site_id][row.name] = row
        if row.value == WITHDRAWN:
            del found[row.site_id][row.name]
    return dict(found)


def values(utility: Utility, program: str, month: date) -> dict[int | None, dict[str, Any]]:
    """What has been entered, in its declared types, by site. Under None is what holds for all sites."""
    rule = rule_named(program)
    return {
        site_id: declared_values.read(
            table_of(rule, site_id is not None), {name: row.value for name, row in rows.items()}, utility.zone
        )
        for site_id, rows in latest(utility, program, month).items()
    }


def checked(rule: Rule, values: Mapping[str, Any], site: Site | None, utility: Utility) -> dict[str, Any]:
    """The values as they would be stored."""
    table = table_of(rule, site is not None)
    result = {}
    for name, value in values.items():
        if name not in table.model_fields:
            if name in table_of(rule, site is None).model_fields:
                how = "once for all sites, so name no site" if site else "for each site, so name the site"
                raise Refused(f"{name} is entered {how}.", "site")
            known = ", ".join([*table_of(rule, False).model_fields, *table_of(rule, True).model_fields]) or "none"
            raise Refused(f"{rule.title} has no monthly figure {name[:60]!r}. Its figures are: {known}.", "values")
        if value in (None, WITHDRAWN):
            result[name] = WITHDRAWN
        else:
            result[name] = declared_values.checked(table, name, fields.from_text(table, name, value), utility.zone)
    return result


def _entered(utility: Utility, program: str, month: date, site: Site | None) -> dict[str, Any]:
    """The last value of each figure, which may be `WITHDRAWN`."""
    rows = MonthlyFigure.objects.filter(utility=utility, program=program, month=month, site=site)
    return dict(rows.values_list("name", "value"))


def _differing(given: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if before.get(name, WITHDRAWN) != value}


def _describe(
    actor: User, *, program: str, month: date, values: Mapping[str, Any], site: Site | None, source: str
) -> approvals.Proposal | None:
    rule = rule_named(program)
    month = month.replace(day=1)
    before = _entered(actor.utility, program, month, site)
    if not (changed := _differing(checked(rule, values, site, actor.utility), before)):
        return None
    table = table_of(rule, site is not None)
    details = [_describe_change(table, name, before.get(name, WITHDRAWN), value) for name, value in changed.items()]
    summary = f"Enter figures of {rule.title} for {month:%B %Y}, for {site or 'all its sites'}."
    return approvals.Proposal(summary, details, reason=source, about=site)


@approvals.second_person(approvals.Kind.RATES, describe=_describe)
@transaction.atomic
def enter(
    actor: User, *, program: str, month: date, values: Mapping[str, Any], site: Site | None = None, source: str
) -> list[MonthlyFigure]:
    """Store the values that differ from those that stand, and return their rows. None takes a figure back."""
    rule = rule_named(program)
    utility = actor.utility
    month = month.replace(day=1)
    given = checked(rule, values, site, utility)
    table = table_of(rule, site is not None)
    # A cycle can begin in the month before the one that it is named after.
    first = cycles.month_before(month)
    last = cycles.month_after(month) - DAY
    contracts = enrolments.touching(program, first, last).filter(site__customer__utility=utility)
    if site and not any(cycles.period_of(each, month) for each in contracts.filter(site=site)):
        raise Refused(f"{site} has no {rule.title} bill for {month:%B %Y}.", "site")
    site_ids = list(changes.lock_sites([site.pk] if site else list(contracts.values_list("site", flat=True))))
    before = _entered(utility, program, month, site)
    changed = _differing(given, before)
    standing = {name: value for name, value in (before | changed).items() if value != WITHDRAWN}
    if all(name in standing for name, info in table.model_fields.items() if info.is_required()):
        table.read({name: value for name, value in standing.items() if name in table.model_fields}, utility.zone)
    rows = MonthlyFigure.objects.bulk_create(
        MonthlyFigure(utility=utility, program=program, site=site, month=month, name=name, value=value, source=source)
        for name, value in changed.items()
    )
    if rows:
        told = "; ".join(
            _describe_change(table, name, before.get(name, WITHDRAWN), value) for name, value in changed.items()
        )
        summary = f"{rule.title}, {month:%B %Y}{f', {site}' if site else ''}: {told}."
        audit.record(actor, "figures.entered", rows[0], site or utility, summary, source)
        for site_id in site_ids:
            changes.note_change(site_id, summary, Period.of_days(first, last, utility.zone))
    return rows


def _describe_change(table: type[Declared], name: str, old: Any, new: Any) -> str:
    title = declared_values.title_of(table, name)
    was, now = (readable(fields.as_text(value), title) for value in (old, new))
    return f"“{title}” is {'taken back' if new == WITHDRAWN else now}" + (
        "" if old == WITHDRAWN else f" (it was {was})"
    )
