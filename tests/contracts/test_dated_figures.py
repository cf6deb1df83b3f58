from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from tariffs.contracts import cycles
from tariffs.figures import parameters
from tariffs.models import Enrolment, ParameterValue
from tests.world import CHICAGO, api_of, browser_of


def enter(world, name, value, first_date="2025-07-01"):
    values = {"value": value, "first_date": first_date, "source": "An order"}
    return browser_of(world.analyst).post(reverse("figure-supersede", args=["made-up", name]), values)


def standing(world, rule, day):
    return parameters.on_day(rule, parameters.entries(world.utility, rule), day, CHICAGO)[1]


def test_a_standing_figure_is_absent_until_its_date_and_the_last_entry_stands(world, rule):
    def row():
        page = browser_of(world.foundry.viewer).get(reverse("figures")).content.decode()
        return page.partition('id="made-up"')[2].partition("Fuel ($/kWh)")[2].partition("</tr>")[0]

    assert "not entered" in row()
    for value, day in (("0.03", "2025-08-01"), ("0.01", "2025-07-01"), ("0.02", "2025-07-01")):
        enter(world, "fuel_rate", value, day)
    assert "not entered" not in row()
    rates = [standing(world, rule, date(2025, month, 1)).get("fuel_rate") for month in (6, 7, 8)]
    assert rates == [None, Decimal("0.02"), Decimal("0.03")]


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("summer_months", "6, 7, 8, 9", (6, 7, 8, 9)),
        ("closed_days", "2025-12-24\n12/31/2025", (date(2025, 12, 24), date(2025, 12, 31))),
        ("review", "2026-01-01", date(2026, 1, 1)),
        ("waived", "yes", True),
    ],
)
def test_lists_dates_and_flags_are_entered_on_the_page_and_through_the_api(world, rule, name, typed, value):
    assert enter(world, name, typed, "2025-08-01").status_code == 302
    body = {"program": "wps-ope", "name": name, "value": typed, "first_date": "2025-07-01", "source": "An order"}
    assert "The figures of" in api_of(world.analyst).post("/api/v1/parameters/", body).json()["name"][0]
    assert standing(world, rule, date(2025, 8, 1))[name] == value
    assert browser_of(world.analyst).get(reverse("figures")).status_code == 200


def test_a_bad_figure_is_refused_beside_its_field(world):
    assert "greater than or equal to 0" in enter(world, "fuel_rate", "-1").context["form"].errors["value"][0]
    assert not ParameterValue.objects.exists()


@pytest.mark.parametrize(
    ("billing_day", "first", "last", "expected"),
    [
        (1, "2024-01-01", None, ("2025-03-01", "2025-03-31", None)),
        (15, "2024-01-01", None, ("2025-02-15", "2025-03-14", None)),
        (15, "2025-03-14", None, ("2025-03-14", "2025-03-14", 28)),
        (1, "2024-01-01", "2025-03-10", ("2025-03-01", "2025-03-10", 31)),
        (15, "2025-03-15", None, None),
        (15, "2024-01-01", "2025-02-14", None),
    ],
)
def test_a_cycle_is_clipped_to_the_contract(world, billing_day, first, last, expected):
    dates = {"first_date": date.fromisoformat(first), "last_date": last and date.fromisoformat(last)}
    enrolment = Enrolment(site=world.foundry.site, program="made-up", terms={"billing_day": billing_day}, **dates)
    found = cycles.period_of(enrolment, date(2025, 3, 1))
    days = found and found[0].days(CHICAGO)
    assert (found and (str(days[0]), str(days[-1]), found[1])) == expected
