"""Made-up cases and contracts for the market-price riders, and the plain arithmetic that their models share."""

import random
from dataclasses import replace
from datetime import date
from fractions import Fraction
from math import floor

import numpy as np
from hypothesis import strategies as st

from common.times import HOUR, Period
from metering.series import MICRO, Series
from negawatt.demo.terms_riders import TERMS
from tariffs.cases import casefiles, packing, statements
from tariffs.rules import rule_named
from tariffs.rules.base import Case, Interruption
from tariffs.rules.billing_inputs import Context
from tariffs.rules.contract_rules import Application, Party
from tests.rules.builders import ZONE

_ALL_HOURS = [[0] * 24] * 12
# $100 a month, $0.05 a kWh and $10 a kW.
RATE = {
    "fixed_charge": 100,
    "energy": {
        "periods": [{"name": "All", "tiers": [{"price": "0.05"}]}],
        "weekday": _ALL_HOURS,
        "weekend": _ALL_HOURS,
    },
    "flat_demand": {"seasons": [{"name": "All year", "tiers": [{"price": 10}]}]},
}
TUESDAY, SPRING, AUTUMN = date(2025, 7, 15), date(2025, 3, 9), date(2025, 11, 2)
JULY = Period.of_days(date(2025, 7, 1), date(2025, 7, 31), ZONE)
SEEDS = st.integers(0, 2**32)
# Three days each: around both clock changes, a holiday and the turn of a year.
PERIODS = st.sampled_from(
    [
        Period.of_days(date(2025, 3, 8), date(2025, 3, 10), ZONE),
        Period.of_days(date(2025, 11, 1), date(2025, 11, 3), ZONE),
        Period.of_days(date(2025, 7, 3), date(2025, 7, 5), ZONE),
        Period.of_days(date(2025, 12, 31), date(2026, 1, 2), ZONE),
    ]
)


def day(which=TUESDAY):
    return Period.of_day(which, ZONE)


def _series(period, minutes, value, scale):
    at = value if callable(value) else lambda _: value
    values = [at(start.astimezone(ZONE)) for start in period.starts(HOUR * minutes / 60)]
    micros = [int(Fraction(each or 0) * scale) for each in values]
    return Series.of(period.start, minutes, np.array(micros, np.int64), np.array([v is not None for v in values]))


def kw(period, value, minutes=15):
    """`value` is a number, or a function of local time. None is a gap."""
    return _series(period, minutes, value, Fraction(MICRO * minutes, 60))


def usd_per_mwh(period, value):
    return _series(period, 60, value, MICRO)


def estimated(series):
    return replace(series, estimated=series.known.copy())


def random_inputs(seed, period):
    """Quarter-hour kWh with exports, and hourly $/kWh with negative prices: as fractions, and as series."""
    chance, hours = random.Random(seed), period.minutes // 60
    load = [chance.randint(-1000 * MICRO, 6000 * MICRO) for _ in range(4 * hours)]
    prices = [chance.randint(-80 * MICRO, 300 * MICRO) for _ in range(hours)]
    series = {
        "load": Series.of(period.start, 15, np.array(load)),
        "prices": Series.of(period.start, 60, np.array(prices)),
    }
    return [Fraction(each, MICRO) for each in load], [Fraction(each, 1000 * MICRO) for each in prices], series


def to_cents(value):
    return Fraction(floor(abs(value) * 100 + Fraction(1, 2)), 100) * (-1 if value < 0 else 1)


def case_of(code, period, series, terms, interruptions=(), **more):
    rule = rule_named(code)
    called = [Interruption.read({"kind": "capacity"} | each, ZONE) for each in interruptions]
    return Case(code, ZONE, period, rule.terms.read(terms, ZONE), rule.parameters(), series, called, **more)


def owed(case):
    return {line.code: Fraction(line.amount) for line in statements.calculate(case).lines if line.amount}


def dollars(**amounts):
    return {code.replace("base_", "base."): Fraction(value) for code, value in amounts.items() if Fraction(value)}


def check_round_trips(case):
    statement = statements.calculate(case)
    for again in (casefiles.parse_case(casefiles.write_case(case)), packing.unpack(packing.pack(case))):
        assert statements.calculate(again) == statement


def check_explains_itself(case):
    for line in statements.calculate(case).lines:
        behind = line.behind()
        assert line.clause
        assert behind.text
        assert all(len(row) == len(behind.columns) for row in behind.rows)
        if "Amount ($)" in behind.columns and line.unit == "kWh":
            assert to_cents(sum(Fraction(row[-1]) for row in behind.rows)) == line.amount


def party(code, first="2025-01-01", last=None, customer=1, **terms):
    contract = rule_named(code).contract.read(TERMS[code]["contract"] | terms, ZONE)
    return Party(contract, date.fromisoformat(first), last and date.fromisoformat(last), customer)


def unmet(code, applicant, others=(), earlier=(), today="2024-12-01"):
    """The field of each condition that fails."""
    rule = rule_named(code)
    application = Application(applicant, date.fromisoformat(today), rule.parameters(), others, earlier)
    return [each.field for each in rule.contract_rules.conditions(application)]


def ask(code, what, contract, today, *more):
    rule = rule_named(code)
    return getattr(rule.contract_rules, what)(contract, rule.parameters(), date.fromisoformat(today), *more)


def deadline_days(code, contract, today):
    return [str(each.day) for each in ask(code, "deadlines", contract, today)]


def gathered(code, baseline=None, period=JULY, contract=None, **more):
    """The demo's figures as a bill's terms."""
    rule, demo = rule_named(code), TERMS[code]
    signed = party(code, **(contract or {}))
    values = dict(signed.contract) | dict(rule.billing.standing.read(demo["standing"], ZONE))
    values |= dict(rule.billing.monthly.read(demo["monthly"](period, ZONE), ZONE)) | {"rate": RATE} | more
    context = Context(
        signed.contract, signed.first_date, period, ZONE, TUESDAY, baseline, lambda c: rule_named(c).parameters()
    )
    return {name: v for name, v in rule.billing.prepare(values, context).items() if name in rule.terms.model_fields}
