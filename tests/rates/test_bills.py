import decimal
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from common.errors import Refused
from metering.series import MissingData
from negawatt.demo.rates import DEFINITIONS
from tariffs.cases import casefiles, packing
from tariffs.cases.statements import as_json, calculate
from tariffs.rules.base import Change
from tariffs.rules.standard import HISTORY, RateContract, RateTerms, bill_base
from tests.rates.cases import ALWAYS, amounts, case_of, interruption, line_of, load_of, one_price, peak_and_off, priced
from tests.world import at

ENERGY = {"energy": one_price("0.05")}
TOU = {"energy": peak_and_off(priced("0"), priced("1"))}
FLAT = {"flat_demand": {"seasons": [priced("10")]}}


def ratcheted(**ratchet):
    return {"flat_demand": {"seasons": [priced("10")], "ratchet": {"percent": 80, **ratchet}}}


def interruptible(how, **more):
    return ENERGY | {"interruptible": {"buy_through": how, **more}}


@pytest.mark.parametrize(("terms", "days"), [
    ({}, 23),
    ({"holidays_off_peak": True}, 22),
    ({"holidays_off_peak": True, "extra_holidays": ["2025-07-03"]}, 21),
    ({"extra_holidays": ["2025-07-03"]}, 23),
])  # fmt: skip
def test_holidays_are_weekends_only_if_the_contract_says_so(terms, days):
    assert calculate(case_of(TOU, **terms)).total == days * 12_000


@pytest.mark.parametrize(("span", "hour", "hours_priced", "hours"), [
    (("2025-03-09T00:00", "2025-03-10T00:00"), 2, 0, 23),
    (("2025-03-09T00:00", "2025-03-10T00:00"), 3, 1, 23),
    (("2025-11-02T00:00", "2025-11-03T00:00"), 1, 2, 25),
    (("2025-11-02T00:00", "2025-11-03T00:00"), 23, 1, 25),
])  # fmt: skip
def test_periods_follow_the_local_clock_when_it_changes(span, hour, hours_priced, hours):
    weekend = [[int(each == hour) for each in range(24)]] * 12
    rate = {"energy": {"periods": [priced("0"), priced("1")], "weekday": ALWAYS, "weekend": weekend}}
    statement = calculate(case_of(rate, span=span))
    assert (statement.total, statement.quantities["kwh"]) == (1000 * hours_priced, 1000 * hours)


def test_each_period_has_its_share_of_each_tier():
    rate = {"energy": peak_and_off(priced(("0.04", 372_000), "0.02"), priced(("0.10", 372_000), "0.08"))}
    line = line_of(calculate(case_of(rate)), "energy")
    assert line.amount == Decimal("38880.00")
    assert [row[:3] for row in line.behind().rows] == [
        ["Off", "First 372,000 kWh", 234_000],
        ["Off", "Over 372,000 kWh", 234_000],
        ["On", "First 372,000 kWh", 138_000],
        ["On", "Over 372,000 kWh", 138_000],
    ]


def test_a_demand_line_names_the_interval_that_set_it():
    rate = FLAT | {"tou_demand": peak_and_off(priced("0"), priced("7"))}
    statement = calculate(case_of(rate, load_of(1000, spikes={"2025-07-05T14:00": 3000, "2025-07-08T09:15": 2000})))
    assert amounts(statement) == {"tou_demand": "14000.00", "flat_demand": "30000.00"}
    assert line_of(statement, "flat_demand").behind().rows[0][1:3] == [at("2025-07-05T14:00"), 3000]
    assert line_of(statement, "tou_demand").behind().rows[1][:3] == ["On", at("2025-07-08T09:15"), 2000]


def test_a_demand_block_is_aligned_with_the_clock_and_nets_exports():
    load = load_of(0, spikes={"14:15": 2000, "14:30": 3000, "14:45": -1400})
    statement = calculate(case_of(ENERGY | FLAT | {"demand_window_minutes": 30}, load))
    assert statement.quantities == {"kwh": 1250, "demand_kw": 1000}
    assert "exported" in statement.warnings[0]


@pytest.mark.parametrize(("ratchet", "kw", "month"), [
    ({}, 4000, "August 2024"),
    ({"months": 12}, 7200, "July 2024"),
    ({"months": 6}, 2400, "January 2025"),
    ({"in_months": [6]}, 1600, "June 2025"),
])  # fmt: skip
def test_a_ratchet_names_the_month_that_set_it(ratchet, kw, month):
    prior = [9000, 5000, 0, 0, 0, 0, 3000, 0, 0, 0, 0, 2000]
    statement = calculate(case_of(ratcheted(**ratchet), prior_demands_kw=prior))
    (line,) = statement.lines
    assert line.quantity == kw
    assert month in line.note
    assert month in line.behind().text
    assert statement.facts["highest_demand_kw"] == 1000


def test_each_time_of_use_demand_is_ratcheted_on_its_own_history():
    half = {"percent": 50}
    rate = {"tou_demand": peak_and_off(priced("1", band="off_peak", ratchet=half), priced("10", ratchet=half))}
    case = case_of(rate, prior_demands_kw=[90_000], prior_on_peak_demands_kw=[3000], prior_off_peak_demands_kw=[4000])
    assert calculate(case).total == 15_000 + 2000


def test_every_history_has_its_fact_its_term_and_its_opening_values():
    facts = calculate(case_of(ENERGY)).facts
    assert all(history.fact in facts for history in HISTORY.values())
    assert set(HISTORY) <= RateTerms.model_fields.keys() & RateContract.model_fields.keys()


def test_a_part_cycle_prorates_monthly_charges_and_the_minimum():
    rate = ENERGY | {"flat_demand": {"seasons": [priced(("10", 500), "8")]}, "fixed_charge": 300}
    case = case_of(rate | {"minimum_charge": 60_000}, span=("2025-07-01T00:00", "2025-07-11T00:00"), cycle_days=30)
    assert amounts(calculate(case)) == {
        "fixed": "100.00",
        "energy": "12000.00",
        "flat_demand": "3000.00",
        "minimum": "4900.00",
    }


@pytest.mark.parametrize(("how", "energy"), [("on_top", "37200.00"), ("in_place", "37140.00")])
def test_energy_above_firm_is_charged_at_the_interruptions_price(how, energy):
    case = case_of(
        interruptible(how, credit_per_kw=3), firm_kw=400, interruptions=[interruption("14:00", "16:00", "0.5")]
    )
    assert amounts(calculate(case)) == {"energy": energy, "interruptible_credit": "-1800.00", "buy_through": "600.00"}


def test_overlapping_interruptions_charge_each_kwh_once_at_the_higher_price():
    called = [interruption("14:00", "16:00", "0.5"), interruption("15:00", "16:10", "2", "capacity")]
    line = line_of(calculate(case_of(interruptible("on_top"), firm_kw=400, interruptions=called)), "buy_through")
    assert (line.quantity, line.amount) == (1300, 300 + 1400)


def test_only_the_part_of_an_interruption_inside_the_bill_is_charged():
    called = [interruption("2025-07-31T23:00", "2025-08-01T05:00", "1")]
    assert (
        amounts(calculate(case_of(interruptible("on_top"), firm_kw=0, interruptions=called)))["buy_through"]
        == "1000.00"
    )


@pytest.mark.parametrize(("case", "words"), [
    (case_of(interruptible("on_top")), "firm_kw"),
    (case_of(interruptible("on_top"), firm_kw=0, interruptions=[interruption("14:00", "15:00", None)]), "no price"),
    (case_of(ENERGY | {"reactive_charge": 1}), "reactive series"),
    (case_of(FLAT, load_of(1000, minutes=60)), "60 minutes long"),
    (case_of(FLAT | {"demand_window_minutes": 30}, span=("14:15", "15:15")), "whole 30-minute blocks"),
])  # fmt: skip
def test_what_the_bill_lacks_is_named(case, words):
    with pytest.raises(Refused, match=words):
        calculate(case)


@pytest.mark.parametrize("span", [("2025-07-01T00:00", "2025-07-31T00:00"), ("2025-07-02T00:00", "2025-08-02T00:00")])
def test_a_missing_reading_is_not_zero(span):
    with pytest.raises(MissingData, match="load series has a gap"):
        calculate(case_of(ENERGY, load_of(1000, span)))


def test_hourly_readings_do_for_a_rate_without_demand_unless_a_rider_needs_one():
    case = case_of(ENERGY, load_of(1000, minutes=60))
    assert calculate(case).total == 37_200
    with pytest.raises(Refused):
        bill_base(case, needs_demand=True)


def test_an_estimate_inside_the_period_is_marked():
    load = load_of(1000, ("2025-06-30T00:00", "2025-08-01T00:00"))
    load.estimated[0] = True
    assert calculate(case_of(ENERGY, load)).facts["estimated"] is False
    load.estimated[-1] = True
    assert calculate(case_of(ENERGY, load)).facts["estimated"] is True


def test_base_energy_moves_only_the_energy_line_and_a_cap_follows_the_lookback():
    case = case_of(ENERGY | ratcheted() | {"tou_demand": one_price("2")}, prior_demands_kw=[5000])
    base = bill_base(case, energy=load_of(100, minutes=60), tou_cap_kw=Fraction(900), flat_cap_kw=Decimal(3500))
    assert amounts(base) == {"base.energy": "3720.00", "base.tou_demand": "1800.00", "base.flat_demand": "35000.00"}
    assert (base.kwh, base.demand_kw) == (74_400, 1000)


def test_a_fixed_demand_has_no_lookback_and_needs_no_fine_readings():
    rate = ratcheted() | {"tou_demand": peak_and_off(priced("1"), priced("2")), "reactive_charge": "0.5"}
    case = case_of(rate, prior_demands_kw=[5000])
    base = bill_base(case, prefix="", load=load_of(100, minutes=60), demand_kw=700, reactive_kvar=0)
    assert amounts(base) == {"tou_demand": "2100.00", "flat_demand": "7000.00", "reactive": "0.00"}
    assert all(line.behind().text for line in base.lines)


@pytest.mark.parametrize("kw", [1_000_000, 10**12])
def test_a_gigawatt_and_far_more_at_10_000_dollars_a_mwh_does_not_overflow(kw):
    load = load_of(0)
    load.values[:] = kw * 250_000 + 1
    with decimal.localcontext(prec=5):
        total = calculate(case_of({"energy": one_price("10")}, load)).total
        assert decimal.getcontext().prec == 5
    assert total == kw * 7440 + Decimal("0.03")


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_written_or_packed_case_gives_the_same_bill(name):
    span = ("2025-07-14T00:00", "2025-07-17T00:00")
    case = case_of(
        DEFINITIONS[name] | {"reactive_charge": "0.123456789012", "unbilled": ["A “fee”"]},
        span=span,
        reactive=load_of(300, span),
        interruptions=[interruption("14:00", "16:00", "0.5")],
        firm_kw=0,
        prior_demands_kw=["4321.5"],
    )
    later = case.terms.model_copy(update={"rate": case_of(ENERGY).terms.rate})
    case = replace(case, changes=[Change(date(2025, 7, 16), later, case.parameters)])
    for copy in (casefiles.parse_case(casefiles.write_case(case)), packing.unpack(packing.pack(case))):
        assert (copy.terms, copy.changes) == (case.terms, case.changes)
        assert as_json(copy, calculate(copy)) == as_json(case, calculate(case))
