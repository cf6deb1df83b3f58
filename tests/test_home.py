from decimal import Decimal

from django.urls import reverse

from accounts import clock
from tests.bills.helpers import put_on_tariff, run_month
from tests.world import at, browser_of


def tasks_of(user):
    return [task.text for task in browser_of(user).get("/").context["tasks"]]


def settle(world, plant, kw):
    """A nomination of 1,000 kW from 14:00 to 15:00 at $0.50, against a baseline of 4,000 kW."""
    clock.move_to(at("10:35"))
    plant.report("2025-06-28T00:00", "2025-07-15T14:00", 4000)
    plant.report("2025-07-15T14:00", "2025-07-15T15:00", kw)
    return world.settle(plant.accept(world.post(penalty=False)))


def test_an_operator_sees_offers_the_next_commitment_and_earnings(world):
    settle(world, world.foundry, 3000)
    offer = world.post(start="20:00", end="21:00", closes_at="19:00")
    acceptance = world.foundry.accept(offer)
    page = browser_of(world.foundry.operator).get("/").context
    assert [card.offer for card in page["cards"]] == [offer]
    assert [order.lead.source for order in page["orders"]] == [acceptance]
    assert page["money"] == {"earned": Decimal(500), "charged": 0}


def test_each_of_the_staff_is_shown_their_own_work(world):
    put_on_tariff(world, world.plant("mill", program=None))
    run_month(world)
    world.post(world.foundry.operator, site=world.foundry.site, kw=500)
    assert tasks_of(world.analyst) == ["1 draft of June 2025 to review"]
    assert tasks_of(world.dispatcher) == ["1 customer offer awaits you"]
    assert len(tasks_of(world.administrator)) == 2
    assert tasks_of(world.foundry.operator) == []


def test_the_season_report_counts_no_event_above_its_commitment(world):
    settle(world, world.foundry, 2500)
    settle(world, world.plant("mill"), 3400)
    browser = browser_of(world.dispatcher)
    totals = browser.get(reverse("season")).context["totals"]
    foundry, mill = (row.split(",")[1:] for row in browser.get(reverse("season"), {"export": 1}).text.splitlines()[1:])
    assert mill[:7] == ["1", "1000", "600", "600", "300.00", "0.5000", "60.0"]
    assert (foundry[6], totals["Reliability"]) == ("100.0", "80%")
    assert browser.get(reverse("season"), {"last_date": "2025-07-14"}).context["totals"] == {}
    assert browser.get(reverse("season"), {"last_date": "2024-07-14"}).status_code == 400
