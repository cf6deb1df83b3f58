"""Cases, and the pieces of a plain model in fractions, for the tariffs that bill without a base rate."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal, localcontext
from fractions import Fraction
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
from hypothesis import strategies as st

from common.times import DAY, MINUTE, Period, instant
from metering.series import MICRO, Series, add
from negawatt.demo.terms_alone import TERMS
from tariffs.cases import casefiles, packing, statements
from tariffs.rules import rule_named
from tariffs.rules.base import Case
from tariffs.rules.billing_inputs import Context
from tariffs.rules.contract_rules import Application, Party

ZONE = ZoneInfo("America/Chicago")
SEEDS = st.integers(0, 2**32).map(Random)


def days(first, last=None):
    return Period.of_days(date.fromisoformat(first), date.fromisoformat(last or first), ZONE)


JUNE, MARCH, NOVEMBER = (
    days("2025-06-01", "2025-06-30"),
    days("2025-03-01", "2025-03-31"),
    days("2025-11-01", "2025-11-30"),
)
CLOCK_CHANGES = [(MARCH, 743), (NOVEMBER, 721)]


def at(text):
    return instant(datetime.fromisoformat(text), ZONE)


def level(period, value, changes=None, minutes=15):
    """A steady kW, or with 60 minutes a price. `changes` gives other values by local start, and None is a gap."""
    changed = {at(text): each for text, each in (changes or {}).items()}
    values = [changed.get(start, value) for start in period.starts(minutes * MINUTE)]
    micro = [int(Decimal(each or 0) * MICRO * minutes / 60) for each in values]
    return Series.of(period.start, minutes, np.array(micro), np.array([each is not None for each in values]))


def hourly(period, value, changes=None):
    return level(period, value, changes, 60)


def estimated(series):
    return replace(series, estimated=np.arange(len(series)) == 5)


def case_of(code, period, series, terms, parameters=None, **rest):
    rule, series = rule_named(code), {name: each for name, each in series.items() if each is not None}
    if isinstance(series.get("load"), list):
        rest["premises"], series["load"] = series["load"], add(series["load"])
    return Case(
        code, ZONE, period, rule.terms.read(terms, ZONE), rule.parameters.read(parameters or {}, ZONE), series, **rest
    )


def amounts(statement):
    return {line.code: Fraction(line.amount) for line in statement.lines if line.amount}


def dollars(**lines):
    return {code: Fraction(amount) for code, amount in lines.items()}


def behind(statement, code):
    return next(line for line in statement.lines if line.code == code).behind()


def check_travels_and_explains(case):
    statement = statements.calculate(case)
    for copy in (casefiles.parse_case(casefiles.write_case(case)), packing.unpack(packing.pack(case))):
        assert statements.as_json(copy, statements.calculate(copy)) == statements.as_json(case, statement)
    for line in statement.lines:
        opened = line.behind()
        assert line.clause
        assert opened.text
        assert all(len(row) == len(opened.columns) for row in opened.rows)


def party(code, first="2021-01-01", last=None, **changes):
    contract = rule_named(code).contract.read(TERMS[code]["contract"] | changes, ZONE)
    return Party(contract, date.fromisoformat(first), last and date.fromisoformat(last), 1)


def unmet(code, applicant, others=(), earlier=(), **parameters):
    """The fields at fault, on applying on the contract's first day."""
    rule = rule_named(code)
    application = Application(applicant, applicant.first_date, rule.parameters(**parameters), others, earlier)
    found = rule.contract_rules.conditions(application)
    assert all(each.message.endswith(").") for each in found)
    return [each.field for each in found]


def deadlines(code, whose, today):
    rule = rule_named(code)
    return [
        str(each.day) for each in rule.contract_rules.deadlines(whose, rule.parameters(), date.fromisoformat(today))
    ]


def earliest_end(code, whose, today):
    rule = rule_named(code)
    day = rule.contract_rules.earliest_end(whose, rule.parameters(), date.fromisoformat(today))
    return day and str(day)


def gathered(code, period=JUNE, *, site_monthly=None, parameters=None, **contract):
    """The demo's terms, put together by name from nothing but the rule's declarations."""
    rule, demo, whose = rule_named(code), TERMS[code], party(code, **contract)
    billing, values = rule.billing, dict(whose.contract)
    for table, entered in (
        (billing.standing, demo["standing"]),
        (billing.monthly, demo["monthly"](period, ZONE)),
        (billing.site_monthly, demo["site_monthly"](period, ZONE) | (site_monthly or {})),
    ):
        assert not values.keys() & table.model_fields.keys()
        values |= dict(table.read(entered, ZONE))
    assert all(
        info.title
        for table in (rule.contract, rule.parameters, billing.standing, billing.monthly, billing.site_monthly)
        for info in table.model_fields.values()
    )
    assert {*billing.sources.values(), *billing.history} <= rule.contract.model_fields.keys()
    if billing.prepare:

        def parameters_of(name):
            return rule_named(name).parameters(**(parameters or {}).get(name, {}))

        context = Context(whose.contract, whose.first_date, period, ZONE, date(2025, 7, 3), None, parameters_of)
        values = billing.prepare(values, context)
    return {name: value for name, value in values.items() if name in rule.terms.model_fields}


def check_demo(code, series):
    rule, statement = rule_named(code), statements.calculate(case_of(code, JUNE, series, gathered(code)))
    assert not unmet(code, party(code, "2026-01-01"), **TERMS[code]["parameters"])
    assert statement.total > 0
    assert {each.fact for each in rule.billing.history.values()} <= statement.facts.keys()
    assert statement.quantities.keys() == {"kwh", "demand_kw", *rule.billing.quantities}


def some_days(random):
    """A few days around a clock change, a month's end or a holiday. July 4, 2026 is a Saturday."""
    first = date.fromisoformat(
        random.choice(["2025-03-07", "2025-10-31", "2025-05-30", "2026-07-01", "2025-09-28", "2025-12-24"])
    )
    return Period.of_days(first, first + random.randint(2, 4) * DAY, ZONE)


def noise(random, period, low, high, minutes=15):
    values = [random.randint(low * MICRO, high * MICRO) for _ in period.starts(minutes * MINUTE)]
    return Series.of(period.start, minutes, np.array(values))


def decimal(random, high, places):
    return Decimal(random.randint(0, int(high * 10**places))).scaleb(-places)


def blocks(series, minutes):
    """Each block's sum, by its start."""
    sums = defaultdict(Fraction)
    for start, value in zip(series.period.starts(series.step), series.values.tolist(), strict=True):
        sums[start - start.minute % minutes * MINUTE] += Fraction(value, MICRO)
    return sums


def to_places(value, places):
    return int(abs(value) * 10**places + Fraction(1, 2)) * Fraction(1 if value > 0 else -1, 10**places)


def root(value):
    with localcontext(prec=50):
        return to_places(Fraction((Decimal(value.numerator) / value.denominator).sqrt()), 3)


def in_cents(**lines):
    return {code: to_places(amount, 2) for code, amount in lines.items() if to_places(amount, 2)}
