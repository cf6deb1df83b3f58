import html
import re

import pytest
from django.urls import reverse

from accounts import clock
from common.times import Period
from exchange.event_days import event_days
from exchange.offers.models import Acceptance
from metering.operations import weather
from tests.backtest.loads import JUNE_1, cthi_of
from tests.rules.builders import july
from tests.world import api_of, at, browser_of


@pytest.fixture
def plant(world):
    world.foundry.report("2025-06-01T00:00", "2025-07-15T10:00", 2000)
    return world.foundry


def page(plant, user=None, **query):
    return browser_of(user or plant.operator).get(reverse("backtest", args=[plant.site.pk]), query)


def ask(plant, user=None, **body):
    return api_of(user or plant.viewer).post("/api/v1/backtests/", {"site": plant.site.pk} | body, format="json")


def test_the_page_opens_with_a_table_and_a_chart(plant):
    response = page(plant, day="2025-07-08")
    assert len(response.context["table"]["rows"]) == 9
    assert response.context["chart"]["title"] == "The pretended event of Tue 2025-07-08"
    assert "a nomination of 5,000 kW" in response.text


def test_the_button_leads_to_a_proposal_that_can_be_made_as_it_is(plant):
    link = html.unescape(re.search(r'href="([^"]*shape_kw=[^"]*)"', page(plant).text)[1])
    browser = browser_of(plant.operator)
    typed = re.search(r'<textarea name="shape_kw"[^>]*>([^<]*)<', browser.get(link).text)[1]
    browser.post(link, {"shape_kw": typed, "first_date": "2025-07-16", "reason": "From the back-test"})
    assert plant.site.shape_proposals.get().shape_kw == [2000] * 24
    assert "shape_kw=" not in page(plant, plant.viewer).text


def test_a_site_without_readings_is_told_so(world):
    response = page(world.foundry)
    assert response.status_code == 200
    assert "There are no readings" in response.text


@pytest.mark.parametrize(
    "query",
    [{"start": "2pm"}, {"price": "x"}, {"day": "2025-07-04"}, {"first_date": "2001-01-01"}, {"on_peak_hours": "9"}],
)
def test_a_bad_value_is_shown_beside_its_field(plant, query):
    response = page(plant, **query)
    assert (response.status_code, list(response.context["form"].errors)) == (400, list(query))


def test_the_day_of_an_acceptance_is_left_out(world, plant):
    plant.accept(world.post())
    clock.move_to(at("2025-07-17T09:00"))
    plant.report("2025-07-15T10:00", "2025-07-17T00:00", 2000)
    answer = ask(plant).json()
    assert answer["days"][-2:] == ["2025-07-14", "2025-07-16"]
    assert answer["left_out"]["with a real event"] == 1


def test_event_days_are_the_sites_own_standing_acceptances(world):
    mill, week = world.plant("mill"), Period(at("2025-07-14T00:00"), at("2025-07-21T00:00"))
    world.foundry.accept(world.post(start="23:00", end="2025-07-16T01:00"))
    assert event_days(world.foundry.site, week) == {july(15), july(16)}
    assert event_days(world.foundry.site, Period(at("09:00"), at("10:00"))) == {july(15)}
    assert event_days(mill.site, week) == set()
    Acceptance.objects.update(denied_at=clock.now(), denial_ground="posting_error")
    assert event_days(world.foundry.site, week) == set()


def test_the_utilitys_cthi_or_entered_lists_bring_in_dollars_for_power(plant, monkeypatch):
    def codes(**body):
        return [method["code"] for method in ask(plant, **body).json()["methods"]]

    assert "reference" not in codes()
    assert "reference" in codes(primary_days=[f"2025-06-0{day}" for day in range(2, 7)], on_peak_hours=[8, 20])
    monkeypatch.setattr(weather, "by_day", lambda *_: cthi_of(0, JUNE_1))
    assert "reference" in codes()


def test_the_api_knows_no_other_customers_site(world, plant):
    response = ask(plant, world.plant("mill").operator)
    assert (response.status_code, response.json()["site"]) == (400, ["There is no such site."])
