"""A tariff's dated figures: the sheet's, which a utility can supersede, and the standing ones that it must enter."""

import json
from collections.abc import Iterable
from datetime import date, tzinfo
from typing import Any

from django.db import transaction

from accounts import approvals, audit, changes
from accounts.models import User, Utility
from common.errors import Refused
from common.times import Period, at_clock
from tariffs import fields
from tariffs.figures import declared_values
from tariffs.models import ParameterValue
from tariffs.rules import rule_named
from tariffs.rules.base import Rule
from tariffs.rules.terms import Declared


def standing_of(rule: Rule) -> type[Declared]:
    return rule.billing.standing if rule.billing else Declared


def declarations(rule: Rule) -> dict[str, type[Declared]]:
    """Each dated figure's name, and the table that declares it."""
    return {name: table for table in (rule.parameters, standing_of(rule)) for name in table.model_fields}


def entries(utility: Utility, rule: Rule) -> list[ParameterValue]:
    """In order of date, and then of entry."""
    return list(ParameterValue.objects.filter(utility=utility, program=rule.code))


def _stored(table: type[Declared], entry: ParameterValue) -> Any:
    if fields.is_list_or_flag(table, entry.name):
        return json.loads(entry.value)
    # A number is read from its text, but a choice among numbers is not.
    return fields.choices_by_text(table, entry.name).get(entry.value, entry.value)


def value_of(rule: Rule, entry: ParameterValue, zone: tzinfo) -> Any:
    table = declarations(rule)[entry.name]
    return declared_values.read(table, {entry.name: _stored(table, entry)}, zone)[entry.name]


def on_day(rule: Rule, entries: Iterable[ParameterValue], day: date, zone: tzinfo) -> tuple[Any, dict[str, Any]]:
    """The rule's `Parameters`, and its standing figures. One that is not entered and has no default is left out."""
    tables = declarations(rule)
    standing = standing_of(rule)
    values = {
        entry.name: _stored(tables[entry.name], entry)
        for entry in entries
        if entry.first_date <= day and entry.name in tables
    }
    sheet = rule.parameters.read({name: values[name] for name in rule.parameters.model_fields if name in values}, zone)
    defaults = {
        name: info.default
        for name, info in standing.model_fields.items()
        if not info.is_required() and info.default is not None
    }
    return sheet, defaults | declared_values.read(standing, values, zone)


def in_force(utility: Utility, rule: Rule, day: date) -> Any:
    """The rule's `Parameters` on `day`."""
    return on_day(rule, entries(utility, rule), day, utility.zone)[0]


def _checked(rule: Rule, name: str, value: Any, zone: tzinfo) -> tuple[type[Declared], Any]:
    """The table that declares the figure, and the value as JSON holds it."""
    if not (table := declarations(rule).get(name)):
        raise Refused(f"The figures of {rule.title} are {', '.join(declarations(rule)) or 'none'}.", "name")
    try:
        checked = declared_values.checked(table, name, fields.from_text(table, name, value), zone)
    except Refused as refusal:
        raise Refused(str(refusal), "value") from None
    if checked is None:
        raise Refused("Give a value.", "value")
    return table, checked


def _describe(actor: User, *, program: str, name: str, value: Any, first_date: date, source: str) -> approvals.Proposal:
    rule = rule_named(program)
    utility = actor.utility
    table, checked = _checked(rule, name, value, utility.zone)
    sheet, standing = on_day(rule, entries(utility, rule), first_date, utility.zone)
    old = (dict(sheet) | standing).get(name)
    summary = (
        f"{rule.title}: set “{declared_values.title_of(table, name)}” to {fields.as_text(checked)} from {first_date}"
    )
    if old is not None:
        summary += f", in place of {fields.as_text(old)}"
    return approvals.Proposal(f"{summary}.", reason=source)


@approvals.second_person(approvals.Kind.RATES, describe=_describe)
@transaction.atomic
def supersede(actor: User, *, program: str, name: str, value: Any, first_date: date, source: str) -> ParameterValue:
    """`value` is of the declared type, or is text as it would be typed into the figure's form."""
    rule = rule_named(program)
    utility = actor.utility
    table, checked = _checked(rule, name, value, utility.zone)
    text = json.dumps(checked) if fields.is_list_or_flag(table, name) else str(checked)
    entry = ParameterValue.objects.create(
        utility=utility, program=program, name=name, value=text, first_date=first_date, source=source
    )
    _check_together(utility, rule, first_date)
    summary = f"{rule.title}: “{declared_values.title_of(table, name)}” is {fields.as_text(checked)} from {first_date}."
    audit.record(actor, "parameter.superseded", entry, utility, summary, source)
    changes.note_change_everywhere(utility, summary, Period(at_clock(first_date, utility.zone), changes.ALL_TIME.end))
    return entry


def _check_together(utility: Utility, rule: Rule, first_date: date) -> None:
    """A figure that is sound alone may clash with another, and an entry cannot be taken back."""
    rows = entries(utility, rule)
    for day in {row.first_date for row in rows if row.first_date >= first_date}:
        try:
            on_day(rule, rows, day, utility.zone)
        except Refused as refusal:
            raise Refused(str(refusal), "value") from None
