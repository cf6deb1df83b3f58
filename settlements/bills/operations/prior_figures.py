"""Entering the figures of months that were billed elsewhere, for the bills whose history needs them."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import approvals, audit, changes
from accounts.models import Site, User
from common.amounts import number, trimmed
from common.errors import Refused
from common.times import Period, at_clock
from settlements.bills.models import PriorFigure
from tariffs.rules import billed_rules

# A month's first day, and the name of a fact.
Key = tuple[date, str]


def titles(site: Site) -> dict[str, str]:
    """Each fact that the site's tariffs take from earlier months, and what it is called."""
    programs = set(site.enrolments.values_list("program", flat=True))
    billings = [rule.billing for code, rule in billed_rules().items() if code in programs and rule.billing]
    return {history.fact: history.title for billing in billings for history in billing.history.values()}


def standing(site: Site) -> dict[Key, Decimal]:
    return {(row.month, row.name): trimmed(row.value) for row in PriorFigure.objects.filter(site=site)}


def _sentences(site: Site, values: Mapping[Key, Decimal]) -> list[str]:
    known = titles(site)
    if unknown := [name for _, name in values if name not in known]:
        raise Refused(f"The site's bills take no {unknown[0]!r}. They take: {', '.join(known) or 'none'}.", "name")
    return [f"“{known[name]}” of {month:%B %Y} is {number(value)}." for (month, name), value in values.items()]


def _describe(actor: User, *, site: Site, values: list[tuple[date, str, Decimal]], source: str) -> approvals.Proposal:
    details = _sentences(site, {(month, name): value for month, name, value in values})
    return approvals.Proposal(f"Enter figures of {site} for months billed elsewhere.", details, source, site)


@approvals.second_person(approvals.Kind.READINGS, describe=_describe)
@transaction.atomic
def enter(actor: User, *, site: Site, values: list[tuple[date, str, Decimal]], source: str) -> list[PriorFigure]:
    """Each value has its month and its fact's name. Entering one again corrects it. Returns the rows that stand."""
    changes.lock_site(site.pk)
    before = standing(site)
    given = {(month.replace(day=1), name): value for month, name, value in values}
    if any(value < 0 and name.endswith("demand_kw") for (_, name), value in given.items()):
        raise Refused("A demand cannot be below zero.", "value")
    changed = {key: value for key, value in given.items() if before.get(key) != value}
    if sentences := _sentences(site, changed):
        rows = PriorFigure.objects.bulk_create(
            PriorFigure(site=site, month=month, name=name, value=value, source=source)
            for (month, name), value in changed.items()
        )
        summary = f"For {site}, billed elsewhere: {' '.join(sentences)}"
        audit.record(actor, "figures.entered", rows[0], site, summary, source)
        since = at_clock(min(month for month, _ in changed), site.zone)
        changes.note_change(site.pk, summary, Period(since, changes.ALL_TIME.end))
    return [PriorFigure.objects.filter(site=site, month=month, name=name).latest("pk") for month, name in given]
