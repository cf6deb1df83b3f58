import pytest
from django.urls import reverse

from accounts import clock
from common.errors import Refused
from programs.alliant import qualifying_runs
from tests.events.programs import alliant_plant, answer, call, publish_prices, result, run_sweeps
from tests.world import api_of, at, browser_of


@pytest.fixture
def glass(world):
    """Tomorrow has five dear hours from 13:00 and three from 20:00. Between them the price equals the threshold."""
    publish_prices(
        world,
        ("2025-07-16T00:00", "2025-07-17T00:00", 80),
        ("2025-07-16T13:00", "2025-07-16T18:00", "80.01"),
        ("2025-07-16T20:00", "2025-07-16T23:00", 500),
    )
    return alliant_plant(world)


def interrupt(world, start="13:00", end="18:00"):
    return call(world, "alliant-economic", f"2025-07-16T{start}", f"2025-07-16T{end}", "0.25")


def test_a_qualifying_run_is_proposed_once_with_its_deadline(world, glass):
    for _ in range(2):
        qualifying_runs.propose_runs()
    assert "before 2025-07-16 00:00 CDT" in world.dispatcher.deliveries.get().alert.body
    runs = api_of(world.dispatcher).get("/api/v1/qualifying-runs/").json()
    assert [(run["start"][11:16], run["end"][11:16]) for run in runs] == [("13:00", "18:00")]
    assert "Call this run" in browser_of(world.dispatcher).get(reverse("alliant")).text


@pytest.mark.parametrize(
    ("now", "start", "end", "message"),
    [
        ("10:35", "20:00", "23:00", r"at least 4 hours .*6\(a\)"),
        ("10:35", "13:00", "18:15", "18:00 CDT is not above its threshold"),
        ("2025-07-16T00:00", "13:00", "18:00", r"calendar day before it starts, 2025-07-15 .*6\(b\)"),
        ("2025-07-14T23:00", "13:00", "18:00", "calendar day before"),
    ],
)
def test_a_call_that_breaks_the_rider_is_refused_with_its_clause(world, glass, now, start, end, message):
    clock.move_to(at(now))
    with pytest.raises(Refused, match=message):
        interrupt(world, start, end)


@pytest.mark.parametrize(
    ("response", "outcome"),
    [
        ("buy_through", "2,500 kWh bought through"),
        ("", "2,500 kWh bought through"),
        ("shed", "Failed to comply, by 2,500 kWh"),
    ],
)
def test_the_record_shows_what_was_bought_through_or_a_failure_to_comply(world, glass, response, outcome):
    glass.report("2025-07-14T00:00", "2025-07-15T00:00", 2600)
    event = interrupt(world)
    assert "$750.00" in browser_of(glass.operator).get(event.calls.get().get_absolute_url()).text
    answer(glass, event, response)
    glass.report("2025-07-16T13:00", "2025-07-16T18:00", 2500, minutes=60)
    run_sweeps("2025-07-17T00:00")
    assert (result(glass, event).outcome, result(glass, event).total) == (outcome, 0)


def test_a_capacity_interruption_needs_no_notice_and_holds_a_part_hour_against_its_share(world, glass):
    event = call(world, "alliant-capacity", "10:45", "12:00", "3")
    glass.report("10:00", "10:45", 4000)
    glass.report("10:45", "11:30", 2400)
    glass.report("11:30", "12:00", 1600)
    run_sweeps("13:00")
    assert [block["excess_kwh"] for block in result(glass, event).result["intervals"]] == ["100", "0"]


def test_a_site_without_agreed_levels_cannot_be_interrupted(world):
    world.plant("glass", program="alliant-damp", threshold="0.08")
    with pytest.raises(Refused, match="no agreed Baseline Levels"):
        call(world, "alliant-capacity", price="3")


def test_a_run_stays_on_offer_after_a_drill_or_a_call_to_sites_with_another_threshold(world, glass):
    alliant_plant(world, "foundry2", threshold="0.080005")
    call(world, "alliant-economic", "2025-07-16T13:00", "2025-07-16T18:00", "0.25", is_drill=True)
    call(world, "alliant-economic", "2025-07-16T13:00", "2025-07-16T18:00", "0.25", sites=[glass.site])
    assert browser_of(world.dispatcher).get(reverse("alliant")).text.count("Call this run") == 1


def test_the_room_follows_an_hourly_meter_and_expects_nothing_of_a_site_that_has_not_answered(world, glass):
    glass.report("2025-07-14T00:00", "2025-07-15T00:00", 2600, minutes=60)
    event = interrupt(world)
    glass.report("2025-07-16T13:00", "2025-07-16T14:00", 2500, minutes=60)
    clock.move_to(at("2025-07-16T14:00"))

    def room():
        row = api_of(world.dispatcher).get(f"/api/v1/events/{event.pk}/room/").json()[0]
        return row["expected_kw"], row["delivered_kw"], row["is_over"]

    assert room() == ("0.000", "100.000", False)
    answer(glass, event, "shed")
    assert room() == ("600.000", "100.000", False)
    glass.report("2025-07-16T14:00", "2025-07-16T15:00", 2500, minutes=60)
    clock.move_to(at("2025-07-16T15:00"))
    assert room() == ("600.000", "100.000", True)
