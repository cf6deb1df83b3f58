"""Cases as TOML files: reading one with its series, and writing one that carries everything inside it."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import tomli_w
from pydantic import Field

from common.errors import Refused
from common.times import zone_named
from metering import readers
from metering.series import Series
from tariffs.cases import case_series
from tariffs.rules import rule_named
from tariffs.rules.base import FIRST_REVISION, Case, Change, Interruption, Rule
from tariffs.rules.billing_inputs import Adjustment, Rider
from tariffs.rules.terms import Day, Declared, Span

# tomllib takes memory with the square of the number of parts in a key.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|'[^'\n]*+'|"(?:[^"\\\n]|\\.)*+")[ \t]*+){100}""")


class _Change(Declared):
    """What differs from the figures before it."""

    first_date: Day
    terms: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    # Optional terms that no longer have a value.
    unset: tuple[str, ...] = ()


class _Header(Span):
    rule: str
    revision: int | None = Field(None, ge=1, strict=True)
    timezone: str
    series: dict[str, Any] = {}
    terms: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    interruptions: tuple[Interruption, ...] = ()
    cycle_days: int | None = Field(None, ge=1, le=62)
    billing_month: Day | None = None
    changes: tuple[_Change, ...] = ()
    riders: tuple[Rider, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()


def _read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise Refused(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def read_case(path: Path) -> Case:
    return parse_case(readers.decode(_read_bytes(path)), path.parent)


def parse_case(text: str, folder: Path | None = None) -> Case:
    """Files that the case names are looked for in `folder`. Without one, everything must be inside it."""
    if _ENDLESS_KEY.search(text):
        raise Refused("The case has a key of more than 100 parts.")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise Refused(f"The case is not valid TOML: {error}.") from None
    except ArithmeticError:
        raise Refused("The case has a number whose exponent is out of range.") from None
    header, rule, zone = _header_of(document)
    for terms in (header.terms, *(change.terms for change in header.changes)):
        if isinstance(terms.get("rate"), str) and "rate" in rule.terms.model_fields:
            terms["rate"] = _rate_from_file(terms["rate"], folder)
    case = _case(header, rule, zone)
    series, premises = case_series.read_all(rule, header.series, zone, folder)
    return replace(case, series=series, premises=premises)


def stored_case(text: str) -> Case:
    """The case of an issued statement, by the revision of its rule that it was issued under."""
    case = parse_case(text)
    return replace(case, revision=case.revision or FIRST_REVISION)


def with_revision(text: str) -> str:
    """A stored case as a file, from which `negawatt calc` gives the amount that was issued."""
    if "revision" in tomllib.loads(text):
        return text
    return re.sub(r"^rule = .*\n", rf"\g<0>revision = {FIRST_REVISION}\n", text, count=1, flags=re.MULTILINE)


def _rate_from_file(name: str, folder: Path | None) -> Any:
    from tariffs.rules.standard import urdb

    if folder is None:
        raise Refused("terms.rate names a file, but this case must carry its own rate.")
    try:
        return urdb.read(_read_bytes(folder / name))
    except Refused as refusal:
        raise Refused(f"terms.rate ({name}): {refusal}") from None


def _header_of(document: Mapping[str, Any]) -> tuple[_Header, Rule, ZoneInfo]:
    if not isinstance(document.get("timezone"), str):
        raise Refused('The case needs a time zone, such as timezone = "America/Chicago".')
    zone = zone_named(document["timezone"])
    header = _Header.read(document, zone)
    rule = rule_named(header.rule)
    if rule.calculate is None:
        raise Refused(f"Negawatt keeps contracts under {rule.code}, but does not calculate its bills.")
    if header.revision and header.revision > rule.revision:
        raise Refused(f"The case needs revision {header.revision} of {rule.code}. Upgrade Negawatt to calculate it.")
    if header.interruptions and not rule.takes_interruptions:
        raise Refused(f"The rule {rule.code} takes no interruptions.")
    if not rule.billing and (header.cycle_days or header.changes or header.riders or header.adjustments):
        raise Refused(f"The rule {rule.code} is no bill, so it takes no cycle_days, changes, riders or adjustments.")
    if header.cycle_days and header.cycle_days < len(header.period.days(zone)):
        raise Refused("cycle_days cannot be fewer than the days of the period.")
    last_month = header.period.days(zone)[-1].replace(day=1)
    if header.billing_month and not 0 <= (header.billing_month.replace(day=1) - last_month).days <= 31:
        raise Refused("billing_month must be the month of the period's last day, or the month after it.")
    return header, rule, zone


def _case(header: _Header, rule: Rule, zone: ZoneInfo) -> Case:
    terms = header.terms
    parameters = header.parameters
    changes = []
    first = rule.terms.read(terms, zone, "terms"), rule.parameters.read(parameters, zone, "parameters")
    for change in header.changes:
        terms = terms | change.terms
        parameters = parameters | change.parameters
        terms = {name: value for name, value in terms.items() if name not in change.unset}
        read = (
            rule.terms.read(terms, zone, "changes.terms"),
            rule.parameters.read(parameters, zone, "changes.parameters"),
        )
        changes.append(Change(change.first_date, *read))
    return Case(
        rule.code,
        zone,
        header.period,
        *first,
        interruptions=header.interruptions,
        cycle_days=header.cycle_days,
        changes=changes,
        riders=header.riders,
        adjustments=header.adjustments,
        revision=header.revision,
        billing_month=header.billing_month,
    )


def case_of(document: Mapping[str, Any], series: Mapping[str, Series], premises: Sequence[Series]) -> Case:
    """The way back from `document_of`."""
    return replace(_case(*_header_of(document)), series=series, premises=premises)


def _differences(before: Declared, after: Declared) -> dict[str, Any]:
    return after.model_dump(
        include={name for name, value in after if value != getattr(before, name)}, exclude_none=True
    )


def document_of(case: Case) -> dict[str, Any]:
    """All but the series, with every parameter value, so that it always gives the same cents."""
    steps = pairwise([Change(date.min, case.terms, case.parameters), *case.changes])
    document = {
        "rule": case.rule,
        "revision": case.revision or rule_named(case.rule).revision,
        "timezone": case.zone.key,
        "start": case.period.start,
        "end": case.period.end,
        "cycle_days": case.cycle_days,
        "billing_month": case.billing_month,
        "terms": case.terms.model_dump(exclude_defaults=True),
        "parameters": case.parameters.model_dump(exclude_none=True),
        "changes": [
            {
                "first_date": new.first_date,
                "terms": _differences(old.terms, new.terms),
                "parameters": _differences(old.parameters, new.parameters),
                "unset": [name for name, value in new.terms if value is None and getattr(old.terms, name) is not None]
                or None,
            }
            for old, new in steps
        ],
        **{
            name: [each.model_dump(exclude_defaults=True) for each in getattr(case, name)]
            for name in ("interruptions", "riders", "adjustments")
        },
    }
    return {key: _localized(value, case.zone) for key, value in document.items() if value}


def write_case(case: Case, comment: str = "") -> str:
    document = document_of(case) | ({"series": case_series.write_all(case)} if case.series else {})
    heading = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in comment.splitlines())
    return heading + tomli_w.dumps(document, multiline_strings=True)


def _localized(value: Any, zone: ZoneInfo) -> Any:
    if isinstance(value, dict):
        return {str(key): _localized(each, zone) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [each if type(each) is int else _localized(each, zone) for each in value]
    return value.astimezone(zone) if isinstance(value, datetime) else value
