from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from accounts import clock
from baselines.methods.nlmp import NlmpMonth, Use
from common.errors import Conflict, Refused
from programs.alliant import operations as alliant
from programs.alliant import queries
from programs.nlmp import operations as nlmp
from programs.nlmp import queries as contracted
from tests.baselines.helpers import agree, agree_alliant_levels, flat_levels
from tests.world import CHICAGO, at


def lower(world, first_date, kw):
    values = {"first_date": first_date, "months": flat_levels(kw), "reason": "New drives"}
    return alliant.lower(world.analyst, site=world.foundry.site, **values)


def test_an_alliant_hour_goes_by_the_local_clock_and_a_holiday_by_its_weekday():
    month = replace(flat_levels(7)[0], weekday_kwh=tuple(map(Decimal, range(24))))
    assert [month.hourly_kwh(at(f"2025-07-0{day}T23:30"), CHICAGO) for day in (3, 4, 5)] == [23, 23, 7]
    month = replace(month, weekend_kwh=month.weekday_kwh)
    assert [month.hourly_kwh(at(f"2025-11-02T01:00-0{offset}:00"), CHICAGO) for offset in (5, 6)] == [1, 1]


def test_levels_are_lowered_after_the_first_year_and_once_in_12_months(world):
    agree_alliant_levels(world, world.foundry, 1000)
    for day, kw, message in [
        (date(2025, 12, 1), 900, "after the first contract year"),
        (date(2026, 1, 2), 900, "first day of a coming month"),
        (date(2026, 1, 1), 1001, "January: weekday energy at 00:00 would rise from 1,000 to 1,001"),
        (date(2026, 1, 1), 1000, "No level is lower"),
    ]:
        with pytest.raises(Refused, match=message):
            lower(world, day, kw)
    agree(world.foundry, lower(world, date(2026, 1, 1), 900))
    with pytest.raises(Refused, match="next from 2027-01-01"):
        lower(world, date(2026, 12, 1), 800)
    lower(world, date(2027, 1, 1), 800)


def test_lowered_levels_cannot_be_agreed_once_their_month_has_begun(world):
    agree_alliant_levels(world, world.foundry, 1000)
    version = lower(world, date(2026, 1, 1), 900)
    clock.move_to(at("2026-01-01T00:00"))
    with pytest.raises(Conflict, match="later month"):
        agree(world.foundry, version)


def test_contracted_levels_can_be_corrected_or_renewed_but_not_changed_within_the_term(world):
    agree_alliant_levels(world, world.foundry, 1000, date(2025, 3, 1))
    with pytest.raises(Refused, match="a date from 2031-01-01"):
        agree_alliant_levels(world, world.foundry, 900, date(2030, 1, 1))
    agree_alliant_levels(world, world.foundry, 950, date(2025, 3, 1))
    agree_alliant_levels(world, world.foundry, 500, date(2031, 1, 1))
    assert [queries.alliant_levels(world.foundry.site, date(y, 6, 1)).customer_kw for y in (2030, 2031)] == [
        950,
        500,
    ]


def nlmp_from_history(plant):
    days = {"application_date": date(2025, 7, 10), "first_date": date(2025, 8, 1)}
    return nlmp.from_history(plant.world.analyst, site=plant.site, reason="Approved", **days)


def test_nlmp_levels_are_hourly_averages_and_the_highest_rolling_hour_on_peak(plant):
    # May 2025 has 252 on-peak hours and 492 others. Memorial Day is the 26th.
    plant.report("2025-05-06T10:30", "2025-05-06T11:30", 1252)
    plant.report("2025-05-26T12:00", "2025-05-26T13:00", 5920)
    plant.report("2025-04-08T19:30", "2025-04-08T20:30", 3000)
    agree(plant, nlmp_from_history(plant))
    assert contracted.nlmp_levels(plant.site, date(2026, 5, 1)) == NlmpMonth(1001, 1010, 1252)
    assert contracted.nlmp_levels(plant.site, date(2026, 4, 1)).demand_kw == 2000


def test_nlmp_levels_from_history_can_be_amended_but_not_trued_up(plant):
    agree(plant, nlmp_from_history(plant))
    values = {"site": plant.site, "reason": "A strike"}
    with pytest.raises(Conflict, match="new customer's forecast"):
        nlmp.true_up(plant.world.analyst, **values)
    months = [NlmpMonth(Decimal(1), Decimal(2), Decimal(3))] * 12
    agree(plant, nlmp.amend(plant.world.analyst, first_date=date(2025, 8, 1), months=months, **values))
    assert contracted.nlmp_levels(plant.site, date(2025, 8, 1)) == months[0]


def test_700_of_a_forecast_of_1000_becomes_770_if_the_customer_used_1100(world):
    plant, shares = world.foundry, [Decimal(70)] * 11 + [Decimal(80)]
    values = {"site": plant.site, "reason": "A new plant"}
    forecast = {"first_date": date(2025, 8, 1), "months": [Use(1000, 1000, 1000)] * 12, "share_percent": shares}
    agree(plant, nlmp.from_forecast(world.analyst, **forecast, **values))
    with pytest.raises(Refused, match="has not ended"):
        nlmp.true_up(world.analyst, **values)
    clock.move_to(at("2026-08-01T06:00"))
    plant.report("2025-08-01T00:00", "2026-08-01T00:00", 1100)
    agree(plant, nlmp.true_up(world.analyst, **values))
    days = [date(2026, 7, 31), date(2026, 8, 1), date(2026, 12, 1)]
    assert [contracted.nlmp_levels(plant.site, day) for day in days] == [NlmpMonth(n, n, n) for n in (700, 770, 880)]


@given(st.decimals(0, 120, places=3), st.integers(0, 10**6))
def test_a_new_customers_levels_are_never_under_70_percent(share, kw):
    if 70 <= share <= 100:
        assert Decimal("0.7") * kw <= Use(kw, kw, kw).levels(share).demand_kw <= kw
    else:
        with pytest.raises(Refused, match="from 70% to 100%"):
            Use(kw, kw, kw).levels(share)
