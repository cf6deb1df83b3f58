from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines.methods.nlmp import NlmpMonth
from common.errors import Refused
from common.times import HOUR
from tariffs.cases.statements import calculate
from tests.rules import riders
from tests.rules.builders import ZONE
from tests.rules.riders import AUTUMN, JULY, RATE, SPRING, day, dollars, kw, owed, to_cents, usd_per_mwh

CODE = "wppi-nlmp"
TERMS = {
    "voltage_kv": 138,
    "firm": True,
    "baseline_on_peak_kwh": 1000,
    "baseline_off_peak_kwh": 600,
    "baseline_demand_kw": 1100,
    "energy_adders": "0.002",
    "resource_adequacy_rate": 2,
    "network_rate": 7,
    "other_demand_rate": 1,
}
party, unmet = partial(riders.party, CODE), partial(riders.unmet, CODE)


def case(period=None, load=1200, price=48, series=None, **terms):
    period = period or day()
    given = {"load": kw(period, load), "prices": usd_per_mwh(period, price)} | (series or {})
    return riders.case_of(CODE, period, given, TERMS | terms)


def test_without_a_retail_rate_only_the_increment_is_billed():
    # 12 × 200 + 12 × 600 kWh at $0.05, and 100 kW × $10 × 1.02.
    assert owed(case()) == dollars(admin=150, incremental_energy=480, incremental_demand=1020)


def test_the_retail_rate_is_on_load_up_to_the_baseline():
    assert owed(case(rate=RATE)) == owed(case()) | dollars(base_fixed=100, base_energy=960, base_flat_demand=11000)


@pytest.mark.parametrize(("kv", "factor"), [(100, "1"), ("99.9", "1.02"), (12, "1.02"), ("11.9", "1.03")])
def test_the_loss_factor_goes_by_voltage(kv, factor):
    assert owed(case(voltage_kv=kv))["incremental_energy"] == 480 * Fraction(factor)


def test_interruptible_load_pays_no_resource_adequacy():
    assert owed(case(firm=False))["incremental_demand"] == 816


def test_the_floor_comes_after_the_losses():
    assert owed(case(price=-30, voltage_kv=4))["incremental_energy"] == Fraction("67.20")


def test_demand_is_rolling_and_may_be_off_peak():
    def load(local):
        return 2100 if (2, 30) <= (local.hour, local.minute) < (3, 30) else 0

    assert calculate(case(load=load)).facts["incremental_kw"] == 1000


def test_a_holiday_is_off_peak():
    assert calculate(case(extra_holidays=["2025-07-15"])).facts["incremental_kwh"] == 24 * 600


@pytest.mark.parametrize(("which", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_day_on_which_the_clocks_change_is_billed_for_its_own_hours(which, hours):
    assert owed(case(day(which)))["incremental_energy"] == 30 * hours


@pytest.mark.parametrize(("term", "name"), [("load", "load"), ("price", "prices")])
def test_a_gap_is_refused_by_its_series_and_its_time(term, name):
    with pytest.raises(Refused, match=f"{name} series has a gap from 2025-07-15 09:00"):
        calculate(case(**{term: lambda t: None if t.hour == 9 else 1}))


def test_an_estimate_is_marked():
    assert calculate(case()).facts["estimated"] is False
    assert calculate(case(series={"load": riders.estimated(kw(day(), 1))})).facts["estimated"] is True


def test_a_gigawatt_at_ten_thousand_dollars_does_not_overflow_and_warns_of_the_limit():
    huge = case(JULY, 1_000_000, 10_000, baseline_on_peak_kwh=0, baseline_off_peak_kwh=0)
    assert owed(huge)["incremental_energy"] == 744_000_000 * Fraction("10.002")
    assert "limit of 10,000 kW" in calculate(huge).warnings[0]


@given(riders.SEEDS, riders.PERIODS, st.sampled_from([(4, "1.03"), (69, "1.02")]))
def test_it_agrees_with_a_plain_model(seed, period, voltage):
    load, prices, series = riders.random_inputs(seed, period)
    factor, base, energy = Fraction(voltage[1]), 0, 0
    for hour, price in enumerate(prices):
        local, used = (period.start + hour * HOUR).astimezone(ZONE), sum(load[4 * hour : 4 * hour + 4])
        is_workday = local.weekday() < 5 and (local.month, local.day) not in [(7, 4), (1, 1)]
        baseline = 11000 if is_workday and 8 <= local.hour < 20 else 600
        base += max(min(used, baseline), 0)
        energy += max(used - baseline, 0) * max(Fraction("0.007"), (price + Fraction("0.002")) * factor)
    highest = max(sum(load[place : place + 4]) for place in range(len(load) - 3))
    assert owed(case(period, series=series, rate=RATE, voltage_kv=voltage[0], baseline_on_peak_kwh=11000)) == dollars(
        admin=150,
        incremental_energy=to_cents(energy),
        incremental_demand=to_cents((highest - 1100) * 10 * factor * Fraction("1.02")),
        base_fixed=100,
        base_energy=to_cents(Fraction(base) / 20),
        base_flat_demand=11000,
    )


@pytest.mark.parametrize("rate", [RATE, None])
def test_the_demos_terms_bill_explain_themselves_and_survive_being_stored(rate):
    whole = case(
        JULY, 12000, **riders.gathered(CODE, NlmpMonth(Decimal(9000), Decimal(8000), Decimal(9500)), rate=rate)
    )
    riders.check_explains_itself(whole)
    riders.check_round_trips(whole)


@pytest.mark.parametrize(
    ("terms", "failed"),
    [
        ({}, []),
        ({"billing_day": 2}, ["billing_day"]),
        ({"transfers_load": True}, ["transfers_load"]),
        ({"application_approved": False}, ["application_approved"]),
        ({"first": "2025-01-02"}, ["first_date"]),
        ({"last": "2028-12-31"}, []),
        ({"last": "2025-12-31"}, []),
        ({"last": "2026-06-30"}, ["last_date"]),
        ({"last": "2029-12-31"}, ["last_date"]),
    ],
)
def test_a_condition_that_fails_names_its_field(terms, failed):
    assert unmet(party(**terms)) == failed


def test_a_customer_has_10_mw_over_all_its_sites():
    assert unmet(party(), [party(incremental_load_kw=7000)]) == []
    assert unmet(party(), [party(incremental_load_kw=7001)]) == ["incremental_load_kw"]


def test_the_program_holds_25_mw():
    others = [party(customer=number, incremental_load_kw=10000) for number in (2, 3)]
    assert unmet(party(incremental_load_kw=5000), others) == []
    assert unmet(party(incremental_load_kw=5001), others) == ["incremental_load_kw"]


@pytest.mark.parametrize(
    ("today", "last"), [("2025-12-02", "2025-12-31"), ("2025-12-03", "2026-12-31"), ("2028-12-20", "2028-12-31")]
)
def test_leaving_takes_30_days_notice_before_an_anniversary(today, last):
    assert riders.ask(CODE, "earliest_end", party(), today) == date.fromisoformat(last)


def test_a_new_customer_is_reminded_of_its_true_up():
    days = riders.deadline_days(CODE, party(is_new_customer=True), "2025-06-01")
    assert days == ["2025-12-02", "2025-12-31", "2026-12-02", "2027-12-02", "2028-12-31"]


def test_a_contract_left_open_after_its_term_is_flagged():
    assert riders.ask(CODE, "flags", party(), "2028-12-31", None) == []
    assert "ended on 2028-12-31" in riders.ask(CODE, "flags", party(), "2029-01-01", None)[0]
