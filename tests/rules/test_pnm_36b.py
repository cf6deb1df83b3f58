from datetime import date
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

from metering.series import MissingData
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tests.rules import alone
from tests.rules.alone import JUNE, amounts, dollars, hourly, level

CODE = "pnm-36b"


def case(period=JUNE, series=None, parameters=None, cycle_days=None, **terms):
    usual = {"load": level(period, 20_000), "renewable": hourly(period, 15_000)}
    terms = {"fuel_rate": "0.02", "production_rate": 2, "green_price": "0.03"} | terms
    return alone.case_of(CODE, period, usual | (series or {}), terms, parameters, cycle_days=cycle_days)


def test_a_steady_month_is_billed_line_by_line():
    assert amounts(calculate(case(rider_rate="0.001", tax_percent=10))) == dollars(
        customer="3705.85",
        transmission_demand=78_000,
        fuel=72_000,
        non_fuel="20490.12",
        production=40_000,
        green_energy=324_000,
        riders=14_400,
        taxes="55259.60",
    )


def test_surplus_renewable_energy_is_paid_for_and_offsets_no_other_hour():
    bill = calculate(case(series={"renewable": hourly(JUNE, 0, {"2025-06-02T12:00": 50_000})}))
    assert (bill.facts["system_kwh"], amounts(bill)["green_energy"]) == (719 * 20_000, 1500)


@pytest.mark.parametrize(
    ("start", "kw"),
    [("04T08:00", 30_000), ("03T19:45", 30_000), ("03T07:45", 10_000), ("03T20:00", 10_000), ("05T12:00", 10_000)],
)
def test_only_weekday_peak_hours_set_the_demand_and_a_holiday_is_one(start, kw):
    week = alone.days("2025-07-01", "2025-07-07")
    bill = calculate(case(week, {"load": level(week, 500, {f"2025-07-{start}": 30_000})}))
    assert bill.facts["billable_demand_kw"] == kw


def test_a_gap_in_the_renewables_refuses():
    with pytest.raises(MissingData, match="renewable series has a gap from 2025-06-02 12:00"):
        calculate(case(series={"renewable": hourly(JUNE, 0, {"2025-06-02T12:00": None})}))


@pytest.mark.parametrize(("prorates", "amount"), [(False, 78_000), (True, 39_000)])
def test_a_part_month_pays_in_full_unless_the_utility_prorates(prorates, amount):
    half = case(alone.days("2025-06-16", "2025-06-30"), None, {"prorates_part_months": prorates}, 30)
    assert amounts(calculate(half))["transmission_demand"] == amount


@pytest.mark.parametrize(("period", "hours"), alone.CLOCK_CHANGES)
def test_a_gigawatt_at_the_highest_price_is_exact_across_a_clock_change(period, hours):
    big = case(period, {"load": level(period, 1_000_000), "renewable": hourly(period, 0)}, fuel_rate=10, tax_percent=5)
    assert amounts(calculate(big))["fuel"] == hours * 10**7
    alone.check_travels_and_explains(big)


@settings(max_examples=25)
@given(alone.SEEDS)
def test_the_bill_agrees_with_a_plain_model(random):
    period, tax = alone.some_days(random), alone.decimal(random, 10, 3)
    load, renewable = (
        alone.noise(random, period, -500, random.randint(2000, 5000)),
        alone.noise(random, period, -5, 6000, 30),
    )
    used, made = alone.blocks(load, 60), alone.blocks(renewable, 60)
    local = [(t.astimezone(alone.ZONE), kwh) for t, kwh in alone.blocks(load, 15).items()]
    kw = max(10_000, *(4 * kwh for t, kwh in local if t.weekday() < 5 and 8 <= t.hour < 20))
    system = sum(max(used[t] - made[t], 0) for t in used)
    lines = alone.in_cents(
        customer=F("3705.85"),
        transmission_demand=kw * F("3.9"),
        fuel=system * F("0.02"),
        non_fuel=system * F("0.0056917"),
        production=kw * 2,
        green_energy=sum(made.values()) * F("0.03"),
        riders=sum(used.values()) / 1000,
    )
    bill = calculate(case(period, {"load": load, "renewable": renewable}, rider_rate="0.001", tax_percent=tax))
    assert amounts(bill) == lines | alone.in_cents(taxes=sum(lines.values()) * F(tax) / 100)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("new_customer", False),
        ("commission_approved", False),
        ("meets_green_rider", False),
        ("expected_demand_kw", 9999),
        ("load_factor_percent", "74.9"),
        ("renewable_kw", 9999),
        ("voltage_kv", 69),
    ],
)
def test_each_condition_of_enrolment_names_its_field(field, value):
    assert alone.unmet(CODE, alone.party(CODE, **{field: value})) == [field]


def test_the_contract_lasts_as_long_as_the_payments_for_the_renewables():
    bound = alone.party(CODE, obligation_ends="2045-12-31")
    assert alone.unmet(CODE, bound) == []
    assert alone.unmet(CODE, alone.party(CODE, last="2030-12-31", obligation_ends="2045-12-31")) == ["last_date"]
    assert (
        alone.deadlines(CODE, bound, "2025-01-01") == [alone.earliest_end(CODE, bound, "2025-01-01")] == ["2045-12-31"]
    )


def test_a_bill_is_due_in_20_days_and_late_after_30():
    rule = rule_named(CODE)
    assert rule.billing.due(date(2025, 7, 1), rule.parameters(), ()) == (date(2025, 7, 21), date(2025, 7, 31))


def test_the_declarations_alone_make_a_bill():
    alone.check_demo(CODE, case().series)
