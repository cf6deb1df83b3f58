from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

import pytest
from hypothesis import given

from baselines.methods.cbl import CblMonth
from common.errors import Refused
from common.times import HOUR, Period, dates
from metering.calendars import holiday_name
from tariffs.cases.statements import calculate
from tests.rules import riders
from tests.rules.builders import ZONE
from tests.rules.riders import AUTUMN, JULY, RATE, SPRING, day, dollars, kw, owed, to_cents, usd_per_mwh

CODE = "otter-tail-rtp"
BASE_YEAR = Period.of_days(date(2023, 1, 1), date(2023, 12, 31), ZONE)
FLAT = kw(BASE_YEAR, 1000, 60)
# Each hour tells which it is.
MARKED = kw(BASE_YEAR, lambda local: 100 * local.timetuple().tm_yday + local.hour, 60)
WITH_REACTIVE = RATE | {"reactive_charge": "0.5"}
party, unmet = partial(riders.party, CODE), partial(riders.unmet, CODE)


def case(period=None, load=1200, price=40, series=None, **terms):
    period = period or day()
    given = {"load": kw(period, load), "cbl": FLAT, "prices": usd_per_mwh(period, price)} | (series or {})
    return riders.case_of(CODE, period, given, {"rate": RATE, "cbl_demand_kw": 1100} | terms)


def test_the_standard_bill_is_on_the_cbl_and_changes_are_at_hourly_prices():
    assert owed(case()) == dollars(
        admin=340, base_fixed=100, base_energy=1200, base_flat_demand=11000, interim="21.70", consumption_changes=192
    )


def test_an_export_adds_to_the_credit_for_using_less():
    assert owed(case(load=-500))["consumption_changes"] == -1440


@pytest.mark.parametrize(
    ("kvar", "amount"), [(lambda t: 2000 if (t.hour, t.minute) == (9, 0) else 400, 150), (-9, -250)]
)
def test_excess_reactive_demand_is_over_an_hour_and_may_be_a_credit(kvar, amount):
    found = owed(case(series={"reactive": kw(day(), kvar)}, rate=WITH_REACTIVE, cbl_reactive_kvar=500))
    assert (found["base.reactive"], found["excess_reactive"]) == (250, amount)


def test_a_rate_with_a_reactive_charge_needs_reactive_readings():
    with pytest.raises(Refused, match="reactive series"):
        calculate(case(rate=WITH_REACTIVE))


@pytest.mark.parametrize(("which", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_day_on_which_the_clocks_change_is_billed_for_its_own_hours(which, hours):
    found = owed(case(day(which)))
    assert (found["base.energy"], found["consumption_changes"]) == (50 * hours, 8 * hours)


def test_a_shutdown_day_takes_the_base_years_shutdown_day():
    facts = calculate(case(shutdown_days=["2025-07-15", "2023-02-01"])).facts
    assert facts["mapped_days"] == [date(2023, 2, 1)]


def test_a_gap_is_refused_by_its_series_and_its_time():
    with pytest.raises(Refused, match="load series has a gap from 2025-07-15 09:15"):
        calculate(case(load=lambda t: None if (t.hour, t.minute) == (9, 15) else 1))
    with pytest.raises(Refused, match="prices series has a gap from 2025-07-15 03:00"):
        calculate(case(price=lambda t: None if t.hour == 3 else 1))


def test_a_gap_in_the_cbl_matters_only_on_a_day_that_is_used():
    def without(missing):
        return {"cbl": kw(BASE_YEAR, lambda t: None if t.date() == missing else 1000, 60)}

    assert owed(case(series=without(date(2023, 7, 17)))) == owed(case())
    with pytest.raises(Refused, match="cbl series has a gap from 2023-07-18"):
        calculate(case(series=without(date(2023, 7, 18))))


def test_an_estimate_is_marked():
    assert calculate(case()).facts["estimated"] is False
    assert calculate(case(series={"load": riders.estimated(kw(day(), 1))})).facts["estimated"] is True


def test_a_part_cycle_prorates_the_monthly_charges():
    found = owed(replace(case(), cycle_days=20))
    assert (found["admin"], found["interim"], found["consumption_changes"]) == (17, Fraction("1.09"), 192)


def test_a_gigawatt_at_ten_thousand_dollars_does_not_overflow():
    assert owed(case(JULY, 1_000_000, 10_000))["consumption_changes"] == 999_000 * 744 * 10


def model_cbl_kwh(local):
    def kind(each):
        return holiday_name(each) or each.weekday()

    anchor = local.date().replace(year=2023)
    alike = [each for each in dates(date(2023, 1, 1), date(2023, 12, 31)) if kind(each) == kind(local.date())]
    base_day = min(alike, key=lambda each: abs(each - anchor))
    return 100 * base_day.timetuple().tm_yday + (1 if (base_day, local.hour) == (date(2023, 3, 12), 2) else local.hour)


@given(riders.SEEDS, riders.PERIODS)
def test_it_agrees_with_a_plain_model(seed, period):
    load, prices, series = riders.random_inputs(seed, period)
    cbl = [model_cbl_kwh(start.astimezone(ZONE)) for start in period.starts(HOUR)]
    changes = sum(price * (sum(load[4 * h : 4 * h + 4]) - cbl[h]) for h, price in enumerate(prices))
    found = owed(case(period, series=series | {"cbl": MARKED}))
    assert (found["base.energy"], found["consumption_changes"]) == (Fraction(sum(cbl), 20), to_cents(changes))


def test_the_demos_terms_bill_explain_themselves_and_survive_being_stored():
    terms = riders.gathered(CODE, CblMonth(MARKED, Decimal(11000), Decimal(300), (date(2025, 7, 8),)))
    whole = case(JULY, series={"cbl": MARKED, "reactive": kw(JULY, 400)}, **terms | {"rate": WITH_REACTIVE})
    riders.check_explains_itself(whole)
    riders.check_round_trips(whole)


def test_a_site_needs_200_kw():
    assert unmet(party(measured_demand_kw=200)) == []
    assert unmet(party(measured_demand_kw=199)) == ["measured_demand_kw"]


def test_twenty_customers_fill_the_program_but_one_of_them_can_add_a_site():
    others = [party(customer=number) for number in range(2, 22)]
    assert unmet(party(), others[1:]) == []
    assert unmet(party(), others) == [None]
    assert unmet(party(customer=2), others) == []


def test_customers_who_follow_one_another_share_a_place():
    others = [party(customer=number) for number in range(2, 20)]
    assert unmet(party(), [*others, party(last="2025-12-31", customer=30), party("2026-01-01", customer=31)]) == []


def test_the_term_is_at_least_a_year():
    assert unmet(party(last="2025-12-31")) == []
    assert unmet(party(last="2025-12-30")) == ["last_date"]
    assert riders.ask(CODE, "earliest_end", party(), "2025-03-01") == date(2025, 12, 31)
    assert riders.ask(CODE, "earliest_end", party(), "2026-03-01") == date(2026, 3, 1)


@pytest.mark.parametrize(("first", "failed"), [("2025-01-01", []), ("2025-12-31", ["first_date"]), ("2026-01-01", [])])
def test_a_site_that_left_stays_out_for_a_year(first, failed):
    assert unmet(party(first), earlier=[party("2023-01-01", "2024-12-31")]) == failed


def test_the_cbl_is_due_for_recontracting_each_year():
    assert riders.deadline_days(CODE, party("2025-04-01"), "2027-04-01") == ["2028-03-31"]
    assert riders.deadline_days(CODE, party("2025-04-01", "2026-03-31"), "2025-06-01") == []
