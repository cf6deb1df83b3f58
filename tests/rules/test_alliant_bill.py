from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from baselines.methods.alliant import AlliantMonth
from common.errors import Refused
from common.times import HOUR, QUARTER_HOUR, Period
from tariffs.cases.statements import calculate
from tariffs.rules.alliant.contract import Contract, check_contract
from tariffs.rules.alliant.declarations import Parameters
from tests.rules import riders
from tests.rules.builders import ZONE, at, span
from tests.rules.riders import AUTUMN, JULY, RATE, SPRING, day, dollars, kw, owed, to_cents, usd_per_mwh

CODE = "alliant-damp"
TERMS = {
    "rate": RATE,
    "weekday_kwh": 1000,
    "weekend_kwh": 500,
    "baseline_on_peak_kw": 1000,
    "baseline_customer_kw": 1100,
    "baseline_coincident_kw": 900,
    "transaction_rate": "0.0005",
    "transmission_rate": "0.001",
    "atc_rate": 7,
    "demand_transmission_rate": 1,
}
LEVELS = AlliantMonth((Decimal(9000),), (Decimal(8000),) * 24, Decimal(9500), Decimal(10000), Decimal(9000))
party, unmet = partial(riders.party, CODE), partial(riders.unmet, CODE)
FIRST_TERM = party("2020-01-01", "2024-12-31")


def case(period=None, load=1200, price=48, series=None, interruptions=(), **terms):
    period = period or day()
    given = {"load": kw(period, load), "prices": usd_per_mwh(period, price)} | (series or {})
    return riders.case_of(CODE, period, given, TERMS | terms, interruptions)


def test_load_up_to_the_baseline_is_on_cp2_and_the_rest_at_market_prices():
    # 4,800 kWh × $0.05 × 1.0319, and 300 kW × $10 × 1.0319.
    assert owed(case(atc_peak_hour=at("15:00"))) == dollars(
        admin=6,
        base_fixed=100,
        base_energy=1200,
        base_flat_demand=11000,
        incremental_energy="247.66",
        incremental_demand="3095.70",
    )


def test_the_floor_comes_after_the_tax():
    assert owed(case(price=-20))["incremental_energy"] == Fraction("91.20")


def test_a_holiday_goes_by_its_weekday():
    assert calculate(case(day(date(2025, 7, 4)))).facts["incremental_kwh"] == 4800


@pytest.mark.parametrize(("which", "kwh"), [(SPRING, 23 * 1200 - 100), (AUTUMN, 25 * 1200 - 2 * 100 - 30)])
def test_levels_go_by_the_clock_when_it_changes(which, kwh):
    assert calculate(case(day(which), weekend_kwh=[0, 100, 30] + [0] * 21)).facts["incremental_kwh"] == kwh


def test_each_part_of_an_interrupted_hour_is_held_against_its_share():
    def load(local):
        return 0 if local.hour != 14 else 2000 if local.minute == 45 else 400

    found = owed(case(load=load, interruptions=[span("14:45", "16:00") | {"price": 2}]))
    assert (found["interruption_energy"], found["base.energy"]) == (500, Fraction("27.50"))
    assert "incremental_energy" not in found


def test_a_reading_that_an_interruption_cuts_is_spread_evenly():
    assert owed(case(interruptions=[span("14:00", "14:10") | {"price": 3}]))["interruption_energy"] == 100


def test_only_the_part_of_an_interruption_inside_the_period_is_billed():
    called = span("23:00", "2025-07-16T03:00") | {"price": 1}
    assert owed(case(interruptions=[called]))["interruption_energy"] == 200


def test_an_interruptible_base_rate_does_not_charge_for_the_interruption_again():
    rate = RATE | {"interruptible": {"buy_through": "on_top"}}
    assert "base.buy_through" not in owed(
        case(rate=rate, firm_kw=0, interruptions=[span("14:00", "15:00") | {"price": 1}])
    )


def test_an_interrupted_hour_needs_no_market_price_but_a_part_of_one_does():
    def price(local):
        return None if local.hour == 14 else 48

    calculate(case(price=price, interruptions=[span("14:00", "15:00") | {"price": 1}]))
    with pytest.raises(Refused, match="prices series has a gap from 2025-07-15 14:00"):
        calculate(case(price=price, interruptions=[span("14:15", "15:00") | {"price": 1}]))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"interruptions": [span("14:00", "16:00"), span("15:00", "17:00")]}, "must not overlap"),
        ({"interruptions": [span("14:00", "16:00")]}, "has no price"),
        ({"load": lambda t: None if t.hour == 2 else 1}, "load series has a gap from 2025-07-15 02:00"),
        ({"atc_peak_hour": "2025-07-20T15:00:00"}, "load series has a gap from 2025-07-20 15:00"),
        ({"baseline_kvarh": 5}, "together"),
        ({"baseline_kvarh": 5, "reactive_energy_rate": 1}, "reactive series"),
        ({"weekday_kwh": [1, 2]}, "24 by clock hour"),
    ],
)
def test_what_cannot_be_billed_is_refused_with_its_cause(given, message):
    with pytest.raises(Refused, match=message):
        calculate(case(**given))


@pytest.mark.parametrize(("baseline_kvarh", "amount"), [(9000, 24), (1000, 10)])
def test_reactive_energy_counts_lagging_readings_up_to_the_baseline(baseline_kvarh, amount):
    series = {"reactive": kw(day(), lambda t: 400 if t.minute == 0 else -400)}
    found = owed(case(series=series, baseline_kvarh=baseline_kvarh, reactive_energy_rate="0.01"))
    assert found["reactive_energy"] == amount


def test_without_the_peak_hour_the_bill_warns_and_lacks_only_incremental_demand():
    early, late = calculate(case()), calculate(case(atc_peak_hour=at("15:00")))
    assert "correction" in early.warnings[0]
    assert not late.warnings
    assert late.total - early.total == Decimal("3095.70")


def test_a_peak_before_the_service_began_is_not_billed():
    period = Period.of_days(date(2025, 7, 20), date(2025, 7, 31), ZONE)
    statement = calculate(replace(case(period, 12000, **riders.gathered(CODE, LEVELS, period)), cycle_days=31))
    assert (statement.facts["incremental_kw"], statement.warnings) == (0, [])


def test_a_peak_hour_entered_for_the_wrong_month_holds_the_bill():
    with pytest.raises(Refused, match="not in July 2025"):
        riders.gathered(CODE, LEVELS, atc_peak_hour=at("2025-06-30T15:00"))


def test_an_estimated_price_is_marked():
    assert calculate(case()).facts["estimated"] is False
    assert calculate(case(series={"prices": riders.estimated(usd_per_mwh(day(), 1))})).facts["estimated"] is True


def test_a_gigawatt_at_ten_thousand_dollars_does_not_overflow():
    found = owed(case(JULY, 1_000_000, 10_000, weekday_kwh=0, weekend_kwh=0))
    assert found["incremental_energy"] == 744_000_000 * Fraction("10.002") * Fraction("1.0319")


@given(riders.SEEDS, riders.PERIODS, st.lists(st.integers(0, 280), min_size=4, max_size=4, unique=True))
def test_it_agrees_with_a_plain_model(seed, period, edges):
    load, prices, series = riders.random_inputs(seed, period)
    first, second, third, fourth = sorted(edges)
    called = {2: range(first, second), 3: range(third, fourth)}
    weekday = [8000 + 200 * hour for hour in range(24)]
    base = outside = inside = 0
    for hour, price in enumerate(prices):
        local, parts, within = (period.start + hour * HOUR).astimezone(ZONE), {}, 0
        for place in range(4 * hour, 4 * hour + 4):
            parts.setdefault(next((p for p, places in called.items() if place in places), None), []).append(load[place])
        for penalty, readings in parts.items():
            baseline = Fraction((weekday[local.hour] if local.weekday() < 5 else 7000) * len(readings), 4)
            above = max(sum(readings) - baseline, 0)
            within += sum(readings) - above
            if penalty:
                inside += above * penalty
            else:
                outside += above * max(Fraction("0.019"), (price + Fraction("0.002")) * Fraction("1.0319"))
        base += max(within, 0)
    interruptions = [
        {"start": period.start + r.start * QUARTER_HOUR, "end": period.start + r.stop * QUARTER_HOUR, "price": price}
        for price, r in called.items()
    ]
    assert owed(
        case(period, series=series, interruptions=interruptions, weekday_kwh=weekday, weekend_kwh=7000)
    ) == dollars(
        admin=18,
        base_fixed=100,
        base_energy=to_cents(base / 20),
        base_flat_demand=11000,
        incremental_energy=to_cents(outside),
        interruption_energy=to_cents(inside),
    )


def test_the_demos_terms_bill_explain_themselves_and_survive_being_stored():
    terms = riders.gathered(CODE, replace(LEVELS, kvarh=Decimal(5000)))
    called = [span("14:15", "16:30") | {"price": "0.2"}]
    whole = case(JULY, 12000, series={"reactive": kw(JULY, 400)}, interruptions=called, **terms)
    assert {"reactive_energy", "interruption_energy", "incremental_demand"} <= owed(whole).keys()
    riders.check_explains_itself(whole)
    riders.check_round_trips(whole)


@pytest.mark.parametrize("first", ["2025-01-01", "2025-07-17", "2011-02-28"])
def test_an_open_ended_contract_with_only_a_threshold_qualifies_from_any_date(first):
    assert unmet(replace(party(first), contract=Contract(threshold=Decimal("0.08")))) == []


@pytest.mark.parametrize("terms", [{"base_schedule": "Cp-1"}, {"billing_day": 15}])
def test_the_rider_is_for_cp2_and_calendar_months(terms):
    with pytest.raises(Refused) as refusal:
        check_contract(party(**terms).contract, Parameters())
    assert refusal.value.field in terms


@pytest.mark.parametrize("terms", [{"on_other_rider": True}, {"transfers_load": True}, {"security_usd": "499999.99"}])
def test_a_condition_that_fails_names_its_field(terms):
    assert unmet(party(**terms)) == list(terms)


def test_the_program_holds_50_mw():
    assert unmet(party(), [party(total_load_kw=38000)]) == []
    assert unmet(party(), [party("2027-01-01", total_load_kw=38001)]) == ["total_load_kw"]


@pytest.mark.parametrize(
    ("first", "last", "is_met"),
    [
        ("2025-01-01", "2029-12-31", True),
        ("2025-01-02", "2030-12-31", True),
        ("2025-01-01", "2030-12-31", False),
        ("2025-01-01", "2028-12-31", False),
        ("2025-07-01", "2030-06-30", False),
    ],
)
def test_a_term_is_five_whole_calendar_years(first, last, is_met):
    assert unmet(party(first, last)) == ([] if is_met else ["last_date"])


def test_notice_ends_the_contract_two_calendar_years_on_and_that_end_qualifies():
    assert riders.ask(CODE, "earliest_end", party(), "2026-03-01") == date(2028, 12, 31)
    assert unmet(party(last="2028-12-31"), today="2026-03-01") == []
    assert riders.ask(CODE, "earliest_end", party(), "2029-03-01") == date(2029, 12, 31)


@pytest.mark.parametrize(
    ("terms", "failed"),
    [
        ({"last": "2025-12-31"}, []),
        ({"last": "2030-12-31"}, ["last_date"]),
        ({"signed_on": "2024-09-01"}, ["signed_on"]),
        ({"first_joined": None}, ["first_joined"]),
        ({"first": "2025-12-31"}, ["first_date"]),
        ({"first": "2026-01-01"}, []),
    ],
)
def test_a_second_term_is_a_timely_renewal_or_comes_after_a_year_out(terms, failed):
    renewal = party(**{"signed_on": "2024-08-31", "first_joined": "2020-01-01"} | terms)
    assert unmet(renewal, earlier=[FIRST_TERM]) == failed


def test_there_is_no_third_term():
    earlier = [FIRST_TERM, party("2025-01-01", "2025-12-31")]
    assert unmet(party("2028-01-01", first_joined="2020-01-01"), earlier=earlier) == [None]


def test_only_a_first_term_has_a_renewal_deadline():
    assert riders.deadline_days(CODE, party(), "2026-01-01") == ["2026-12-31", "2029-08-31", "2029-12-31"]
    assert riders.deadline_days(CODE, party(first_joined="2020-01-01"), "2029-01-01") == ["2029-12-31"]


@pytest.mark.parametrize(
    ("year", "kwh", "is_flagged"), [(2026, 74, True), (2026, 75, False), (2031, 0, True), (2032, 0, False)]
)
def test_the_security_is_collectible_below_75_percent_until_two_years_after_leaving(year, kwh, is_flagged):
    contract = party(last="2029-12-31", year_before_kwh=None)
    flags = riders.ask(CODE, "flags", contract, "2034-01-01", lambda each: Fraction(kwh if each == year else 100))
    assert ["collectible" in each for each in flags] == [True] * is_flagged


def test_a_year_with_gaps_is_not_taken_for_a_low_one():
    [flag] = riders.ask(CODE, "flags", party(), "2026-02-01", lambda year: None)
    assert "cannot be checked for 2025" in flag
