from datetime import date
from decimal import Decimal
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

from common.errors import Refused
from common.times import Period
from metering.series import MissingData
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tests.rules import alone
from tests.rules.alone import JUNE, amounts, dollars, hourly, level

CODE = "oppd-261m"


def case(period=JUNE, kw=25_000, series=None, cycle_days=None, **terms):
    usual = {"load": level(period, kw), "reactive": level(period, 0), "prices": hourly(period, 30)}
    terms = {"voltage_kv": 161, "service_start": "2020-01-01"} | terms
    return alone.case_of(CODE, period, usual | (series or {}), terms, cycle_days=cycle_days)


def test_a_steady_month_pays_for_service_demand_and_hourly_energy():
    assert amounts(calculate(case(market_adder="0.001"))) == dollars(service=10_000, demand=561_250, energy=558_000)


@pytest.mark.parametrize(("voltage_kv", "total"), [(161, 459_000), (345, 4_500_000)])
def test_an_idle_site_pays_the_minimum_bill_and_needs_no_prices(voltage_kv, total):
    idle = case(kw=0, voltage_kv=voltage_kv, series={"prices": hourly(JUNE, None)})
    assert calculate(idle).total == total
    alone.check_travels_and_explains(idle)


def test_negative_prices_can_take_a_bill_below_the_minimum():
    assert calculate(case(kw=1000, series={"prices": hourly(JUNE, -10)})).total == 459_000 - 7200


@pytest.mark.parametrize(
    ("service_start", "kw"), [("2024-01-02", 4000), ("2024-01-01", 4375), ("2023-12-02", 4375), ("2023-12-01", 20_000)]
)
def test_power_factor_counts_after_17_whole_months_and_the_minimum_after_18(service_start, kw):
    bill = calculate(case(kw=4000, service_start=service_start, series={"reactive": level(JUNE, -3000)}))
    assert bill.facts["billing_demand_kw"] == kw


def test_the_ratchet_looks_back_11_months_and_names_the_one_that_set_it():
    bill = calculate(case(prior_demands_kw=[99_000, 0, 40_000, 0, 47_000, *[0] * 7]))
    assert (bill.facts["billing_demand_kw"], bill.facts["adjusted_demand_kw"]) == (36_000, 25_000)
    assert [row[2] for row in alone.behind(bill, "demand").rows if row[3]] == ["August 2024, at 40,000 kW"]


def test_kvarh_is_needed_only_once_power_factor_counts():
    assert calculate(case(service_start="2025-01-01", series={"reactive": None})).total
    with pytest.raises(MissingData, match="reactive series has a gap from 2025-06-01 00:00"):
        calculate(case(series={"reactive": None}))


def test_bad_input_is_refused_by_name():
    with pytest.raises(MissingData, match="prices series has a gap from 2025-06-09 03:00"):
        calculate(case(series={"prices": hourly(JUNE, 30, {"2025-06-09T03:00": None})}))
    with pytest.raises(Refused, match=r"load series cannot be used.*60 minutes long"):
        calculate(case(series={"load": hourly(JUNE, 30)}))
    with pytest.raises(Refused, match="161 or 345"):
        case(voltage_kv=69)
    with pytest.raises(Refused, match="whole hours"):
        calculate(case(Period(alone.at("2025-06-01T00:15"), JUNE.end)))


def test_an_export_is_netted_with_a_warning_and_an_estimate_is_marked():
    bill = calculate(case(series={"load": alone.estimated(level(JUNE, 100, {"2025-06-02T10:00": -300}))}))
    assert (bill.quantities["kwh"], bill.facts["estimated"]) == (71_900, True)
    assert "2025-06-02 10:00" in bill.warnings[0]


def test_a_part_cycle_prorates_service_and_demand():
    bill = calculate(case(alone.days("2025-06-16", "2025-06-30"), cycle_days=30))
    assert amounts(bill) == dollars(service=5000, demand=280_625, energy=270_000)


@pytest.mark.parametrize(("period", "hours"), alone.CLOCK_CHANGES)
def test_a_gigawatt_at_the_highest_price_is_exact_across_a_clock_change(period, hours):
    big = case(period, 1_000_000, {"prices": hourly(period, 10_000), "reactive": level(period, 750_000)})
    assert amounts(calculate(big)) == dollars(service=10_000, demand=F("22.45") * 1_093_750, energy=hours * 10**7)
    alone.check_travels_and_explains(big)


@settings(max_examples=25)
@given(alone.SEEDS)
def test_the_bill_agrees_with_a_plain_model(random):
    period, months = alone.some_days(random), random.randint(15, 20)
    load, reactive = alone.noise(random, period, -200, 2500, 5), alone.noise(random, period, -1500, 1500, 5)
    prices, adder = alone.noise(random, period, -50, 300, 60), alone.decimal(random, 0.01, 5)
    prior = [alone.decimal(random, 40_000, 3) for _ in range(random.randint(0, 13))]
    first, *_, last = period.days(alone.ZONE)
    year, month = divmod(first.year * 12 + first.month - 1 - months, 12)

    kwh, kvarh, price = alone.blocks(load, 15), alone.blocks(reactive, 15), alone.blocks(prices, 60)
    kw = 4 * max(kwh.values())
    if months >= 17:
        kw += max(F(95, 100) * max(alone.root(16 * (kwh[t] ** 2 + kvarh[t] ** 2)) for t in kwh) - kw, 0) / 2
    if months >= 18:
        for back, old in zip(range(1, 12), reversed(prior), strict=False):
            kw = max(kw, F(old) * F(90 if (last.month - back) % 12 in (6, 7, 8, 9) else 75, 100))
        kw = max(kw, 20_000)
    energy = sum(each * (price[t] / 1000 + F(adder)) for t, each in alone.blocks(load, 60).items())

    series = {"load": load, "reactive": reactive, "prices": prices}
    bill = calculate(
        case(period, 0, series, service_start=date(year, month + 1, 1), prior_demands_kw=prior, market_adder=adder)
    )
    assert amounts(bill) == alone.in_cents(service=10_000, demand=kw * F("22.45"), energy=energy)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"expected_demand_kw": 19_999}, "expected_demand_kw"),
        ({"voltage_kv": 345}, "expected_demand_kw"),
        ({"owns_substation": False}, "owns_substation"),
        ({"non_residential": False}, "non_residential"),
        ({"service_start": "2021-01-02"}, "service_start"),
    ],
)
def test_each_condition_of_enrolment_names_its_field(change, field):
    assert alone.unmet(CODE, alone.party(CODE, **change)) == [field]


def test_the_contract_has_a_ramp_up_a_monthly_forecast_and_a_years_notice():
    new = alone.party(CODE, "2025-01-01", service_start=None)
    assert alone.deadlines(CODE, new, "2025-03-25") == ["2025-03-25", "2026-07-01"]
    assert alone.deadlines(CODE, new, "2025-03-26")[0] == "2025-04-24"
    assert alone.earliest_end(CODE, new, "2025-04-01") == "2026-03-31"
    assert rule_named(CODE).billing.late_percent(rule_named(CODE).parameters()) == Decimal(4)


def test_the_declarations_alone_make_a_bill():
    alone.check_demo(CODE, case().series)
    assert alone.gathered(CODE, service_start=None)["service_start"] == date(2021, 1, 1)
