"""Storing a version of a base schedule, and finding those in force."""

from collections.abc import Mapping
from datetime import UTC, date
from functools import lru_cache
from typing import Any

from django.db import transaction

from accounts import approvals, audit, changes
from accounts.models import User, Utility
from common.errors import Refused
from common.times import Period, at_clock
from tariffs.models import Rate
from tariffs.rates import presenters
from tariffs.rules.base import is_on_schedule
from tariffs.rules.standard import RateDefinition, urdb


def _checked(
    utility: Utility, name: str, source: str, definition: RateDefinition | Mapping[str, Any]
) -> RateDefinition:
    """The definition, with the rate's name as its title."""
    name = " ".join(name.split())
    if not name or not name.isprintable() or len(name) > 100:
        raise Refused("Give the rate a name, in at most 100 characters of plain text.", "name")
    if not source.strip():
        raise Refused("Say where the figures come from, such as a sheet and its revision.", "source")
    known = names(utility)
    if name not in known and (alike := [each for each in known if is_on_schedule(name, [each])]):
        raise Refused(f"There is already a rate “{alike[0]}”. Spell it that way, or choose another name.", "name")
    if not isinstance(definition, RateDefinition | Mapping):
        raise Refused("definition must be a JSON object.", "definition")
    try:
        return RateDefinition.read({**dict(definition), "title": name}, UTC, "definition")
    except Refused as refusal:
        raise Refused(str(refusal), "definition") from None


def _same_version(utility: Utility, first_date: date, source: str, definition: RateDefinition) -> Rate | None:
    """The version that stands for that date, if it is this one. So a double click stores one."""
    standing = Rate.objects.filter(utility=utility, name=definition.title, first_date=first_date).last()
    stored = definition.model_dump(mode="json", exclude_none=True)
    return standing if standing and (standing.source, standing.definition) == (source, stored) else None


def _describe(
    actor: User, *, name: str, first_date: date, source: str, definition: RateDefinition | Mapping[str, Any]
) -> approvals.Proposal | None:
    checked = _checked(actor.utility, name, source, definition)
    if _same_version(actor.utility, first_date, source, checked):
        return None
    lines = presenters.as_lines(checked)
    earlier = Rate.objects.filter(utility=actor.utility, name=checked.title, first_date__lte=first_date)
    if not (replaced := earlier.order_by("first_date", "pk").last()):
        return approvals.Proposal(f"Enter the rate {checked.title} from {first_date}.", lines, reason=source)
    old_lines = presenters.as_lines(definition_of(replaced.pk))
    details = [f"New: {line}" for line in lines if line not in old_lines]
    details += [f"No longer: {line}" for line in old_lines if line not in lines]
    details += [f"As before: {line}" for line in lines if line in old_lines]
    summary = f"Change the rate {checked.title} from {first_date}, in place of its version of {replaced.first_date}."
    return approvals.Proposal(summary, details, reason=source, about=replaced)


@approvals.second_person(approvals.Kind.RATES, describe=_describe)
@transaction.atomic
def add_rate(
    actor: User, *, name: str, first_date: date, source: str, definition: RateDefinition | Mapping[str, Any]
) -> Rate:
    """A new rate, or a new version of the one with that name. Its lines cite it by that name."""
    utility = actor.utility
    checked = _checked(utility, name, source, definition)
    if standing := _same_version(utility, first_date, source, checked):
        return standing
    name = checked.title
    known = names(utility)
    stored = checked.model_dump(mode="json", exclude_none=True)
    rate = Rate.objects.create(utility=utility, name=name, first_date=first_date, source=source, definition=stored)
    summary = f"The rate {name} {'has a new version' if name in known else 'is entered'} from {first_date}."
    audit.record(actor, "rate.entered", rate, utility, summary, source)
    changes.note_change_everywhere(utility, summary, Period(at_clock(first_date, utility.zone), changes.ALL_TIME.end))
    return rate


def read_urdb(file: bytes) -> urdb.Record:
    try:
        return urdb.read_record(file)
    except Refused as refusal:
        raise Refused(str(refusal), "file") from None


def names(utility: Utility) -> list[str]:
    return list(Rate.objects.filter(utility=utility).order_by("name").values_list("name", flat=True).distinct())


@lru_cache(maxsize=512)
def definition_of(rate_id: int) -> RateDefinition:
    """Rows never change. Bills that share one definition also share its cached calendars."""
    return RateDefinition.read(Rate.objects.values_list("definition", flat=True).get(pk=rate_id), UTC)


def versions(utility: Utility, name: str, first: date, last: date) -> list[tuple[date, RateDefinition]]:
    """The version in force on `first`, if any, and then each later one through `last`, with their own first dates."""
    rows = Rate.objects.filter(utility=utility, name=name, first_date__lte=last).order_by("first_date", "pk")
    standing = dict(rows.values_list("first_date", "pk"))
    since = max((day for day in standing if day <= first), default=first)
    return [(day, definition_of(pk)) for day, pk in standing.items() if day >= since]
