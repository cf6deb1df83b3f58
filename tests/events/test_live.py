"""Watching commitments: breaches, stale readings, one target for a site, and the totals."""

import re
from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse

from accounts import clock
from common.times import Period
from exchange.calls.operations import lifecycle
from exchange.live import readouts, watching
from exchange.models import Breach
from exchange.offers.queries import exposure
from metering.operations import meters
from notifications.models import Alert
from notifications.operations import contacts
from tests.events.programs import answer, call, rate_831_plant, rider_plant, run_sweeps
from tests.world import api_of, at, browser_of, flat


def reading(plant, start, kw):
    """It arrives a minute after its quarter hour, and the sweep runs twice."""
    end = at(start) + timedelta(minutes=15)
    clock.move_to(end + timedelta(minutes=1))
    plant.report(start, end.isoformat(), kw)
    watching.watch()
    watching.watch()


def told(user):
    return [each.alert.subject for each in user.deliveries.filter(alert__kind__startswith="site.").order_by("pk")]


def text_of(user, path="/"):
    return " ".join(re.sub(r"<[^>]+>", " ", browser_of(user).get(path).text).split())


@pytest.fixture
def smelter(world):
    """It uses 16,000 kW, and is called down to 11,000 kW from 14:00 to 17:00."""
    plant = rate_831_plant(world, "smelter")
    plant.report("2025-06-20T00:00", "10:30", 16_000)
    plant.event = call(world, "miso-curtailment", "14:00", "17:00")
    return plant


def test_both_sides_are_told_once_of_each_episode_and_of_each_recovery(world, smelter):
    for start, kw in (("13:45", 16_000), ("14:00", 14_500), ("14:15", 14_000), ("14:30", 11_000), ("14:45", 11_001)):
        reading(smelter, start, kw)
    assert told(world.dispatcher) == told(smelter.operator)
    assert told(world.dispatcher) == [
        "Over target: Smelter Works is at 14,500 kW, and its target is 11,000 kW",
        "Back on target: Smelter Works is at 11,000 kW, and its target is 11,000 kW",
        "Over target: Smelter Works is at 11,001 kW, and its target is 11,000 kW",
    ]
    assert told(world.foundry.operator) == []
    assert "site.over_target" in [
        each["kind"] for each in api_of(world.dispatcher).get("/api/v1/messages/").json()["results"]
    ]


def test_a_corrected_reading_ends_the_episode_and_the_end_of_the_event_does_so_quietly(world, smelter):
    for kw in (14_500, 10_000, 12_000):
        reading(smelter, "14:00", kw)
    lifecycle.end_early(world.dispatcher, smelter.event, reason="The peak has passed")
    clock.move_to(at("14:31"))
    watching.watch()
    assert [subject[:4] for subject in told(world.dispatcher)] == ["Over", "Back", "Over"]
    assert not Breach.objects.filter(closed_at=None).exists()


def test_a_stale_site_is_never_on_target_and_delivers_nothing(world, smelter):
    reading(smelter, "14:00", 14_500)

    def row(now):
        clock.move_to(at(now))
        return api_of(world.dispatcher).get(f"/api/v1/events/{smelter.event.pk}/room/").json()[0]

    assert [row(now)["is_stale"] for now in ("14:59", "15:01")] == [False, True]
    assert row("15:01")["latest_at"] == "2025-07-15T14:15:00-05:00"
    clock.move_to(at("16:00"))
    smelter.report("14:15", "14:30", 10_000)
    estimate = flat("14:30", "16:00", 10_000)
    estimate.estimated[:] = True
    meters.store_readings(world.analyst, smelter.meter, {"load": estimate}, "an estimate")
    watching.watch()
    assert len(told(world.dispatcher)) == 1
    home = browser_of(world.dispatcher).get("/").context
    assert ([each.source.site for each in home["stale"]], home["totals"].delivered_now_kw) == ([smelter.site], None)
    assert "Last known load 10,000 kW 1 h 30 min ago Stale" in text_of(smelter.operator)
    assert "On target" not in text_of(world.dispatcher, smelter.event.get_absolute_url())


def test_nobody_is_alerted_for_a_drill_a_buy_through_or_a_call_that_was_not_taken_up(world):
    drilled, brewery = rate_831_plant(world, "smelter"), rider_plant(world)
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=1000)
    call(world, "miso-curtailment", is_drill=True)
    voluntary, economic = call(world, "dfp-call"), call(world, "cp-i2-economic", price="0.3")
    for plant in (drilled, brewery, mill):
        reading(plant, "14:00", 20_000)
    assert told(world.dispatcher) == []
    answer(brewery, voluntary, "shed")
    reading(brewery, "14:15", 20_000)
    assert told(world.dispatcher) == []
    reading(brewery, "14:30", 20_000)
    assert told(world.dispatcher) == ["Over target: Brewery Works is at 20,000 kW, and its target is 900 kW"]
    assert economic.calls.get().buys_through


def test_a_breach_is_found_among_more_sites_than_one_run_calculates(world, smelter, monkeypatch):
    last = rate_831_plant(world, "refinery")
    call(world, "miso-curtailment", sites=[last.site])
    readouts.refresh_current()
    monkeypatch.setattr(watching, "AT_ONCE", 0)
    reading(smelter, "14:00", 9000)
    reading(last, "14:00", 12_000)
    assert [breach.site for breach in Breach.objects.all()] == [last.site]


@pytest.fixture
def mill(world):
    """It uses 4,000 kW, and has accepted 1,000 kW from 14:00 to 16:00 at $0.50, in two parts."""
    plant = world.plant("mill", base_schedule="Cp-I2", firm_kw=1500)
    plant.report("2025-06-20T00:00", "10:30", 4000)
    plant.offer = world.post(end="16:00")
    plant.accept(plant.offer, 600)
    plant.accept(plant.offer, 400)
    return plant


def test_an_acceptance_is_watched_and_its_offer_shows_delivery_and_cost(world, mill):
    reading(mill, "14:00", 3400)
    assert told(mill.operator) == ["Over target: Mill Works is at 3,400 kW, and its target is 3,000 kW"]
    page = text_of(world.dispatcher, mill.offer.get_absolute_url())
    assert "Delivered so far 600 kW on average, of 1 MW expected Committed $1,000 about $75 earned so far" in page
    assert "Delivered" not in text_of(world.foundry.operator, mill.offer.get_absolute_url())
    mill.report("14:00", "16:00", 3000)
    run_sweeps("16:30")
    assert "Delivered 1 MW on average, of 1 MW committed Cost, after penalties $1,000.00" in text_of(
        world.dispatcher, mill.offer.get_absolute_url()
    )


def test_overlapping_commitments_give_one_target_and_count_once(world, mill):
    event = call(world, "cp-i2-capacity", "15:00", "16:00", price="2")
    reading(mill, "14:00", 2900)
    page = text_of(mill.operator)
    assert "Stay under 3,000 kW" in page
    assert f"From today 15:00 , go down to 1,500 kW for {event}" in page
    reading(mill, "15:00", 2000)
    page = text_of(mill.operator)
    assert page.count("Go down to") == 1
    assert "Go down to 1,500 kW now" in page
    assert f"{event} is mandatory, so it sets the target. Meanwhile {mill.offer} can pay only" in page
    totals = browser_of(world.dispatcher).get("/").context["totals"]
    assert (totals.expected_now_kw, totals.delivered_now_kw, len(totals.over)) == (2500, 2000, 1)
    assert len(told(world.dispatcher)) == 1


def test_a_later_acceptance_lowers_the_target_at_once(world, mill):
    assert "Go down to 3,000 kW by today 14:00" in text_of(mill.operator)
    mill.accept(mill.offer, 500)
    assert "Go down to 2,500 kW by today 14:00" in text_of(mill.operator)


def test_a_page_of_an_acceptance_carries_the_target_of_what_was_granted(world):
    plant = world.foundry
    plant.report("2025-06-20T00:00", "10:30", 4000)
    contacts.save_contact(plant.operator, site=plant.site, name="Desk")
    plant.accept(world.post(kw=700), 1000, allow_partial=True)
    assert Alert.objects.get(kind="offer.accepted").page.startswith("Reduce load by 700 kW to 3,300 kW or less, 14:00")


def test_an_offer_is_posted_only_after_its_total_and_its_warnings(world):
    world.foundry.report("2025-06-20T00:00", "10:30", 3000)
    browser = browser_of(world.dispatcher)
    times = {"start": "2025-07-15T14:00", "end": "2025-07-15T18:00", "closes_at": "2025-07-15T13:00"}

    def review(kw):
        return browser.post(reverse("offer-new"), times | {"price": "50", "kw": kw}).context

    exposure = review("200000")["exposure"]
    assert (exposure.total_usd, exposure.most_usd) == (Decimal(40_000_000), Decimal(44_000_000))
    assert exposure.warnings == ["The offer is for 200\u00a0MW, and only 5\u00a0MW is enrolled."]
    assert "have only 3\u00a0MW available" in review("4000")["exposure"].warnings[0]
    assert review("3000")["exposure"].warnings == []
    assert browser.get(review("3000")["back"]).context["form"].initial["kw"] == 3000
    assert not world.utility.offers.exists()


def test_accepting_more_than_the_site_will_be_using_is_warned_of(world):
    plant = world.foundry
    plant.report("2025-06-20T00:00", "10:30", 2000)
    offer = world.post(kw=5000)
    plant.accept(offer, 1500)

    def warnings(kw):
        values = {"site": plant.site.pk, "kw": kw}
        return browser_of(plant.operator).post(reverse("offer-accept", args=[offer.pk]), values).context["warnings"]

    assert warnings(500) == []
    assert "using only 2\u00a0MW at 14:00, and would be committed to reduce by 2.1\u00a0MW" in warnings(600)[0]


def test_the_plant_is_given_this_quarter_hours_target_and_told_when_it_drops(world):
    plant = world.foundry
    for day in range(3, 15):
        plant.report(f"2025-07-{day:02}T00:00", f"2025-07-{day:02}T15:00", 4000)
        plant.report(f"2025-07-{day:02}T15:00", f"2025-07-{day + 1:02}T00:00", 2000)
    plant.report("00:00", "13:00", 4000)
    offer = world.post(end="16:00")
    plant.accept(offer, 600)
    acceptance = plant.accept(offer, 400)
    reading(plant, "14:00", 2900)
    page = text_of(plant.operator)
    assert "Stay under 3,000 kW" in page
    assert "From today 15:00 , go down to 1,000 kW" in page
    assert (page.count("Earns about"), "Earns about $1,000" in page) == (1, True)
    assert "Stay under 3,000 kW in this quarter hour" in text_of(plant.operator, acceptance.get_absolute_url())


def test_declining_only_added_time_leaves_the_first_hours_in_the_figures(world):
    brewery = rider_plant(world)
    event = call(world, "dfp-call", "14:00", "16:00")
    answer(brewery, event, "shed")
    answer(brewery, lifecycle.extend(world.dispatcher, event, end=at("19:00"), reason="Hot"), "decline")
    reading(brewery, "14:00", 900)
    room = browser_of(world.dispatcher).get(event.get_absolute_url())
    totals = room.context["totals"]
    assert (totals.expected_now_kw, totals.credit_usd, "Declined in part" in room.text) == (300, 480, True)
    assert "Earns about $480" in text_of(brewery.operator)
    reading(brewery, "16:00", 1200)
    totals = browser_of(world.dispatcher).get("/").context["totals"]
    assert (totals.expected_now_kw, totals.over, totals.stale, told(world.dispatcher)) == (0, [], [], [])


def test_home_gives_settled_money_and_counts_a_commitment_on_the_day_that_it_starts(world):
    world.foundry.report("2025-07-03T00:00", "14:00", 4000)
    acceptance = world.foundry.accept(world.post())
    world.foundry.accept(world.post(start="23:00", end="2025-07-16T01:00"))
    world.foundry.report("14:00", "15:00", 2000)
    world.settle(acceptance)
    assert browser_of(world.dispatcher).get("/").context["today"] == {"credit_usd": 1550, "earned_usd": 550}
    clock.move_to(at("2025-07-16T00:20"))
    assert browser_of(world.dispatcher).get("/").context["today"]["credit_usd"] == 0


def test_a_price_far_above_the_usual_one_is_warned_of(world):
    world.post()
    period = Period(at("14:00"), at("15:00"))
    found = [
        exposure.of_offer(world.utility, period, Decimal(100), Decimal(price), clock.now()) for price in ("2", "50")
    ]
    assert [len(each.warnings) for each in found] == [0, 1]
