from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from accounts import clock
from accounts.operations import directory
from exchange.models import Event
from notifications.models import Alert
from tariffs.contracts import operations as enrolments
from tests.events.programs import (
    alliant_plant,
    answer,
    call,
    dollars_for_power_terms,
    publish_prices,
    rate_831_plant,
    rider_plant,
    run_sweeps,
)
from tests.world import api_of, at, browser_of

WINDOW = {"start": "2025-07-15T14:00", "end": "2025-07-15T16:00"}
TOMORROW = {"start": "2025-07-16T14:00", "end": "2025-07-16T18:00"}


def ask(world, kw, path="plans/", **more):
    return api_of(world.dispatcher).post(f"/api/v1/{path}", {"kw": kw} | WINDOW | more, format="json")


def plan(world, kw, **more):
    response = ask(world, kw, **more)
    assert response.status_code == 200, response.text
    return response.json()


def mix(found):
    return {each["site"]: Decimal(each["kw"]) for each in found["resources"]}


def reasons(found, plant, kind="dfp-call"):
    return [each["why_not"] for each in found["left_out"] if (each["site"], each["kind"]) == (plant.site.pk, kind)]


@pytest.fixture
def three(world):
    return [
        rider_plant(world, name, nomination_kw=kw, price=price)
        for name, kw, price in (("press", 300, "0.40"), ("brewery", 600, "0.80"), ("campus", 200, "1.25"))
    ]


def test_the_cheapest_mix_is_proposed_and_nobody_is_called(world, three):
    press, brewery, campus = three
    alerts = Alert.objects.count()
    found = plan(world, 500)
    # Press and campus cost 2 × (120 + 250) = $740. The brewery alone would cost $960.
    assert mix(found) == {press.site.pk: 300, campus.site.pk: 200}
    assert (found["cost"], Decimal(found["expected_kw"]), Decimal(found["short_kw"])) == ("740.00", 500, 0)
    assert {each["program"] for each in found["resources"]} == {"dollars-for-power"}
    assert reasons(found, brewery) == ["The need is met for less without it, at its $0.80/kWh"]
    assert (Event.objects.count(), Alert.objects.count()) == (0, alerts)


def test_it_says_how_far_it_falls_short_within_the_sites_or_the_area(world, three):
    press, brewery, campus = three
    assert Decimal(plan(world, 2000)["short_kw"]) == 900
    assert Decimal(plan(world, 2000, sites=[press.site.pk, campus.site.pk])["short_kw"]) == 1500
    directory.save_site(
        world.analyst, brewery.site, customer=brewery.customer, name=brewery.site.name, location="Harbor feeder 2"
    )
    assert mix(plan(world, 2000, area="harbor")) == {brewery.site.pk: 600}
    assert "No site has “Moon” in its location." in ask(world, 100, area="Moon").json()["detail"]


def test_a_site_cannot_give_more_than_it_will_be_using(world):
    plant = rider_plant(world, nomination_kw=900)
    plant.report("2025-06-20T00:00", "10:30", 400)
    (resource,) = plan(world, 900)["resources"]
    assert (Decimal(resource["kw"]), resource["notes"]) == (400, ["It is forecast to use 400\u00a0kW"])


def test_past_delivery_and_declines_lower_what_is_expected(world):
    weak, unwilling = rider_plant(world, "weak"), rider_plant(world, "unwilling")
    event = call(world, "dfp-call")
    answer(weak, event, "shed")
    answer(unwilling, event, "decline")
    weak.report("14:00", "15:00", 1050)
    run_sweeps("18:00")
    # The baseline is 1,200 kW, so one gave half of its 300 kW. The contract counts as one call in full.
    assert mix(plan(world, 1000, **TOMORROW)) == {weak.site.pk: 225, unwilling.site.pk: 150}


def test_load_that_is_called_or_sold_is_not_counted_again(world):
    called = rider_plant(world)
    call(world, "dfp-call", "15:00", "17:00")
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=1000)
    mill.report("2025-06-20T00:00", "10:30", 4000)
    mill.accept(world.post(start="14:00", end="16:00"), 1200)
    found = plan(world, 5000)
    assert mix(found) == {mill.site.pk: 1800}
    assert reasons(found, called)[0].startswith("It is in Dollars for Power call")


def test_emergency_programs_come_in_only_when_asked_and_only_for_what_is_lacking(world, three):
    smelter = rate_831_plant(world, "smelter")
    found = plan(world, 5200)
    assert smelter.site.pk not in mix(found)
    assert "for emergencies" in found["kinds_left_out"]["miso-curtailment"]
    assert smelter.site.pk not in mix(plan(world, 1000, emergency=True))
    found = plan(world, 5200, emergency=True)
    assert mix(found) == {smelter.site.pk: 5000, three[0].site.pk: 300}
    assert found["resources"][-1]["notice_by"] == "2025-07-15T12:00:00-05:00"
    clock.move_to(at("12:05"))
    assert "needs 2 hours' notice" in plan(world, 5200, emergency=True)["kinds_left_out"]["miso-curtailment"]


def test_a_site_in_two_programs_is_planned_under_one(world):
    rider_plant(world, "other", price="1.25")
    smelter = rate_831_plant(world, "smelter")
    since = {"program": "dollars-for-power", "first_date": at("10:00").date().replace(month=1)}
    enrolments.enrol(world.analyst, site=smelter.site, terms=dollars_for_power_terms(), **since)
    found = plan(world, 9000, emergency=True)
    assert (Decimal(found["expected_kw"]), len(found["resources"])) == (5300, 2)
    assert reasons(found, smelter) == ["Its load is already in the plan, under MISO curtailment"]


def test_an_interruption_can_be_planned_before_its_day_of_notice(world):
    glass = alliant_plant(world)
    glass.report("2025-06-20T00:00", "10:30", 3000)
    publish_prices(world, ("2025-07-17T14:00", "2025-07-17T18:00", 150))
    (resource,) = plan(world, 500, start="2025-07-17T14:00", end="2025-07-17T18:00")["resources"]
    assert (Decimal(resource["kw"]), resource["notice_by"]) == (1000, "2025-07-16T23:59:00-05:00")
    deadlines = browser_of(world.dispatcher).get("/").context["deadlines"]
    assert [each.at for each in deadlines] == [at("2025-07-16T23:59")]


def test_what_an_offer_might_bring_is_shown_apart(world):
    assert plan(world, 1000)["exchange"]["expected_kw"] is None
    world.foundry.accept(world.post(price="0.30"), 2000)
    world.post(price="0.20")
    clock.move_to(at("18:00"))
    found = plan(world, 1000, **TOMORROW)
    estimate = found["exchange"]
    assert (Decimal(estimate["available_kw"]), Decimal(estimate["expected_kw"]), estimate["cost"]) == (
        5000,
        1000,
        "800.00",
    )
    assert Decimal(found["short_kw"]) == 1000


def test_one_step_makes_drafts_once_and_fills_in_an_offer_for_the_rest(world, three):
    browser = browser_of(world.dispatcher)
    path = reverse("plan", query={"mw": "1.5"} | WINDOW)
    assert browser.get(path).context["chart"]["need"] == 1.5
    first, second = (browser.post(path, {"request_key": "k"}).url for _ in range(2))
    event = Event.objects.get()
    assert (first, event.state, event.chosen_sites.count()) == (second, "draft", 3)
    initial = browser.get(browser.get(first).context["offer_url"]).context["form"].initial
    assert (initial["kw"], initial["start"], initial["end"]) == (400, at("14:00"), at("16:00"))


def test_an_interruption_is_not_drafted_without_its_price(world, three):
    world.plant("mill", base_schedule="Cp-I2", firm_kw=1000).report("2025-06-20T00:00", "10:30", 4000)
    assert "Enter the buyout price" in ask(world, 3300, "plans/drafts/").json()["detail"]
    assert not Event.objects.exists()
    events = ask(world, 3300, "plans/drafts/", price="0.25").json()["events"]
    assert [(each["kind"], each["price"]) for each in events] == [("cp-i2-economic", "0.250000"), ("dfp-call", None)]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"start": "2025-07-15T09:00"}, "The start has passed"),
        ({"start": "2025-07-15T14:05"}, "quarter hour"),
        ({"end": "2025-07-15T13:00"}, "end"),
        ({"end": "2025-08-15T13:00"}, "7 days at most"),
        ({"start": "2125-07-15T14:00", "end": "2125-07-15T15:00"}, "a year from now"),
    ],
)
def test_a_window_that_cannot_be_planned_is_refused_with_its_cause(world, change, cause):
    response = ask(world, 100, **change)
    assert (response.status_code, cause in response.text) == (400, True)


def test_the_queries_of_a_plan_do_not_grow_with_its_sites(world):
    publish_prices(world, (*TOMORROW.values(), 150))
    counts = []
    for number in range(2):
        for make in (rider_plant, rate_831_plant, alliant_plant):
            make(world, f"{make.__name__}{number}")
        client = api_of(world.dispatcher)
        with CaptureQueriesContext(connection) as queries:
            client.post("/api/v1/plans/", {"kw": 90_000, "emergency": True} | TOMORROW, format="json")
        counts.append(len(queries))
    assert counts[1] <= counts[0]


def test_drafting_twice_reuses_the_draft_and_a_second_plan_names_what_is_called(world):
    rider_plant(world)
    first, second = (ask(world, 300, "plans/drafts/").json()["events"] for _ in range(2))
    assert first == second
    question = {"mw": "0.3"} | WINDOW
    assert "Already drafted" in browser_of(world.dispatcher).get(reverse("plan"), question).text
    api_of(world.dispatcher).post(f"/api/v1/events/{first[0]['id']}/call/")
    page = browser_of(world.dispatcher).get(reverse("plan"), question)
    assert (page.context["committed_kw"], "This plan comes on top of that" in page.text) == (300, True)
