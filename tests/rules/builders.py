"""Small made-up cases. The usual event is Tuesday 2025-07-15, 14:00 to 15:00, at a site whose baseline is 5,000 kW."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np

from common.times import QUARTER_HOUR, Period, instant
from metering.series import MICRO, Series
from tariffs.rules.base import Case, Interruption
from tariffs.rules.power_exchange.declarations import Parameters, Terms

ZONE = ZoneInfo("America/Chicago")


def at(text):
    """A local time. A bare clock time is on the day of the usual event."""
    return instant(datetime.fromisoformat(text if len(text) > 5 else f"2025-07-15T{text}"), ZONE)


def span(start, end):
    return {"start": at(start), "end": at(end)}


def july(day):
    return date(2025, 7, day)


def series_kw(start, demands_kw, minutes=15):
    """None is a gap."""
    values = [Fraction(kw or 0) * MICRO * minutes / 60 for kw in demands_kw]
    assert all(value.denominator == 1 for value in values)
    known = np.array([kw is not None for kw in demands_kw])
    return Series.of(start, minutes, np.array([int(value) for value in values], np.int64), known)


def load_of(first, last, kw_at):
    """Whole local days, with `kw_at(local time)` in each quarter hour."""
    period = Period.of_days(first, last, ZONE)
    return series_kw(period.start, [kw_at(start.astimezone(ZONE)) for start in period.starts()])


def july_load(daily_kw=None, changes=None):
    """1 to 15 July, flat within each day: 5,000 kW unless `daily_kw` gives that day, or `changes` that interval."""
    changed = {at(text): kw for text, kw in (changes or {}).items()}
    return load_of(july(1), july(15), lambda local: changed.get(local, (daily_kw or {}).get(local.day, 5000)))


def case_of(load, period=None, *, interruptions=(), parameters=None, **terms):
    terms = {"nomination_kw": 1000, "price": "0.50"} | terms
    if "reference_intervals" not in terms:
        terms.setdefault("negotiated_shape_kw", [5000] * 24)
    return Case(
        "wps-ope",
        ZONE,
        period or Period(at("14:00"), at("15:00")),
        Terms.read(terms, ZONE),
        Parameters.read(parameters or {}, ZONE),
        {"load": load},
        [Interruption.read({"kind": "capacity"} | each, ZONE) for each in interruptions],
    )


def event(demands_kw, start="14:00", **terms):
    """A case that lasts as long as `demands_kw`."""
    period = Period(at(start), at(start) + len(demands_kw) * QUARTER_HOUR)
    return case_of(series_kw(period.start, demands_kw), period, **terms)


def earlier(nomination_kw, baseline_kw=5000, start="14:00", end="15:00"):
    return span(start, end) | {"nomination_kw": nomination_kw, "negotiated_shape_kw": [baseline_kw] * 24}


def amounts(statement):
    return {line.code: str(line.amount) for line in statement.lines}


def thousandths(count):
    return Decimal(count).scaleb(-3)


REFERENCES = [at("10:00"), at("10:15")]
