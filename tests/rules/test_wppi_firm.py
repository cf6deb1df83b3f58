from datetime import date
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

from common.times import QUARTER_HOUR
from metering.series import MissingData
from tariffs.cases import case_series
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tests.rules import alone
from tests.rules.alone import JUNE, amounts, dollars, hourly, level

CODE = "wppi-firm"


def case(period=JUNE, series=None, cycle_days=None, **terms):
    terms = {"metering_points": 1, "voltage_kv": 69, "invoice_date": "2025-07-03"} | terms
    return alone.case_of(CODE, period, {"load": level(period, 10_000)} | (series or {}), terms, cycle_days=cycle_days)


def demand_kw(**series):
    return calculate(case(series=series)).facts["billed_demand_kw"]


def test_a_steady_june_has_252_on_peak_hours():
    bill = calculate(case(dca1="0.5", dca2="-0.25", eca="0.001", prior_demand_kw=8000, prior_kwh=7_000_000))
    assert amounts(bill) == dollars(
        customer=300,
        metering=400,
        transmission_demand=65_190,
        demand=165_990,
        energy_on_peak="104630.40",
        energy_off_peak="131648.40",
        dca1=5000,
        dca2=-2000,
        eca=7000,
    )


@pytest.mark.parametrize(
    ("times", "kw"), [(("10:45", "11:00"), 3000), (("07:45", "08:00"), 2000), (("19:45", "20:00"), 2000)]
)
def test_demand_rolls_across_clock_hours_but_stays_on_peak(times, kw):
    assert demand_kw(load=level(JUNE, 1000, {f"2025-06-02T{time}": 5000 for time in times})) == kw


def test_an_hourly_supply_point_is_spread_over_the_others_intervals():
    fine = level(JUNE, 0, {"2025-06-02T10:45": 4000, "2025-06-02T11:00": 4000})
    assert demand_kw(load=[fine, hourly(JUNE, 0, {"2025-06-02T10:00": 400})]) == 2300


def test_solar_adds_no_demand_but_excess_generation_does():
    assert demand_kw(solar=hourly(JUNE, 1), excess_generation=hourly(JUNE, 20), deducted=hourly(JUNE, 300)) == 9720


@pytest.mark.parametrize(
    ("kv", "joined", "secondary", "percent"),
    [
        (138, True, False, -1),
        (138, True, True, 0),
        (69, True, False, 0),
        (25, False, False, 0),
        (25, True, True, "4.2"),
    ],
)
def test_voltage_adjustments_add_and_spare_the_fixed_charges_and_the_pilot(kv, joined, secondary, percent):
    bill = calculate(case(voltage_kv=kv, joined_before_2006=joined, uncompensated_secondary=secondary, pilot_amount=9))
    assert amounts(bill).get("voltage_adjustment", 0) == alone.to_places(F("4674.588") * F(percent), 2)
    assert amounts(bill)["pilot"] == 9


@pytest.mark.parametrize(
    ("invoiced", "due"), [("2025-07-03", "2025-07-28"), ("2025-07-15", "2025-07-30"), ("2017-12-15", "2018-01-02")]
)
def test_a_bill_is_due_on_a_business_day_from_the_28th_and_15_days_on(invoiced, due):
    assert calculate(case(invoice_date=invoiced)).facts["due_date"] == date.fromisoformat(due)


def test_lagging_energy_and_power_factor_are_reported_if_they_are_known():
    bill = calculate(case(series={"reactive": level(JUNE, 7500, {"2025-06-02T10:00": -7500})}))
    assert (bill.facts["reactive_kvarh"], bill.facts["power_factor"], bill.warnings) == (5_398_125, F("0.8"), [])
    assert "not reported" in calculate(case()).warnings[0]


@pytest.mark.parametrize("name", ["load", "solar", "deducted", "excess_generation"])
def test_a_gap_refuses_and_an_estimate_is_marked(name):
    with pytest.raises(MissingData, match=f"{name} series has a gap from 2025-06-02 10:00"):
        calculate(case(series={name: hourly(JUNE, 1, {"2025-06-02T10:00": None})}))
    assert calculate(case(series={name: alone.estimated(hourly(JUNE, 1))})).facts["estimated"]


def test_a_part_cycle_leaves_the_prior_months_adjustment_whole():
    lines = amounts(
        calculate(case(alone.days("2025-06-01", "2025-06-15"), None, 30, dca1=1, dca2=1, prior_demand_kw=8000))
    )
    assert (lines["customer"], lines["dca1"], lines["dca2"]) == (150, 5000, 8000)


@pytest.mark.parametrize(("period", "hours"), alone.CLOCK_CHANGES)
def test_a_gigawatt_is_exact_across_a_clock_change(period, hours):
    small = dict.fromkeys(("solar", "excess_generation"), hourly(period, 0))
    big = case(period, {"load": [level(period, 600_000, minutes=5), level(period, 400_000)]} | small, voltage_kv=138)
    facts = calculate(big).facts
    assert (facts["billed_kwh"], facts["billed_demand_kw"]) == (hours * 10**6, 10**6)
    alone.check_travels_and_explains(big)


@settings(max_examples=25)
@given(alone.SEEDS)
def test_the_bill_agrees_with_a_plain_model(random):
    period = alone.some_days(random)
    points = [alone.noise(random, period, -900, 5000) for _ in range(2)]
    others = {name: alone.noise(random, period, 0, 300, 60) for name in ("deducted", "excess_generation", "solar")}
    deducted, excess, solar = (alone.blocks(each, 60) for each in others.values())
    one, two = (alone.blocks(each, 15) for each in points)

    def on(moment):
        t = moment.astimezone(alone.ZONE)
        return t.weekday() < 5 and 8 <= t.hour < 20 and str(t.date()) not in ("2025-12-25", "2026-07-03")

    net = {t: one[t] + two[t] + (excess[t.replace(minute=0)] - deducted[t.replace(minute=0)]) / 4 for t in one}
    windows = [[t + n * QUARTER_HOUR for n in range(4)] for t in net]
    kw = max(sum(net[t] for t in window) for window in windows if all(map(on, window)))
    rate = {True: F("0.04152"), False: F("0.02813")}
    kwh = {peak: sum(each for t, each in [*net.items(), *solar.items()] if on(t) == peak) for peak in rate}
    season = {6: "16.599", 7: "20.599", 9: "16.599"}.get(period.days(alone.ZONE)[-1].month, "14.599")
    lines = alone.in_cents(
        transmission_demand=kw * F("6.519"),
        demand=kw * F(season),
        energy_on_peak=kwh[True] * rate[True],
        energy_off_peak=kwh[False] * rate[False],
        dca1=kw * F("-0.123"),
    )
    lines |= alone.in_cents(
        customer=300,
        metering=400,
        voltage_adjustment=-sum(lines.values()) / 100,
        solar_credit=-sum(solar.values()) * F("0.3"),
        generation_credit=-sum(each * rate[on(t)] for t, each in excess.items()),
    )
    assert amounts(calculate(case(period, {"load": points} | others, voltage_kv=138, dca1="-0.123"))) == lines


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"long_term_contract": False}, "long_term_contract"),
        ({"solar_meter": "S"}, "solar_nameplate_kw"),
        ({"generation_meter": "G", "smallest_generator_kw": 20}, "smallest_generator_kw"),
    ],
)
def test_each_condition_of_enrolment_names_its_field(change, field):
    assert alone.unmet(CODE, alone.party(CODE, **change)) == [field]


def test_the_solar_cap_counts_contracts_that_run_at_the_same_time():
    others = [
        alone.party(CODE, last="2022-12-31", solar_nameplate_kw=300),
        alone.party(CODE, "2023-01-01", solar_nameplate_kw=300),
    ]
    assert alone.unmet(CODE, alone.party(CODE, solar_nameplate_kw=41), others) == []
    assert alone.unmet(CODE, alone.party(CODE, solar_nameplate_kw=42), others) == ["solar_nameplate_kw"]


def test_the_solar_report_is_due_on_the_fifth_business_day():
    assert alone.deadlines(CODE, alone.party(CODE, solar_meter="S"), "2025-06-10") == ["2025-07-08"]
    assert alone.deadlines(CODE, alone.party(CODE), "2025-06-10") == []


def test_the_months_costs_become_the_factors_and_keep_apart_from_the_members_own_history():
    alone.check_demo(CODE, case().series)
    terms = alone.gathered(CODE)
    facts = calculate(case(**terms)).facts
    assert [str(facts[name]) for name in ("dca1", "dca2", "eca", "fund")] == [
        "-0.354",
        "0.506",
        "0.00073",
        "1500000.00",
    ]
    assert (terms["prior_demand_kw"], terms["invoice_date"]) == (25_400, date(2025, 7, 3))
    assert alone.gathered(CODE, parameters={CODE: {"shoulder_demand_rate": "39.717"}})["dca1"] == F("-0.708")


def test_an_hourly_part_of_the_deducted_load_does_not_coarsen_the_other_parts(tmp_path):
    burst = [f"2025-06-02T{time}" for time in ("10:30", "10:45", "11:00", "11:15")]
    parts = {
        "load": level(JUNE, 4000, dict.fromkeys(burst, 8000)),
        "pilot": level(JUNE, 0, dict.fromkeys(burst, 2000)),
        "nlmp": level(JUNE, 100, minutes=60),
    }
    for name, part in parts.items():
        rows = zip(JUNE.starts(part.step), part.values // 10**6, strict=True)
        (tmp_path / name).write_text("start,kwh\n" + "".join(f"{start.isoformat()},{kwh}\n" for start, kwh in rows))
    given = {"load": "load", "deducted": ["pilot", "nlmp"]}
    series, _ = case_series.read_all(given=given, rule=rule_named(CODE), zone=alone.ZONE, folder=tmp_path)
    assert demand_kw(**series) == 8000 - 2000 - 100
