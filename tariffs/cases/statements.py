"""Calculating a case, and writing its statement as JSON or as text."""

import dataclasses
from collections.abc import Mapping, Sequence
from datetime import date, datetime, tzinfo
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.amounts import number, owed, rate_usd, trimmed, usd
from tariffs.rules import rule_named
from tariffs.rules.base import Case, Statement
from tariffs.rules.shared import additions


def calculate(case: Case) -> Statement:
    """The one road for money: the command line and every settlement come through here."""
    rule = rule_named(case.rule)
    assert rule.calculate
    return additions.with_additions(case, additions.with_changes(case, rule.calculate))


def jsonable(value: Any, zone: tzinfo) -> Any:
    """Decimals become strings, and times ISO 8601 with the local offset."""
    if dataclasses.is_dataclass(value):
        return {
            field.name: jsonable(getattr(value, field.name), zone) for field in dataclasses.fields(value) if field.repr
        }
    if isinstance(value, Mapping):
        return {str(key): jsonable(each, zone) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(each, zone) for each in value]
    if isinstance(value, Fraction | Decimal):
        return f"{trimmed(value) if isinstance(value, Fraction) else value:f}"
    if isinstance(value, date):
        return (value.astimezone(zone) if isinstance(value, datetime) else value).isoformat()
    return value


def as_json(case: Case, statement: Statement) -> dict[str, Any]:
    heading = {"rule": case.rule, "start": case.period.start, "end": case.period.end, "total": statement.total}
    return {**jsonable(heading, case.zone), **jsonable(statement, case.zone)}


def as_text(case: Case, statement: Statement) -> str:
    out = [rule_named(case.rule).title, case.period.describe(case.zone), ""]
    for line in statement.lines:
        working = f"{number(line.quantity, 6)} {line.unit} × {rate_usd(line.rate)}"
        out.append(f"{line.label:<36}{working:>36}{usd(line.amount):>18}")
        out += [f"    {text}" for text in (line.note, line.clause) if text]
    out += [f"{'Total':<36}{owed(statement.total):>54}", ""]
    out += [f"Warning: {warning}" for warning in statement.warnings]
    for name, value in jsonable(statement.facts, case.zone).items():
        if not (statement.intervals and isinstance(value, list) and name in vars(statement.intervals[0])):
            out.append(f"{name}: {_cell(value)}")
    if statement.intervals:
        out += ["", *_table(jsonable(statement.intervals, case.zone))]
    return "\n".join(out)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


def _table(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Empty columns, and the clauses that the lines cite, are left out. Zeros stay: a load of 0 kW is a reading."""
    names = [name for name in rows[0] if name != "clauses" and any(row[name] not in (None, "") for row in rows)]
    cells = [names, *([_cell(row[name]) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]
