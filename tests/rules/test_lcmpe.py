from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import Refused
from common.times import MINUTE, Period
from tariffs.cases.statements import calculate
from tariffs.rules.lcmpe import Parameters, check_contract
from tests.rules import riders
from tests.rules.riders import AUTUMN, JULY, RATE, SPRING, day, dollars, kw, owed, to_cents, usd_per_mwh

CODE = "nv-lcmpe"
TERMS = {
    "rate": RATE,
    "uec_rate": "0.001",
    "public_program_rate": "0.002",
    "tax_percent": 10,
    "generation_credit_kwh": "0.01",
    "generation_credit_kw": 3,
    "residual_bter_rate": "0.003",
    "bter_rate": "0.04",
    "deaa_rate": "-0.005",
}
party, unmet = partial(riders.party, CODE), partial(riders.unmet, CODE)


def case(period=None, load=10000, price=30, series=None, **terms):
    period = period or day()
    given = {"load": kw(period, load), "prices": usd_per_mwh(period, price)} | (series or {})
    return riders.case_of(CODE, period, given, TERMS | terms)


def applies(**given):
    return calculate(case(**given)).facts["applies"]


def test_at_the_threshold_energy_is_under_the_agreement_and_the_uec_bears_no_tax():
    assert owed(case()) == dollars(
        base_fixed=100,
        base_energy=12000,
        base_flat_demand=100000,
        generation_credit=-32400,
        esa_energy=7200,
        bter=720,
        public_programs=480,
        taxes=8810,
        uec=240,
    )


def test_below_the_threshold_the_bundled_energy_rates_are_billed():
    assert owed(case(load=5000)) == dollars(
        base_fixed=100,
        base_energy=6000,
        base_flat_demand=50000,
        bter=4800,
        deaa=-600,
        public_programs=240,
        taxes=6054,
        uec=120,
    )


def test_only_hourly_prices_need_a_period_of_whole_hours():
    period = Period(day().start + 15 * MINUTE, day().end)
    assert owed(replace(case(esa_price="0.03"), period=period))["esa_energy"] == 7125
    with pytest.raises(Refused, match="whole 60-minute blocks"):
        calculate(replace(case(), period=period))


def test_this_months_average_is_rounded_but_the_mean_is_not():
    assert applies(load=Fraction("9999.9996"))
    assert not applies(prior_average_kw=["10000", "9999.999"])


def test_only_the_last_eleven_months_count():
    assert applies(prior_average_kw=[0] + [10000] * 11)


def test_an_agreement_waives_the_test_only_once_it_has_been_met():
    assert applies(load=10, threshold_waived=True, prior_average_kw=[10000])
    assert not applies(load=10, threshold_waived=True)


def test_history_counts_from_the_first_month_that_reached_the_threshold():
    def counted(*months_kw):
        return riders.gathered(CODE, prior_average_kw=months_kw)["prior_average_kw"]

    assert counted(4000, 9999) == ()
    assert counted(4000, 10000, 8000) == (10000, 8000)
    assert counted(10000, *[8000] * 14) == (8000,) * 11


def test_a_fixed_price_needs_no_hourly_prices_even_if_it_is_zero():
    assert owed(case(price=None, esa_price="0.02"))["esa_energy"] == 4800
    assert "esa_energy" not in owed(case(price=None, esa_price=0))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"load": 10, "bter_rate": None}, "bter_rate is required"),
        ({"load": 10, "deaa_rate": None}, "deaa_rate is required"),
        ({"load": lambda t: None if t.hour == 9 else 1}, "load series has a gap from 2025-07-15 09:00"),
        ({"price": lambda t: None if t.hour == 9 else 1}, "prices series has a gap from 2025-07-15 09:00"),
    ],
)
def test_what_cannot_be_billed_is_refused_with_its_cause(given, message):
    with pytest.raises(Refused, match=message):
        calculate(case(**given))


def test_a_bill_with_no_price_at_all_is_refused():
    with pytest.raises(Refused, match="esa_price or the prices series"):
        calculate(replace(case(), series={"load": kw(day(), 10000)}))


@pytest.mark.parametrize(("which", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_the_average_is_over_the_hours_that_pass_when_the_clocks_change(which, hours):
    assert calculate(case(day(which))).facts["average_kw"] == 10000
    assert owed(case(day(which)))["esa_energy"] == 300 * hours


@pytest.mark.parametrize(("month", "refundable"), [(7, 0), (8, 140), (9, 1140)])
def test_uec_above_the_limit_in_a_calendar_quarter_is_reported(month, refundable):
    statement = calculate(case(day(date(2025, month, 15)), prior_uec_usd=[1000, 24900]))
    assert (statement.facts["uec_refundable_usd"], len(statement.warnings)) == (refundable, bool(refundable))


def test_an_exempt_site_pays_neither_the_uec_nor_public_programs():
    terms = riders.gathered(CODE, contract={"uec_exempt": True, "public_programs_exempt": True})
    assert not {"uec", "public_programs"} & owed(case(**terms)).keys()


def test_a_part_cycle_prorates_only_the_demand_part_of_the_credit():
    assert owed(replace(case(), cycle_days=30))["generation_credit"] == -3400


def test_an_estimated_price_is_marked():
    assert calculate(case()).facts["estimated"] is False
    assert calculate(case(series={"prices": riders.estimated(usd_per_mwh(day(), 1))})).facts["estimated"] is True


def test_a_gigawatt_at_ten_thousand_dollars_does_not_overflow():
    assert owed(case(JULY, 1_000_000, 10_000))["esa_energy"] == 7_440_000_000


@given(riders.SEEDS, riders.PERIODS, st.lists(st.integers(8000, 12000), max_size=11))
def test_it_agrees_with_a_plain_model(seed, period, prior):
    load, prices, series = riders.random_inputs(seed, period)
    kwh, demand = sum(load), 4 * max(load)
    lines = {"base_fixed": 100, "base_energy": sum(max(each, 0) for each in load) / 20, "base_flat_demand": 10 * demand}
    if (to_cents(10 * kwh / len(prices)) / 10 + sum(prior)) / (len(prior) + 1) >= 10000:
        energy = sum(each * prices[place // 4] for place, each in enumerate(load))
        lines |= {"generation_credit": -kwh / 100 - 3 * demand, "esa_energy": energy, "bter": kwh * 3 / 1000}
    else:
        lines |= {"bter": kwh / 25, "deaa": -kwh / 200}
    lines = {code: to_cents(amount) for code, amount in (lines | {"public_programs": kwh / 500}).items()}
    expected = dollars(**lines, taxes=to_cents(sum(lines.values()) / 10), uec=to_cents(kwh / 1000))
    assert owed(case(period, series=series, prior_average_kw=prior)) == expected


@pytest.mark.parametrize("load", [12000, 100])
def test_the_demos_terms_bill_explain_themselves_and_survive_being_stored(load):
    whole = case(JULY, load, **riders.gathered(CODE, prior_uec_usd=(Decimal("12.50"),)))
    riders.check_explains_itself(whole)
    riders.check_round_trips(whole)


@pytest.mark.parametrize(
    ("terms", "failed"),
    [
        ({}, []),
        ({"is_residential": True}, ["is_residential"]),
        ({"supply": "fully_bundled"}, ["supply"]),
        ({"supply": "approved_to_leave"}, ["impact_fee_paid"]),
        ({"supply": "approved_to_leave", "impact_fee_paid": True}, []),
        ({"expected_average_kw": 9999}, ["expected_average_kw"]),
        ({"agreement_approved": False}, ["agreement_approved"]),
    ],
)
def test_a_condition_that_fails_names_its_field(terms, failed):
    assert unmet(party(**terms)) == failed


def test_a_contract_needs_a_price_or_a_node():
    with pytest.raises(Refused, match="energy price"):
        check_contract(party(price_node=None).contract, Parameters())


def test_the_agreements_end_is_a_deadline():
    assert riders.deadline_days(CODE, party(last="2030-06-30"), "2026-01-01") == ["2030-06-30"]
    assert riders.deadline_days(CODE, party(), "2026-01-01") == []
