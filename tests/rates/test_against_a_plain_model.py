"""The rule against a slow model that walks the intervals in fractions, and shares no code with it."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from metering.series import Series
from tariffs.cases.statements import calculate
from tests.rates.cases import case_of, interruption
from tests.world import CHICAGO, at

HOLIDAYS = {date(2025, 7, 4), date(2025, 12, 25), date(2026, 1, 1)}
FIRST_DAYS = [date(2025, 3, 8), date(2025, 5, 30), date(2025, 7, 3), date(2025, 10, 31), date(2025, 12, 30)]
BANDS = ["on_peak", "mid_peak", "off_peak"]


def figures(low, high, places):
    return st.integers(low * 10**places, high * 10**places).map(lambda units: Decimal(units).scaleb(-places))


ratchets = st.none() | st.fixed_dictionaries(
    {"percent": figures(1, 100, 1), "months": st.integers(1, 14)},
    optional={"in_months": st.lists(st.integers(1, 12), min_size=1, unique=True).map(sorted)},
)


@st.composite
def priced(draw, highest_limit):
    limits = sorted(draw(st.sets(figures(1, highest_limit, 1), max_size=2)))
    return {"name": "P", "tiers": [{"price": draw(figures(-1, 20, 7)), "up_to": each} for each in [*limits, None]]}


@st.composite
def time_of_use(draw, is_demand):
    periods = draw(st.lists(priced(4000 if is_demand else 200_000), min_size=1, max_size=4))
    if is_demand:
        periods = [each | {"band": draw(st.sampled_from(BANDS)), "ratchet": draw(ratchets)} for each in periods]
    weekday, weekend = np.random.default_rng(draw(st.integers(0, 999))).integers(0, len(periods), (2, 12, 24)).tolist()
    return {"periods": periods, "weekday": weekday, "weekend": weekend}


rates = st.fixed_dictionaries(
    {
        "fixed_charge": figures(1, 900, 4),
        "fixed_per": st.sampled_from(["month", "day"]),
        "demand_window_minutes": st.sampled_from([15, 30, 60]),
        "energy": time_of_use(False),
    },
    optional={
        "tou_demand": time_of_use(True),
        "flat_demand": st.fixed_dictionaries(
            {
                "seasons": st.lists(priced(4000), min_size=2, max_size=2),
                "months": st.just([0, 1] * 6),
                "ratchet": ratchets,
            }
        ),
        "reactive_charge": figures(0, 2, 3),
        "minimum_charge": figures(0, 3_000_000, 2),
        "interruptible": st.fixed_dictionaries(
            {"credit_per_kw": figures(1, 9, 3), "buy_through": st.sampled_from([None, "in_place", "on_top"])}
        ),
    },
)
history = st.lists(figures(0, 9000, 3), max_size=14)
all_terms = st.fixed_dictionaries(
    {"holidays_off_peak": st.booleans(), "firm_kw": figures(0, 2000, 1), "prior_demands_kw": history}
    | {f"prior_{band}_demands_kw": history for band in BANDS}
)


def to_cents(value):
    return Fraction(floor(abs(value) * 100 + Fraction(1, 2)), 100) * (1 if value > 0 else -1)


def through(period, quantity):
    cost, below = 0, 0
    for tier in period["tiers"]:
        top = min(quantity, Fraction(tier["up_to"] or quantity))
        cost, below = cost + (top - below) * Fraction(tier["price"]), top
    return cost


def with_ratchet(kw, ratchet, prior, month):
    for earlier in prior[::-1][: ratchet["months"]] if ratchet else []:
        month = month - 1 or 12
        if month in ratchet.get("in_months", [month]):
            kw = max(kw, Fraction(earlier) * Fraction(ratchet["percent"]) / 100)
    return kw


def model(rate, terms, starts, kwhs, kvarhs, called, cycle_days):
    def place(charge, start):
        local = start.astimezone(CHICAGO)
        is_weekend = local.weekday() > 4 or (terms["holidays_off_peak"] and local.date() in HOLIDAYS)
        return charge["weekend" if is_weekend else "weekday"][local.month - 1][local.hour]

    days = sorted({start.astimezone(CHICAGO).date() for start in starts})
    month, share, firm = days[-1].month, Fraction(len(days), cycle_days or len(days)), Fraction(terms["firm_kw"])
    lines, used = defaultdict(Fraction), defaultdict(Fraction)
    lines["fixed"] = Fraction(rate["fixed_charge"]) * (len(days) if rate["fixed_per"] == "day" else share)
    how = rate.get("interruptible", {}).get("buy_through")
    for start, kwh in zip(starts, kwhs, strict=True):
        above = max(kwh - firm / 4, 0) if how and called.start <= start < called.end else 0
        lines["buy_through"] += above * Fraction(called.price)
        used[place(rate["energy"], start)] += max(kwh, 0) - (above if how == "in_place" else 0)
    if total := sum(used.values()):
        lines["energy"] = sum(kwh / total * through(rate["energy"]["periods"][p], total) for p, kwh in used.items())
    size = rate["demand_window_minutes"] // 15
    kws, kvars = ([max(sum(v[n : n + size]) * 4 / size, 0) for n in range(0, len(v), size)] for v in (kwhs, kvarhs))
    if charge := rate.get("tou_demand"):
        for p, period in enumerate(charge["periods"]):
            if within := [kw for start, kw in zip(starts[::size], kws, strict=True) if place(charge, start) == p]:
                kw = with_ratchet(max(within), period["ratchet"], terms[f"prior_{period['band']}_demands_kw"], month)
                lines["tou_demand"] += through(period, kw) * share
    highest = max(kws)
    if charge := rate.get("flat_demand"):
        highest = with_ratchet(highest, charge["ratchet"], terms["prior_demands_kw"], month)
        lines["flat_demand"] = through(charge["seasons"][charge["months"][month - 1]], highest) * share
    lines["reactive"] = max(kvars) * Fraction(rate.get("reactive_charge", 0)) * share
    if "interruptible" in rate:
        lines["interruptible_credit"] = (
            -max(highest - firm, 0) * Fraction(rate["interruptible"]["credit_per_kw"]) * share
        )
    lines = {code: to_cents(amount) for code, amount in lines.items()}
    if rate.get("minimum_charge"):
        lines["minimum"] = max(to_cents(Fraction(rate["minimum_charge"]) * share) - sum(lines.values()), 0)
    return {code: amount for code, amount in lines.items() if amount}


@settings(max_examples=150)
@given(
    rate=rates,
    terms=all_terms,
    first=st.sampled_from(FIRST_DAYS),
    days=st.integers(1, 4),
    cycle_days=st.sampled_from([None, 31]),
    kwh_range=st.sampled_from([(0, 800), (-300, 800), (-300, 0), (0, 250_000)]),
    seed=st.integers(0, 999),
)
def test_the_rule_agrees_with_the_model_and_its_lines_add_up(rate, terms, first, days, cycle_days, kwh_range, seed):
    span = (f"{first}T00:00", f"{first + timedelta(days=days)}T00:00")
    start, step = at(span[0]), timedelta(minutes=15)
    starts = [start + n * step for n in range((at(span[1]) - start) // step)]
    micros = np.random.default_rng(seed).integers(*(each * 10**6 for each in kwh_range), (2, len(starts)))
    load, reactive = (Series.of(start, 15, values) for values in micros)
    called = interruption(f"{first}T13:15", f"{first}T17:00", "0.731")
    case = case_of(rate, load, span=span, reactive=reactive, interruptions=[called], cycle_days=cycle_days, **terms)

    statement = calculate(case)

    kwhs, kvarhs = ([Fraction(value, 10**6) for value in values] for values in micros.tolist())
    expected = model(rate, terms, starts, kwhs, kvarhs, called, cycle_days)
    assert {line.code: Fraction(line.amount) for line in statement.lines if line.amount} == expected
    assert statement.total == sum(expected.values())
    for line in statement.lines:
        behind = line.behind()
        assert line.clause
        assert all(len(row) == len(behind.columns) for row in behind.rows)
        if line.code in ("energy", "buy_through") or (line.code.endswith("_demand") and not cycle_days):
            assert to_cents(sum(row[-1] for row in behind.rows)) == line.amount
