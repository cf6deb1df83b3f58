"""Terms that hold for part of an event, and finding the one that holds in an interval."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import TypeVar

from common.errors import Refused
from common.times import QUARTER_HOUR, Period
from metering.series import Series
from tariffs.rules.base import Case
from tariffs.rules.terms import NonNegative, Number, Span

SpanT = TypeVar("SpanT", bound=Span)
Value = TypeVar("Value")


class Level(Span):
    kw: Number


class Price(Span):
    price: NonNegative


class LeftOut(Span):
    """Time that is not judged: it earns nothing and costs nothing."""

    reason: str = ""


def load_of(case: Case) -> Series:
    """A case that leaves nothing to judge needs no readings, so they are asked for only here."""
    if "load" not in case.series:
        raise Refused("series.load is required.")
    return case.series["load"]


def covering(spans: Iterable[SpanT], moment: datetime) -> SpanT | None:
    return next((span for span in spans if span.start <= moment < span.end), None)


def judged_starts(period: Period, left_out: Iterable[LeftOut]) -> list[datetime]:
    return [start for start in period.starts() if not covering(left_out, start)]


def runs(values: Mapping[datetime, Value]) -> list[tuple[Period, Value]]:
    """Each unbroken run of quarter hours that have one value. `values` is by the start of each."""
    found: list[tuple[Period, Value]] = []
    for start, value in sorted(values.items()):
        first = start
        if found and (found[-1][0].end, found[-1][1]) == (start, value):
            first = found.pop()[0].start
        found.append((Period(first, start + QUARTER_HOUR), value))
    return found


def joined(starts: Iterable[datetime]) -> list[Period]:
    """The fewest periods that hold just these quarter hours."""
    return [period for period, _ in runs(dict.fromkeys(starts))]


def written(values: Mapping[datetime, object], name: str) -> list[dict[str, object]]:
    """The runs as a case's terms hold them, with the value under `name`."""
    return [{"start": period.start, "end": period.end, name: value} for period, value in runs(values)]


def described(left_out: Iterable[LeftOut]) -> list[dict[str, object]]:
    """For a statement's workings."""
    return [span.model_dump() for span in left_out]
