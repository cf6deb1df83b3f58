from datetime import date
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

from common.errors import Refused
from common.times import MINUTE
from metering.series import MissingData
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tests.rules import alone
from tests.rules.alone import JUNE, amounts, dollars, hourly, level

CODE = "dominion-mbr"
USUAL = {
    "voltage": "primary",
    "capacity_loss_factor": "1.05",
    "weather_factor": 1,
    "ucap_factor": "1.1",
    "capacity_price": 100,
    "energy_loss_factor": "1.02",
    "ancillary_rate": "0.0005",
    "admin_rate": "0.0001",
    "network_peak_kw": 7000,
    "transmission_demand_rate": 4,
    "transmission_energy_rate": "0.001",
}


def case(period=JUNE, series=None, parameters=None, cycle_days=None, **terms):
    usual = {"load": level(period, 8000), "reactive": level(period, 6000), "prices": hourly(period, 50)}
    return alone.case_of(CODE, period, usual | (series or {}), USUAL | terms, parameters, cycle_days=cycle_days)


def test_a_steady_30_days_is_billed_line_by_line():
    assert amounts(calculate(case())) == dollars(
        customer="119.91",
        distribution_demand=6827,
        reactive=846,
        distribution_energy="316.80",
        generation_demand=27_720,
        generation_energy=293_760,
        ancillary="2937.60",
        pjm_admin="587.52",
        margin=4896,
        transmission_demand=28_000,
        transmission_energy=5760,
    )


@pytest.mark.parametrize(
    ("terms", "kw"),
    [
        ({"prior_demands_kw": [99_000, 9000, *[0] * 10]}, 9000),
        ({"contract_demand_kw": 8100}, 8100),
        ({"power_factor_minimum": True}, 8500),
        ({"standby": True, "standby_demand_kw": 8200}, 8200),
        ({"standby_demand_kw": 8200}, 8000),
        ({"voltage": "transmission"}, 0),
    ],
)
def test_distribution_demand_is_the_highest_of_its_floors(terms, kw):
    assert calculate(case(**terms)).facts["distribution_demand_kw"] == kw


def test_a_standby_contracts_demand_is_raised_for_later_bills():
    bill = calculate(case(standby=True, contract_demand_kw=7000))
    assert bill.facts["standby_demand_kw"] == 8000
    assert "from 7,000 to 8,000 kW" in bill.warnings[0]


def test_a_test_is_left_out_of_the_load_factor_only():
    series = {"load": level(JUNE, 8000, {"2025-06-12T10:00": 24_000})}
    tested = calculate(case(series=series, test_periods=[["2025-06-12T10:29", "2025-06-12T10:40"]])).facts
    assert (tested["load_factor"], tested["distribution_demand_kw"]) == (F("100.07"), 16_000)
    touching = case(series=series, test_periods=[["2025-06-12T10:30", "2025-06-12T10:40"]])
    assert calculate(touching).facts["load_factor"] == F("50.03")
    alone.check_travels_and_explains(touching)


def test_an_idle_site_pays_for_500_kw():
    bill = calculate(case(series={"load": level(JUNE, 0), "prices": None}))
    assert (amounts(bill)["distribution_demand"], bill.facts["load_factor"]) == (470, 0)


def test_the_minimum_ends_once_revenue_exceeds_the_facilities_credit():
    terms = {"minimum_charge": 500_000, "facilities_credit": 1000, "fuel_rider_rate": "0.01"}
    bill = calculate(case(prior_revenue=1000, **terms))
    assert (bill.total, bill.facts["revenue_to_date_usd"]) == (500_000, 501_000 - 57_600)
    assert "minimum" not in amounts(calculate(case(prior_revenue="1000.01", **terms)))


def test_supply_riders_are_shown_and_not_added():
    bill = calculate(case(generation_rider_rate=2, prior_on_peak_demands_kw=[12_000, 20_000, *[0] * 7]))
    assert (bill.facts["supply_demand_kw"], bill.facts["included_generation_riders_usd"]) == (9000, 18_000)
    assert bill.total == calculate(case()).total


def test_the_second_distribution_charge_spares_an_exempt_site():
    assert amounts(calculate(case(parameters={"non_exempt_rate": "0.001"})))["non_exempt_energy"] == 5760
    assert "non_exempt_energy" not in amounts(calculate(case(parameters={"non_exempt_rate": "0.001"}, exempt=True)))


def test_a_part_cycle_is_prorated_once():
    lines = amounts(calculate(case(alone.days("2025-07-01", "2025-07-15"), cycle_days=31)))
    assert (lines["transmission_demand"], lines["generation_demand"]) == (14_000, 13_860)


@pytest.mark.parametrize("name", ["load", "reactive", "prices"])
def test_a_gap_refuses(name):
    with pytest.raises(MissingData, match=f"{name} series has a gap from 2025-06-02 10:00"):
        calculate(case(series={name: level(JUNE, 1, {"2025-06-02T10:00": None})}))


@pytest.mark.parametrize(("period", "hours"), alone.CLOCK_CHANGES)
def test_a_gigawatt_at_the_highest_price_is_exact_across_a_clock_change(period, hours):
    big = case(period, {"load": level(period, 1_000_000), "prices": hourly(period, 10_000)}, minimum_charge=10**11)
    assert amounts(calculate(big))["generation_energy"] == hours * 10_200_000
    alone.check_travels_and_explains(big)


@settings(max_examples=25)
@given(alone.SEEDS)
def test_the_bill_agrees_with_a_plain_model(random):
    period, voltage = alone.some_days(random), random.choice(["secondary", "primary", "transmission"])
    load, reactive = (
        alone.noise(random, period, random.choice([-300, 2000]), 2500),
        alone.noise(random, period, -2000, 1500),
    )
    prices, minimum = alone.noise(random, period, -50, 300, 60), alone.decimal(random, 900_000, 2)
    peaks = [alone.decimal(random, 9000, 3) for _ in range(random.choice([0, 3, 5]))]
    start = period.start + random.randint(0, 1000) * MINUTE
    end = start + random.randint(1, 2000) * MINUTE

    half, kvarh, price = alone.blocks(load, 30), alone.blocks(reactive, 30), alone.blocks(prices, 60)
    days, kwh, kw, low = (
        len(period.days(alone.ZONE)),
        sum(half.values()),
        2 * max(half.values()),
        voltage == "secondary",
    )
    wires = max(kw, F("0.85") * max(alone.root(4 * (half[t] ** 2 + kvarh[t] ** 2)) for t in half))
    wires = wires * F("1.992") if low else 4700 + (wires - 5000) * F("0.709")
    untested = 2 * max(each for t, each in half.items() if not (t < end and start < t + 30 * MINUTE))
    factor = alone.to_places(100 * kwh / 24 / days / untested, 2)
    lines = alone.in_cents(
        customer=F("112.58" if low else "119.91") * days / 30,
        distribution_demand=wires * days / 30 * (voltage != "transmission"),
        reactive=2 * max(kvarh.values()) * F("0.141") * days / 30,
        distribution_energy=kwh * (66 if low else 55) / 10**6,
        generation_demand=alone.to_places((sum(map(F, peaks)) / len(peaks) if peaks else kw) * F("1.155"), 3)
        * days
        / 10,
        generation_energy=sum(each * F("1.02") * price[t] / 1000 for t, each in alone.blocks(load, 60).items()),
        ancillary=kwh * F("0.00051"),
        pjm_admin=kwh * F("0.000102"),
        margin=kwh * (85 + 2 * max(85 - factor, 0)) / 10**5,
        transmission_demand=F(28_000 * days, 30),
        transmission_energy=kwh / 1000,
    )
    lines |= alone.in_cents(minimum=max(F(minimum) * days / 30 - sum(lines.values()), 0))

    terms = {"coincident_peaks_kw": peaks, "test_periods": [[start, end]], "minimum_charge": minimum}
    series = {"load": load, "reactive": reactive, "prices": prices}
    assert amounts(calculate(case(period, series, voltage=voltage, power_factor_minimum=True, **terms))) == lines


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ({"peak_demand_kw": 4999}, ["peak_demand_kw"]),
        ({"non_residential": False, "takes_supply": False}, ["non_residential", "takes_supply"]),
        ({"statement_signed": False}, ["statement_signed"]),
        ({"load_letter_kw": 25_001}, ["contract_demand_kw"]),
        ({"standby": True, "contract_demand_kw": 0}, ["contract_demand_kw"]),
        ({"first": "2022-11-01"}, ["requested_on"]),
        ({"first": "2022-12-31", "requested_on": "2022-10-31", "last": "2025-12-31"}, []),
        ({"first": "2023-01-01", "requested_on": "2022-10-31"}, ["first_date"]),
        ({"last": "2023-12-30"}, ["last_date"]),
        ({"last": "2023-12-31"}, []),
        ({"last": "2024-06-30"}, ["last_date"]),
        ({"last": "2026-12-31"}, ["last_date"]),
    ],
)
def test_each_condition_of_enrolment_names_its_field(change, fields):
    assert alone.unmet(CODE, alone.party(CODE, **change)) == fields


@pytest.mark.parametrize(("kw", "fields"), [(373_500, []), (373_501, ["peak_demand_kw"])])
def test_the_cap_counts_the_higher_of_peak_and_load_letter(kw, fields):
    assert alone.unmet(CODE, alone.party(CODE), [alone.party(CODE, load_letter_kw=kw)]) == fields


def test_the_term_renews_yearly_unless_notice_comes_60_days_before():
    whose, rule = alone.party(CODE), rule_named(CODE)
    assert alone.deadlines(CODE, whose, "2023-11-01") == ["2023-11-01", "2025-12-31"]
    ends = [alone.earliest_end(CODE, whose, day) for day in ("2023-11-01", "2023-11-02", "2025-12-01")]
    assert ends == ["2023-12-31", "2024-12-31", "2025-12-31"]
    assert rule.contract_rules.flags(whose, rule.parameters(), date(2026, 1, 1), None)


def test_the_declarations_alone_make_a_bill_with_the_factors_of_the_sites_voltage():
    alone.check_demo(CODE, case().series)
    times = ["2025-06-12T10:15", "2025-06-12T12:00"]
    terms = alone.gathered(CODE, voltage="secondary", site_monthly={"test_times": times})
    assert (terms["energy_loss_factor"], terms["test_periods"]) == (F("1.04"), [tuple(map(alone.at, times))])
    assert alone.gathered(CODE)["energy_loss_factor"] == F("1.02")
    for bad in (times[:1], times[::-1]):
        with pytest.raises(Refused, match="test_times"):
            alone.gathered(CODE, site_monthly={"test_times": bad})
