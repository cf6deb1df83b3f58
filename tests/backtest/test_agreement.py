"""The back-test's floats against the exact rules that settle."""

from datetime import date
from decimal import Decimal

import pytest

from baselines.methods import reference
from baselines.methods.backtest import Figures, Setup, payments, run
from common.times import QUARTER_HOUR
from tariffs.rules import dollars_for_power as rule
from tariffs.rules import power_exchange
from tariffs.rules.base import Case
from tariffs.rules.power_exchange.offers import default_reference_intervals
from tests.backtest.loads import cthi_of, noisy
from tests.rules.builders import ZONE, case_of

EVENTS = [{}, {"start": "00:30", "end": "24:00", "notice_minutes": 1400}, {"start": "15:00", "notice_minutes": 0}]


def assert_agree(statement, trial, code, pay, setup):
    assert trial.baselines_kw[code] == pytest.approx([float(kw) for kw in statement.facts["baseline_kw"]], abs=0.0011)
    assert pay(trial.error_kw(code), setup) == pytest.approx(-float(statement.lines[0].amount), abs=0.011)


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("first", [date(2025, 2, 10), date(2025, 10, 6)], ids=["spring", "autumn"])
def test_the_weekly_shape_and_its_credit_are_those_that_settle(event, first):
    load = noisy(1, first, first + 96 * 45 * QUARTER_HOUR, gaps=3)
    setup = Setup(nomination_kw=Decimal(100), **event)
    trials = run(load, ZONE, setup).trials
    assert len(trials) > 10
    for trial in trials:
        references = default_reference_intervals(trial.event.period.start - setup.notice)
        case = case_of(load, trial.event.period, nomination_kw=100, reference_intervals=references)
        assert_agree(power_exchange.calculate(case), trial, "weekly", payments.power_exchange_usd, setup)


def test_the_fixed_shape_settles_as_a_negotiated_one():
    load, setup = noisy(2), Setup(start="00:00", end="24:00", nomination_kw=Decimal(20_000))
    for trial in run(load, ZONE, setup).trials:
        shape_kw = [str(kw) for kw in trial.baselines_kw["fixed"][::4]]
        case = case_of(load, trial.event.period, nomination_kw=20_000, negotiated_shape_kw=shape_kw)
        assert_agree(power_exchange.calculate(case), trial, "fixed", payments.power_exchange_usd, setup)


def test_the_default_figures_are_those_of_the_power_exchange():
    for name in ("margin_percent", "margin_limit_kw"):
        assert getattr(Figures(), name) == getattr(power_exchange.Parameters.read({}, ZONE), name)


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("first", [date(2024, 6, 1), date(2025, 5, 1)], ids=["five days", "alternate"])
def test_the_reference_shape_and_its_credit_are_those_that_settle(event, first):
    load, cthi, figures = noisy(3, first, gaps=3), cthi_of(3), rule.Parameters.read({}, ZONE)
    for name in ("minimum_reduction_kw", "on_peak_percent", "season"):
        assert getattr(Figures(), name) == getattr(figures, name)
    primary, substitutes = reference.rank_days(cthi, 2025, figures.season)
    took_part = [next(day for day in primary + substitutes if day.year == 2024)]
    setup = Setup(cthi=cthi, first_date=date(2025, 6, 1), event_days=took_part, **event)
    terms = {"price": setup.price, "on_peak_hours": [10, 22], "season_cthi": cthi, "participated_days": took_part}
    terms |= {"primary_days": primary, "substitute_days": substitutes}
    for trial in run(load, ZONE, setup).trials:
        called = rule.Terms.read(terms | {"notified": trial.event.period.start - setup.notice}, ZONE)
        statement = rule.calculate(Case(rule.CODE, ZONE, trial.event.period, called, figures, {"load": load}))
        assert statement.workings["is_alternate"] == (first.year == 2025)
        assert_agree(statement, trial, "reference", payments.dollars_for_power_usd, setup)
