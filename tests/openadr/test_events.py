from accounts import clock
from exchange.calls.operations import lifecycle
from exchange.offers.operations import accepting
from tariffs.rules.power_exchange.offers import DENIAL_GROUNDS
from tests.events import programs
from tests.openadr.helpers import Ven, payloads
from tests.world import at


def test_an_acceptance_is_an_event_until_it_is_denied_and_an_open_offer_is_none(world):
    ven, offer = Ven(world.foundry), world.post()
    world.plant("mill").accept(offer)
    assert ven.get("events") == []
    acceptance = world.foundry.accept(offer, 1200)
    [event] = ven.get("events")
    assert event["intervalPeriod"] == {"start": "2025-07-15T19:00:00Z", "duration": "PT1H"}
    assert payloads(event) == {"SIMPLE": 2, "LOAD_REDUCTION": 1200, "PRICE": 0.5}
    assert ven.get(f"programs/{event['programID']}")["programName"]
    assert Ven(world.foundry).get("events") == [event]
    accepting.deny_acceptance(world.dispatcher, acceptance, ground=next(iter(dict(DENIAL_GROUNDS))), reason="No")
    assert ven.get("events") == []


def test_a_call_keeps_its_id_when_it_changes_and_goes_when_it_is_cancelled(world):
    plant = programs.rate_831_plant(world, "smelter")
    called, ven = programs.call(world, "miso-curtailment", "14:00", "18:00"), Ven(plant)
    [before] = ven.get("events")
    assert payloads(before) == {"SIMPLE": 3, "IMPORT_CAPACITY_LIMIT": 11_000}
    lifecycle.extend(world.dispatcher, called, end=at("18:30"), reason="Heat")
    after = ven.get(f"events/{before['id']}")
    assert after["intervalPeriod"]["duration"] == "PT4H30M"
    assert after["createdDateTime"] == before["createdDateTime"]
    assert after["modificationDateTime"] > before["modificationDateTime"]
    lifecycle.cancel(world.dispatcher, called, reason="Cooler")
    ven.get(f"events/{before['id']}", 404)


def test_a_drill_is_marked_and_asks_for_nothing(world):
    plant = programs.rate_831_plant(world, "smelter")
    programs.call(world, "miso-curtailment", "14:00", "18:00", is_drill=True)
    [event] = Ven(plant).get("events")
    assert event["eventName"].startswith("DRILL")
    assert payloads(event) == {"SIMPLE": 0, "DRILL": True}


def test_a_site_that_declines_a_voluntary_call_is_asked_for_nothing(world):
    plant = programs.rider_plant(world)
    called, ven = programs.call(world, "dfp-call", price="1.25"), Ven(plant)
    assert payloads(ven.get("events")[0]) == {"SIMPLE": 1, "LOAD_REDUCTION": 300, "PRICE": 0.8}
    programs.answer(plant, called, "decline")
    assert payloads(ven.get("events")[0])["SIMPLE"] == 0


def test_prices_are_an_event_a_day_for_sites_whose_contract_names_the_node(world):
    ven = Ven(programs.alliant_plant(world))
    programs.publish_prices(world, ("2025-07-16T00:00", "2025-07-16T02:00", 45), ("23:00", "2025-07-16T00:00", -5))
    today, tomorrow = ven.get("events")
    assert (payloads(today), len(today["intervals"]), len(tomorrow["intervals"])) == ({"PRICE": -0.005}, 1, 2)
    programs.publish_prices(world, ("2025-07-16T01:00", "2025-07-16T02:00", 90))
    assert payloads(ven.get(f"events/{tomorrow['id']}"), 1) == {"PRICE": 0.09}
    assert Ven(world.foundry).get("events") == []


def test_an_event_that_is_over_is_not_active_and_leaves_the_list_after_a_week(world):
    ven = Ven(world.foundry)
    world.foundry.accept(world.post())
    assert len(ven.get("events?active=true")) == 1
    clock.move_to(at("15:00"))
    assert (len(ven.get("events?active=true")), len(ven.get("events"))) == (0, 1)
    clock.move_to(at("2025-07-23T00:00"))
    assert ven.get("events") == []
