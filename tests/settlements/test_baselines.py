"""Clear reference intervals, the shape that was sent, and raised references."""

import pytest
from django.urls import reverse

from baselines.methods import scaling
from common.errors import Conflict
from common.times import Period
from exchange.models import Offer
from exchange.offers.queries import references
from exchange.shapes import operations as shapes
from settlements.events.models import Decision
from settlements.events.operations import decisions
from tests.events.changing import move_to, settled, told, total, usual
from tests.events.programs import call, rider_plant
from tests.world import CHICAGO, api_of, at, browser_of

NOON = [at("12:00"), at("12:15")]


def waiting(world):
    return list(decisions.waiting(world.analyst))


def test_a_reference_moves_back_past_each_commitment_in_its_way(world):
    plant = world.foundry
    usual(plant)
    for start, end in (("11:00", "11:30"), ("11:45", "12:15")):
        plant.accept(world.post(start=start, end=end, closes_at=start))
    acceptance = plant.accept(world.post(reference_intervals=NOON))
    page = browser_of(plant.operator).get(acceptance.get_absolute_url()).text
    assert "latest clear ones before that: 2025-07-15 10:30 CDT and 2025-07-15 10:45 CDT" in page
    plant.report("10:30", "11:00", 3300)
    plant.report("11:00", "12:30", 2000)
    plant.report("14:00", "15:00", 2400)
    settlement = settled(acceptance)
    assert settlement.current.total == -450
    assert "latest clear ones" in browser_of(plant.viewer).get(settlement.get_absolute_url()).text


@pytest.mark.parametrize(("kind", "price", "expected"), [("dfp-call", None, -400), ("dfp-capacity", "5", -80)])
def test_the_hours_before_a_notice_move_for_an_earlier_call_but_not_for_a_capacity_curtailment(
    world, kind, price, expected
):
    """At 720 kW in a curtailment to 900, the site is at 80% of its shape."""
    brewery = rider_plant(world, base_schedule="Cp 3", firm_kw=900)
    call(world, kind, "11:00", "13:00", price)
    move_to("13:00")
    event = call(world, "dfp-call")
    brewery.report("10:30", "11:00", 1200)
    brewery.report("11:00", "13:00", 720)
    brewery.report("14:00", "15:00", 700)
    assert total(event) == expected


@pytest.fixture
def on_sent_shape(world):
    """It was sent a flat 3,000 kW, and went down to 2,200."""
    usual(world.foundry)
    shapes.publish_due()
    acceptance = world.foundry.accept(world.post())
    world.foundry.report("14:00", "15:00", 2200)
    assert total(acceptance) == -400
    return acceptance


def lower_the_afternoons(plant, kw):
    for day in (3, 7, 8, 9):
        plant.report(f"2025-07-0{day}T14:00", f"2025-07-0{day}T15:00", kw)
    shapes.publish_due()


def test_later_readings_change_nothing_until_an_analyst_applies_them_and_add_no_penalty(world, on_sent_shape):
    lower_the_afternoons(world.foundry, 2700)
    assert total(on_sent_shape) == -400
    [decision] = waiting(world)
    assert (decision.kind, decision.total, told("settlement.to_decide")) == ("later_readings", -250, [{"analyst"}])
    url = f"/api/v1/settlement-decisions/{decision.pk}/accept/"
    assert api_of(world.analyst).post(url, {}).status_code == 400
    assert api_of(world.analyst).post(url, {"reason": "The meter was wrong"}).json()["state"] == "accepted"
    statement = settled(on_sent_shape).current
    assert (statement.total, statement.result["facts"]["noncompliant_intervals"]) == (-250, 0)
    assert statement.cause == "Later readings were applied to the weekly shape. The meter was wrong"
    lower_the_afternoons(world.foundry, 2600)
    assert (total(on_sent_shape), [each.total for each in waiting(world)]) == (-250, [-200])


def test_later_readings_that_were_declined_or_overtaken_are_not_applied(world, on_sent_shape):
    lower_the_afternoons(world.foundry, 2700)
    settled(on_sent_shape)
    [seen] = waiting(world)
    lower_the_afternoons(world.foundry, 2800)
    with pytest.raises(Conflict, match="facts have changed"):
        decisions.accept(world.analyst, seen, reason="Looks right")
    settled(on_sent_shape)
    decisions.decline(world.analyst, *waiting(world), reason="The site relied on it")
    world.foundry.report("14:00", "15:00", 2100)
    assert (total(on_sent_shape), waiting(world)) == (-450, [])


def test_the_last_shape_sent_before_the_start_governs(world):
    usual(world.foundry)
    shapes.publish_due()
    acceptance = world.foundry.accept(world.post())
    lower_the_afternoons(world.foundry, 2950)
    move_to("14:05")
    lower_the_afternoons(world.foundry, 3100)
    world.foundry.report("14:00", "15:00", 2200)
    assert total(acceptance) == -375


def test_if_no_shape_could_be_sent_the_readings_govern(world):
    shapes.publish_due()
    acceptance = world.foundry.accept(world.post())
    move_to("16:00")
    usual(world.foundry)
    world.foundry.report("14:00", "15:00", 2200)
    shapes.publish_due()
    assert (total(acceptance), waiting(world)) == (-400, [])


def accept_on_reference(world, kw, since="2025-07-03T00:00"):
    world.foundry.report(since, "2025-07-12T00:00", 3000)
    acceptance = world.foundry.accept(world.post(reference_intervals=NOON))
    move_to("12:31")
    world.foundry.report("12:00", "12:30", kw)
    references.watch()
    world.foundry.report("14:00", "15:00", 2900)
    return acceptance


@pytest.mark.parametrize(
    ("kw", "since", "is_raised"),
    [(3750, "2025-07-03T00:00", False), (3751, "2025-07-07T00:00", True), (3900, "2025-07-08T00:00", False)],
)
def test_a_reference_is_raised_above_a_quarter_more_than_the_most_of_five_days(world, kw, since, is_raised):
    accept_on_reference(world, kw, since)
    references.watch()
    assert told("reference.raised") == ([{"dispatcher"}] if is_raised else [])


@pytest.mark.parametrize(("route", "expected"), [("accept", -500), ("decline", 500)])
def test_a_raised_reference_holds_the_settlement_until_an_analyst_decides(world, route, expected):
    acceptance = accept_on_reference(world, 3900)
    assert "Raised reference" in browser_of(world.dispatcher).get(acceptance.get_absolute_url()).text
    held = settled(acceptance)
    assert (held.state, held.current, held.missing, len(told("reference.raised"))) == ("held", None, [], 1)
    browser, url = browser_of(world.analyst), reverse(f"settlement-decision-{route}", args=[waiting(world)[0].pk])
    assert url in browser.get(reverse("queue")).text
    assert [browser.post(url, {"reason": "Asked the site"}).status_code for _ in range(2)] == [302, 409]
    assert total(acceptance) == expected
    assert "Asked the site" in browser.get(held.get_absolute_url()).text


def test_mended_reference_readings_settle_as_if_they_had_come_first(world):
    acceptance = accept_on_reference(world, 3900)
    later = world.foundry.accept(world.post(penalty=False, reference_intervals=[at("10:00"), at("10:15")]))
    world.foundry.report("10:00", "10:30", 3000)
    assert (settled(later).state, Decision.objects.count()) == ("held", 1)
    decisions.decline(world.analyst, *waiting(world), reason="It ran everything")
    world.foundry.report("12:00", "12:30", 3700)
    assert (total(acceptance), total(later)) == (-400, 0)


@pytest.mark.parametrize(
    ("start", "end", "now", "first"),
    [
        ("2025-07-16T14:00", "2025-07-16T18:00", "17:00", "2025-07-15T15:45"),
        ("2025-07-16T14:00", "2025-07-16T18:00", "16:14", "2025-07-14T15:45"),
        ("2025-07-07T14:00", "2025-07-07T15:00", "2025-07-06T12:00", "2025-07-03T14:15"),
        ("2025-07-19T14:00", "2025-07-19T14:15", "10:00", "2025-07-13T14:00"),
        ("2025-11-03T14:00", "2025-11-03T15:00", "2025-11-01T12:00", "2025-10-31T14:15"),
    ],
)
def test_the_proposed_reference_is_mid_offer_on_the_latest_like_day(start, end, now, first):
    assert scaling.same_hours_reference(Period(at(start), at(end)), at(now), CHICAGO, ())[0] == at(first)


@pytest.mark.parametrize(("hour", "on_page"), [("15", "10:00"), ("16", "2025-07-14T16:15")])
def test_pages_propose_it_more_than_five_hours_ahead_and_the_api_does_not(world, hour, on_page):
    times = {"start": f"2025-07-15T{hour}:00", "end": f"2025-07-15T{int(hour) + 1}:00"}
    values = times | {"closes_at": times["start"], "price": "0.50", "kw": "1000"}
    browser = browser_of(world.dispatcher)
    assert on_page[-5:] in browser.get(reverse("offer-reference"), times).text
    browser.post(reverse("offer-new"), values | {"confirmed": "yes"})
    api_of(world.dispatcher).post("/api/v1/offers/", values)
    assert [offer.reference_intervals[0] for offer in Offer.objects.order_by("pk")] == [at(on_page), at("10:00")]
