from dataclasses import replace

import pytest
from django.urls import reverse

from accounts import clock
from metering.operations import prices
from metering.operations.batches import Origin
from notifications.models import Alert
from programs.otter_tail import day_prices
from tariffs.rules import all_rules
from tariffs.rules.billing_inputs import Billing
from tests.world import api_of, at, browser_of, flat


@pytest.fixture
def plant(world, rule, node, monkeypatch):
    stand_in = replace(rule, code=day_prices.PROGRAM, billing=Billing(sources={"prices": "node"}))
    monkeypatch.setitem(all_rules(), stand_in.code, stand_in)
    publish(node, "2025-07-15T00:00", "2025-07-16T00:00", 30)
    plant = world.plant("mill", program=stand_in.code, node="HUB")
    sweep("10:40")
    return plant


def publish(node, start, end, usd):
    prices.store_prices(node, flat(start, end, usd, minutes=60), Origin(None, "a test"))


def sweep(now):
    """The kind and the readers of each new alert."""
    clock.move_to(at(now))
    before = list(Alert.objects.values_list("pk", flat=True))
    day_prices.alert_due()
    return [(each.kind, {one.user for one in each.deliveries.all()}) for each in Alert.objects.exclude(pk__in=before)]


def test_customers_are_alerted_once_to_a_whole_day_and_once_to_each_revision(plant, node):
    people = {plant.operator, plant.viewer}
    publish(node, "2025-07-16T00:00", "2025-07-16T12:00", 30)
    assert sweep("14:00") == []
    publish(node, "2025-07-16T12:00", "2025-07-17T00:00", 30)
    assert [sweep("15:00"), sweep("16:01")] == [[("prices.arrived", people)], []]
    publish(node, "2025-07-16T12:00", "2025-07-17T00:00", 30)
    assert sweep("16:30") == []
    publish(node, "2025-07-16T17:00", "2025-07-16T18:00", 250)
    assert [sweep("17:00"), sweep("17:01")] == [[("prices.revised", people)], []]
    alert = Alert.objects.latest("pk")
    assert "from $0.03 to $0.25 per kWh, highest in the hour from 17:00" in alert.body
    assert b"were revised" in browser_of(plant.viewer).get(alert.path).content
    hour = api_of(plant.viewer).get(f"/api/v1/enrolments/{plant.enrolment.pk}/prices/").json()["hours"][17]
    assert (hour["usd_per_kwh"], hour["earlier_usd_per_kwh"]) == ("0.250000000", "0.030000000")


def test_dispatchers_are_told_once_when_prices_are_late(world, plant):
    assert [sweep("15:59"), sweep("16:01")] == [[], [("prices.late", {world.dispatcher})]]
    assert sweep("2025-07-16T09:00") == []


def test_saturday_to_monday_are_due_on_friday(plant, node):
    publish(node, "2025-07-16T00:00", "2025-07-20T00:00", 30)
    assert [kind for kind, _ in sweep("2025-07-18T15:59")] == ["prices.arrived"]
    assert len(sweep("2025-07-18T16:01")) == 1
    assert Alert.objects.latest("pk").subject.endswith("late for Sun 2025-07-20, Mon 2025-07-21")
    assert sweep("2025-07-20T17:00") == []


def test_the_card_links_to_tomorrows_prices_and_a_missing_price_is_not_zero(plant, node):
    browser, path = browser_of(plant.viewer), reverse("contract-prices", args=[plant.enrolment.pk])
    assert path in browser.get(plant.site.get_absolute_url()).content.decode()
    assert b"no prices yet" in browser.get(path).content
    publish(node, "2025-11-02T00:00", "2025-11-02T23:00", 0)
    page = browser.get(path, {"day": "2025-11-02"}).content.decode()
    assert (page.count("$0.00"), page.count("none yet"), "01:00 CST" in page) == (24, 1, True)
    assert browser.get(path, {"day": "soon"}).status_code == 400
