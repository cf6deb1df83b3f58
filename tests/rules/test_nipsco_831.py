from collections import defaultdict
from dataclasses import replace
from datetime import date
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

from common.errors import Refused
from common.times import HOUR
from metering.calendars import is_nerc_holiday
from metering.series import MissingData
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tariffs.rules.billing_inputs import Rider
from tests.rules import alone
from tests.rules.alone import JUNE, amounts, dollars, hourly, level

CODE = "nipsco-831"


def case(period=JUNE, series=None, **terms):
    usual = {
        "load": level(period, 20_000),
        "reactive": level(period, 10_000),
        "prices": hourly(period, 30),
        "real_time_prices": hourly(period, 40),
    }
    return alone.case_of(
        CODE, period, usual | (series or {}), {"tier1_kw": 10_000, "tier2_kw": 4000, "tier3_kw": 1} | terms
    )


def test_load_fills_rider_876_and_then_the_tiers():
    series = {"rider_876": hourly(JUNE, 1000), "demand_bids": hourly(JUNE, 3000)}
    full = case(series=series, miso_charges=-50, affiliate_kwh=400_000, rider_876_amount=700)
    assert amounts(calculate(full)) == dollars(
        demand=252_400,
        tier1_energy="212918.40",
        tier2_energy=86_400,
        tier3_energy=122_400,
        miso_charges=-50,
        rider_876=700,
        transmission=119_350,
        affiliate_transmission="1022.80",
        reactive="-766.36",
    )
    alone.check_travels_and_explains(full)
    assert "no amount is entered" in calculate(case(series=series)).warnings[0]


def test_without_tier_3_tier_2_takes_the_rest_and_no_real_time_price_is_needed():
    assert amounts(calculate(case(series={"real_time_prices": None}, tier3_kw=0)))["tier2_energy"] == 216_000


def test_premises_net_for_energy_but_not_for_transmission():
    lines = amounts(calculate(case(series={"load": [level(JUNE, 1000), level(JUNE, -1500)]})))
    assert (lines["export_credit"], lines["transmission"], "tier1_energy" in lines) == (-14_400, 6138, False)


@pytest.mark.parametrize(("name", "kw"), [("load", 90_000), ("load", -90_000), ("demand_bids", 4)])
def test_a_real_time_price_is_needed_only_for_tier_3_an_export_or_a_bid(name, kw):
    quiet = {"load": level(JUNE, 12_000), "real_time_prices": hourly(JUNE, None)}
    assert calculate(case(series=quiet)).total
    busy = level(JUNE, 12_000 * (name == "load"), {"2025-06-09T03:00": kw})
    with pytest.raises(MissingData, match="real_time_prices series has a gap from 2025-06-09 03:00"):
        calculate(case(series=quiet | {name: busy}))


@pytest.mark.parametrize(("time", "kvar"), [("06:45", 0), ("07:00", 500), ("22:45", 500), ("23:00", 0)])
def test_peak_hours_keep_to_standard_time_in_summer(time, kvar):
    bill = calculate(case(series={"reactive": level(JUNE, 0, {f"2025-06-02T{time}": 1000})}))
    assert (bill.facts["peak_kvar"], bool(bill.warnings)) == (kvar, not kvar)


def test_the_off_peak_kvar_limit_grows_with_a_higher_off_peak_demand():
    reactive = level(JUNE, 10_000, {"2025-06-01T12:00": 30_000})
    for kw, warns in ((60_000, False), (59_000, True)):
        series = {"reactive": reactive, "load": level(JUNE, 20_000, {"2025-06-01T15:00": kw})}
        assert bool(calculate(case(series=series)).warnings) == warns


def test_a_gap_in_kvarh_refuses_only_in_peak_hours():
    assert "not checked" in calculate(case(series={"reactive": level(JUNE, 1, {"2025-06-01T12:00": None})})).warnings[0]
    with pytest.raises(MissingData, match="reactive series has a gap from 2025-06-02 12:00"):
        calculate(case(series={"reactive": level(JUNE, 1, {"2025-06-02T12:00": None})}))


def test_a_nerc_holiday_moves_from_sunday_but_not_from_saturday():
    assert all(map(is_nerc_holiday, [date(2026, 7, 4), date(2027, 7, 5), date(2025, 7, 4), date(2025, 11, 27)]))
    assert not any(map(is_nerc_holiday, [date(2026, 7, 3), date(2027, 7, 4), date(2021, 12, 31)]))


def test_more_affiliate_energy_than_was_taken_is_refused():
    with pytest.raises(Refused, match="affiliate_kwh"):
        calculate(case(affiliate_kwh=14_400_001))


def test_production_riders_fall_on_tier_1_alone():
    riders = [Rider(label="R", kind="per_kwh", value="0.001", production=each) for each in (True, False)]
    lines = amounts(calculate(replace(case(), riders=riders)))
    assert (lines["rider.1"], lines["rider.2"]) == (7200, 14_400)


def test_a_week_or_a_weekend_can_be_billed_alone():
    for last, hours in (("2025-06-13", 168), ("2025-06-08", 48)):
        assert amounts(calculate(case(alone.days("2025-06-07", last))))["tier3_energy"] == hours * 240


@pytest.mark.parametrize(("period", "hours"), alone.CLOCK_CHANGES)
def test_a_gigawatt_at_the_highest_price_is_exact_across_a_clock_change(period, hours):
    series = {"load": [level(period, 1_200_000), level(period, -200_000)], "real_time_prices": hourly(period, 10_000)}
    assert amounts(calculate(case(period, series)))["tier3_energy"] == hours * 9_860_000
    alone.check_travels_and_explains(case(period, series))


@settings(max_examples=25)
@given(alone.SEEDS)
def test_the_bill_agrees_with_a_plain_model(random):
    period = alone.some_days(random)
    premises = [alone.noise(random, period, -1000, 9000), alone.noise(random, period, -6000, 3000)]
    series = {
        "prices": alone.noise(random, period, -50, 300, 60),
        "real_time_prices": alone.noise(random, period, -90, 900, 60),
        "demand_bids": alone.noise(random, period, 0, 4000, 60),
        "rider_876": alone.noise(random, period, 0, 3000, 60),
        "reactive": alone.noise(random, period, -3000, 6000),
    }
    terms = {
        "tier1_kw": alone.decimal(random, 12_000, 9),
        "tier2_kw": alone.decimal(random, 5000, 1),
        "tier3_kw": random.choice([0, 9]),
    }

    one, two, ahead, real, bids, rider, _ = (alone.blocks(each, 60) for each in [*premises, *series.values()])
    lines = defaultdict(F, demand=F(terms["tier1_kw"]) * F("25.24"))
    for t in one:
        left = max(one[t] + two[t] - rider[t], 0)
        first = min(left, F(terms["tier1_kw"]))
        second = min(left - first, F(terms["tier2_kw"])) if terms["tier3_kw"] else left - first
        lines["tier1_energy"] += first * F("0.029572")
        lines["tier2_energy"] += second * ahead[t] / 1000
        lines["tier3_energy"] += (bids[t] * ahead[t] + (left - first - second - bids[t]) * real[t]) / 1000
        lines["export_credit"] += min(one[t] + two[t], 0) * real[t] / 1000
        lines["transmission"] += (max(one[t], 0) + max(two[t], 0)) * F("0.008525")
    one, two, kvarh = (alone.blocks(each, 30) for each in [*premises, series["reactive"]])
    cst = {t: t - 6 * HOUR for t in one}
    peak = [t for t, c in cst.items() if c.weekday() < 5 and 6 <= c.hour < 22 and (c.month, c.day) != (12, 25)]
    allowed = alone.root((2 * max(one[t] + two[t] for t in peak)) ** 2 * F(111, 289))
    lines["reactive"] = (2 * max(kvarh[t] for t in peak) - allowed) * F("0.32")

    assert amounts(calculate(case(period, series | {"load": premises}, **terms))) == alone.in_cents(**lines)


def test_a_contract_made_for_curtailments_alone_still_reads_and_qualifies():
    contract = rule_named(CODE).contract.read({}, alone.ZONE)
    assert alone.unmet(CODE, replace(alone.party(CODE), contract=contract)) == []


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ({"tier1_kw": 9999}, ["tier1_kw"]),
        ({"voltage": "distribution"}, ["voltage"]),
        ({"aggregated": True}, ["common_ownership", "one_voltage", "largest_premise_kw"]),
        ({"aggregated": True, "common_ownership": True, "one_voltage": True, "largest_premise_kw": 10_000}, []),
        ({"last": "2025-12-30"}, ["last_date"]),
        ({"last": "2025-12-31"}, []),
        ({"last": "2022-12-31", "ends_early": True}, []),
        ({"last": "2022-12-31", "term_began": "2018-01-01"}, []),
        ({"term_began": "2021-01-02"}, ["term_began"]),
    ],
)
def test_each_condition_of_enrolment_names_its_field(change, fields):
    assert alone.unmet(CODE, alone.party(CODE, **change)) == fields


@pytest.mark.parametrize(
    ("change", "fields"),
    [
        ({"tier1_kw": 16_000, "notice_date": "2021-01-01"}, []),
        ({"tier1_kw": 16_000, "notice_date": "2021-01-02"}, ["notice_date"]),
        ({"tier1_kw": 16_000, "notice_date": "2021-01-01", "term_began": "2021-01-01"}, ["term_began"]),
        ({"tier1_kw": 14_000, "notice_date": "2025-01-01", "closure": True}, []),
        ({"tier1_kw": 14_000}, ["notice_date", "closure"]),
    ],
)
def test_tier_1_changes_only_on_notice(change, fields):
    earlier = [alone.party(CODE, last="2025-12-31")]
    assert alone.unmet(CODE, alone.party(CODE, "2026-01-01", **change), earlier=earlier) == fields


@pytest.mark.parametrize(("last", "first", "fields"), [("05-31", "06-01", []), ("05-30", "05-31", ["tier3_kw"])])
def test_tiers_2_and_3_are_traded_once_a_quarter(last, first, fields):
    earlier = [alone.party(CODE, last="2025-02-28"), alone.party(CODE, "2025-03-01", f"2025-{last}", tier3_kw=0)]
    assert alone.unmet(CODE, alone.party(CODE, f"2025-{first}"), earlier=earlier) == fields


def test_the_contract_lists_its_yearly_dates_and_binds_for_five_years():
    whose = alone.party(CODE)
    assert alone.deadlines(CODE, whose, "2025-10-01") == [
        "2025-10-30",
        "2025-11-01",
        "2025-12-31",
        "2026-07-01",
        "2026-09-30",
    ]
    assert [alone.earliest_end(CODE, whose, day) for day in ("2022-01-01", "2026-01-01")] == ["2025-12-31", None]


def test_the_declarations_alone_make_a_bill():
    alone.check_demo(CODE, case().series)
