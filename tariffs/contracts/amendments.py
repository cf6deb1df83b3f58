"""What an amendment makes of a contract's terms and dated changes. `enrolments.amend` checks and stores it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from accounts import audit, changes
from accounts.models import Site
from common.times import DAY, Period, at_clock
from tariffs import fields
from tariffs.contracts import named_terms
from tariffs.models import DatedChange, Enrolment, Version


def checked_terms(enrolment: Enrolment, terms: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    """The terms as they are stored. A term of None is left out."""
    assert enrolment.rule.contract
    known = enrolment.rule.contract.model_fields
    given = {name: value for name, value in terms.items() if value is not None or name not in known}
    contract = enrolment.rule.contract.read(given, enrolment.site.zone)
    return contract.model_dump(mode="json", exclude_none=True) | named_terms.resolved(contract, enrolment.site, before)


def _differing(old: Version, new: Version) -> set[str]:
    return {name for name, value in new.contract if value != getattr(old.contract, name)}


def terms_changed(version: Version, terms: dict[str, Any]) -> dict[str, Any]:
    """Those of a whole set of stored terms that differ from the version's. One that is gone is None."""
    return {name: terms.get(name) for name in sorted(_differing(version, replace(version, terms=terms)))}


def changed_from(
    old: Enrolment, day: date, terms: Mapping[str, Any], premises: Collection[Site] | None
) -> list[DatedChange]:
    """The contract's dated changes, with this one. A second change on one day revises the first.

    A term that is given as it stands is kept too: it holds from this day, whatever is entered later for earlier days.
    """
    dated = {change.first_date: change for change in old.dated_changes()}
    standing = old.version_on(day)
    earlier = dated.get(day, DatedChange(day, {}, None))
    new = checked_terms(old, standing.terms | dict(terms), standing.terms)
    given = {*earlier.terms, *terms, *_differing(standing, replace(standing, terms=new))}
    premises = earlier.premises if premises is None else list(premises)
    if given or premises is not None:
        dated[day] = DatedChange(day, {name: new.get(name) for name in sorted(given)}, premises)
    return sorted(dated.values(), key=lambda change: change.first_date)


def after_correction(old: Enrolment, new: Enrolment, premises: list[Site]) -> list[DatedChange]:
    """Later changes stand. One that the contract's first day has overtaken gives way to what is corrected."""
    stored = Version(old, old.first_date, old.terms, list(old.premises.all()))
    corrected = _differing(stored, Version(new, new.first_date, new.terms, premises))
    dated = []
    for change in old.dated_changes():
        if change.first_date <= min(old.first_date, new.first_date):
            terms = {name: value for name, value in change.terms.items() if name not in corrected}
            keeps_premises = set(premises) == set(stored.premises)
            change = DatedChange(change.first_date, terms, change.premises if keeps_premises else None)
        dated.append(change)
    return dated


def described(version: Version) -> dict[str, str]:
    """As the contract's page shows its terms."""
    terms = {f"“{label}”": text for label, text in fields.described(version.contract)}
    if version.premises:
        terms["“Premises”"] = ", ".join(sorted(map(str, version.premises)))
    return terms


def describe(old: Enrolment, new: Enrolment, effective_date: date | None) -> str:
    """Empty if nothing differs."""
    day = effective_date or new.first_date
    before, after = (
        {"first_day": each.first_date, "last_day": each.last_date, **described(each.version_on(day))}
        for each in (old, new)
    )
    return audit.describe_changes(before, after)


def time_touched(old: Enrolment, new: Enrolment, effective_date: date | None) -> Period:
    """From the eve of the first day that differs, since the bill that ends then may end otherwise."""
    began = old.timeline[0]
    begins = new.timeline[0]
    if old.first_date != new.first_date or _differing(began, begins) or set(began.premises) != set(begins.premises):
        return changes.ALL_TIME
    days = [effective_date - DAY] if effective_date else []
    if old.last_date != new.last_date:
        days += [day for day in (old.last_date, new.last_date) if day]
    return Period(at_clock(min(days), new.site.zone), changes.ALL_TIME.end) if days else changes.ALL_TIME
