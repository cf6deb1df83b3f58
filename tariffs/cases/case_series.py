"""The series of a case file: in files beside it, or inside it."""

from collections.abc import Mapping
from dataclasses import fields
from math import gcd
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import StrictInt, create_model, field_validator

from common.errors import Refused
from common.times import Period
from metering import readers, series_csv
from metering.series import INTERVALS_MINUTES, Series, add
from tariffs.rules.base import Case, Rule
from tariffs.rules.terms import Declared

_MOST_SUMMED_INTERVALS = 50_000_000


class _File(Declared):
    file: str

    @field_validator("file")
    @classmethod
    def _can_name_a_file(cls, file: str) -> str:
        if not file or any(character < " " for character in file):
            raise ValueError("Give a file name.")
        return file


_OPTIONS: dict[str, Any] = {option.name: (str | None, None) for option in fields(readers.Options)}
_FileSource = create_model("_FileSource", __base__=_File, **_OPTIONS)


class _InlineSource(Declared):
    interval_minutes: StrictInt
    rows: str

    @field_validator("interval_minutes")
    @classmethod
    def _divides_the_hour(cls, minutes: int) -> int:
        if minutes not in INTERVALS_MINUTES:
            raise ValueError("An interval must divide the hour.")
        return minutes


def is_price(name: str) -> bool:
    return name.endswith("prices")


def read_all(
    rule: Rule, given: Mapping[str, Any], zone: ZoneInfo, folder: Path | None
) -> tuple[dict[str, Series], list[Series]]:
    """The series by name, and the parts of `load` if the rule keeps premises apart.

    Where every file of `load` has kVArh, their sum is the series `reactive`.
    """
    known = [*rule.series, *rule.optional_series]
    if unknown := sorted(given.keys() - set(known)):
        raise Refused(f"series.{unknown[0]} is unknown. The rule {rule.code} takes {', '.join(known) or 'none'}.")
    series = {}
    premises = []
    for name in known:
        if not given.get(name):
            if name in rule.series:
                raise Refused(f"series.{name} is required.")
            continue
        sources = given[name] if isinstance(given[name], list) else [given[name]]
        read = [_read_one(f"series.{name}", source, zone, folder) for source in sources]
        parts = [part for part, _ in read]
        reactive = [each for _, each in read if each is not None]
        if name in rule.spreads:
            finest = gcd(*(part.interval_minutes for part in parts))
            parts = [part.spread(finest) for part in parts]
        series[name] = _sum(name, parts)
        if name == "load":
            premises = parts if rule.keeps_premises else []
            if "reactive" in known and len(reactive) == len(parts):
                series["reactive"] = _sum(name, reactive)
    return series, premises


def _sum(name: str, parts: list[Series]) -> Series:
    # The sum is laid out over the span of all its parts, so one mistyped year could fill the memory.
    minutes = Period.spanning([part.period for part in parts]).minutes
    if len(parts) > 1 and sum(minutes // part.interval_minutes for part in parts) > _MOST_SUMMED_INTERVALS:
        raise Refused(f"series.{name} spans too long a time to be summed. Check the dates of its parts.")
    return add(parts)


def _read_one(name: str, given: Any, zone: ZoneInfo, folder: Path | None) -> tuple[Series, Series | None]:
    if isinstance(given, dict) and given.keys() & _InlineSource.model_fields.keys():
        inline = _InlineSource.read(given, zone, name)
        try:
            return series_csv.parse(inline.rows, inline.interval_minutes), None
        except Refused as refusal:
            raise Refused(f"{name}: {refusal}") from None
    if not isinstance(given, str | dict):
        raise Refused(f"{name}: Give a file name, a table, or a list of them.")
    source = _FileSource.read({"file": given} if isinstance(given, str) else given, zone, name)
    if folder is None:
        raise Refused(f"{name} names a file, but this case must carry its own readings.")
    try:
        options = readers.Options(**{"timezone": zone.key} | source.model_dump(exclude={"file"}, exclude_none=True))
        contents = readers.read_path(folder / source.file, options)
        return (contents.prices(), None) if is_price(name) else (contents.net_load(), contents.reactive())
    except Refused as refusal:
        hint = ""
        if refusal.field in _OPTIONS:
            hint = f' Give it as {name} = {{ file = "{source.file}", {refusal.field} = "..." }}.'
        raise Refused(f"{name} ({source.file}): {refusal}{hint}") from None


def write_all(case: Case) -> dict[str, Any]:
    """A series with nothing known in it is left out: the calculation cannot have needed it."""

    def inline(name: str, series: Series) -> dict[str, Any]:
        heading = "usd_per_mwh" if is_price(name) else "kvarh" if name == "reactive" else "kwh"
        return {"interval_minutes": series.interval_minutes, "rows": series_csv.write(series, case.zone, heading)}

    written: dict[str, Any] = {name: inline(name, series) for name, series in case.series.items() if series.count}
    return written | ({"load": [inline("load", each) for each in case.premises]} if case.premises else {})
