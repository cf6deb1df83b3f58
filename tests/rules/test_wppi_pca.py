from fractions import Fraction as F

import pytest
from hypothesis import given

from common.errors import Refused
from tariffs.cases.statements import calculate
from tests.rules import alone

USUAL = {
    "budgeted_demand_kw": 1100,
    "actual_demand_kw": 1000,
    "prior_demand_kw": 1000,
    "prior_budgeted_cost": 20_000,
    "prior_actual_cost": 20_000,
    "fund": 500,
    "prior_energy_cost": 3500,
    "prior_kwh": 100_000,
}


def case(period=alone.JUNE, **terms):
    return alone.case_of("wppi-pca", period, {}, USUAL | terms)


@pytest.mark.parametrize(("day", "dca1"), [("2025-06-30", "2.312"), ("2025-07-01", "2.712"), ("2025-10-01", "2.112")])
def test_dca1_rests_on_the_demand_rates_of_the_periods_last_day(day, dca1):
    facts = calculate(case(alone.days("2025-06-02", day))).facts
    assert (str(facts["dca1"]), str(facts["eca"])) == (dca1, "0.00151")


@pytest.mark.parametrize(
    ("cost", "dca2", "fund"),
    [(20_400, "0.4", 500), (21_200, "1", 300), (21_500, "1", 0), (21_501, "1.501", 500), (18_000, "-1", 1500)],
)
def test_the_fund_takes_what_lies_beyond_five_percent_if_it_can_take_it_all(cost, dca2, fund):
    facts = calculate(case(prior_actual_cost=cost)).facts
    assert (facts["dca2"], facts["fund"]) == (F(dca2), fund)


@pytest.mark.parametrize("name", ["actual_demand_kw", "prior_demand_kw", "prior_kwh"])
def test_a_divisor_of_zero_is_refused(name):
    with pytest.raises(Refused, match=name):
        case(**{name: 0})


def test_a_case_with_no_series_travels():
    alone.check_travels_and_explains(case())


@given(alone.SEEDS)
def test_the_factors_agree_with_the_sheets_four_branches(random):
    terms = {name: usual * 900 + alone.decimal(random, usual * 200, 2) for name, usual in USUAL.items()}
    budgeted, actual, prior_kw, budget, cost, fund, energy_cost, kwh = map(F, terms.values())
    x = cost - budget
    if cost / budget < F("0.95"):
        x = -budget / 20
    elif cost / budget > F("1.05") and fund - (cost - budget * F("1.05")) >= 0:
        x = budget / 20
    assert calculate(case(**terms)).facts == {
        "dca1": alone.to_places((budgeted - actual) * F("23.118") / actual, 3),
        "dca2": alone.to_places(x / prior_kw, 3),
        "eca": alone.to_places(energy_cost / kwh - F("0.03349"), 5),
        "fund": alone.to_places(fund + x - (cost - budget), 2),
        "estimated": False,
    }
