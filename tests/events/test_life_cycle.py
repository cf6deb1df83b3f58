from decimal import Decimal

import icalendar
import pytest
from django.db import IntegrityError
from django.test import Client

from accounts import clock
from accounts.models import AuditEntry
from common.errors import Conflict, Refused
from exchange.calls.operations import lifecycle
from exchange.calls.queries import progress
from exchange.models import Call
from programs.dollars_for_power import operations as dollars_for_power
from settlements.events.models import Settlement
from tests.events.programs import PRIMARY, answer, call, rate_831_plant, result, rider_plant, run_sweeps, subjects
from tests.world import api_of, at, browser_of


@pytest.fixture
def steel(world):
    return world.plant("steel", base_schedule="Cp-I2", firm_kw=2000)


def interrupt(world, **options):
    return call(world, "cp-i2-economic", **{"price": "0.30"} | options)


def state(event):
    event.refresh_from_db()
    return event.state


def amend(world, event, **changes):
    return api_of(world.dispatcher).patch(f"/api/v1/events/{event.pk}/", {"reason": "The forecast changed"} | changes)


def test_an_event_goes_from_draft_to_settled_and_each_step_is_told_and_audited(world, steel):
    api = api_of(world.dispatcher)
    body = {"kind": "cp-i2-capacity", "start": "2025-07-15T14:00", "end": "2025-07-15T15:00", "price": "2"}
    url = f"/api/v1/events/{api.post('/api/v1/events/', body).json()['id']}/"
    assert (api_of(steel.operator).get(url).status_code, subjects(steel)) == (404, [])
    assert [api.post(f"{url}call/").json()["state"] for _ in range(2)] == ["called", "called"]
    run_sweeps("14:00")
    run_sweeps("15:00")
    assert api.get(url).json()["state"] == "ended"
    steel.report("14:00", "15:00", 1900)
    run_sweeps("16:00")
    assert api.get(url).json()["state"] == "settled"
    assert subjects(steel) == [
        "Go down to 2,000 kW or less, Tue 2025-07-15 14:00 to 15:00 CDT (Steel Works)",
        "Under way now: Go down to 2,000 kW or less, Tue 2025-07-15 14:00 to 15:00 CDT (Steel Works)",
        "Ended: Steel Works may use load as usual",
    ]
    actions = AuditEntry.objects.filter(action__startswith="event.").order_by("pk").values_list("action", flat=True)
    assert [action[6:] for action in actions] == ["drafted", "called", "begun", "ended", "settled"]


def test_a_scheduler_that_was_down_at_the_start_changes_only_when_sites_hear_of_it(world, steel):
    event = interrupt(world)
    clock.move_to(at("14:20"))
    assert event.state_at(clock.now()) == "under_way"
    with pytest.raises(Conflict, match="under way, so it cannot be cancelled"):
        lifecycle.cancel(world.dispatcher, event, reason="Too late")
    run_sweeps("14:20")
    run_sweeps("14:25")
    assert [subject[:9] for subject in subjects(steel)] == ["Go down t", "Under way"]


def test_a_scheduler_that_was_down_throughout_tells_nobody_to_start_and_still_settles(world, steel):
    event = interrupt(world)
    steel.report("14:00", "15:00", 2400)
    run_sweeps("2025-07-17T09:00")
    assert ([subject[:5] for subject in subjects(steel)], state(event)) == (["Go do", "Ended"], "settled")
    assert result(steel, event).outcome == "400 kWh bought through"


def test_an_amendment_that_asks_more_keeps_the_answer_and_asks_for_a_new_acknowledgement(world, steel):
    event = interrupt(world)
    answer(steel, event, "buy_through")
    assert amend(world, event, start="2025-07-15T14:30").status_code == 200
    assert event.calls.get().acknowledged_at is not None
    amend(world, event, price="0.90")
    changed = event.calls.get()
    assert (changed.response, changed.acknowledged_at, changed.start) == ("buy_through", None, at("14:30"))
    assert "Please answer again" in browser_of(steel.operator).get(changed.get_absolute_url()).text
    assert [subject[:7] for subject in subjects(steel)] == ["Go down", "Changed", "Changed"]


def test_an_amendment_can_release_one_site_and_call_another(world, steel):
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=100)
    event = interrupt(world, sites=[steel.site])
    answer(steel, event, "shed")
    assert "Give the reason" in amend(world, event, sites=[mill.site.pk], reason="").json()["reason"][0]
    amend(world, event, sites=[mill.site.pk])
    assert (subjects(steel)[-1][:16], len(subjects(mill))) == ("No longer called", 1)
    with pytest.raises(Conflict, match="no longer called"):
        answer(steel, event, "buy_through")
    run_sweeps("16:00")
    assert [each.site for each in Settlement.objects.all()] == [mill.site]


def test_cancelling_after_an_answer_tells_the_site_frees_its_time_and_settles_nothing(world, steel):
    event = interrupt(world)
    answer(steel, event, "shed")
    for _ in range(2):
        lifecycle.cancel(world.dispatcher, event, reason="The unit is back")
    assert subjects(steel)[1:] == ["Cancelled: Steel Works may use load as usual Tue 2025-07-15 14:00 to 15:00 CDT"]
    assert steel.accept(world.post()).kw == 1000
    run_sweeps("16:00")
    assert (state(event), Settlement.objects.filter(call__isnull=False).count(), len(subjects(steel))) == (
        "cancelled",
        0,
        2,
    )


def test_an_event_under_way_can_be_extended_and_ended_early_but_not_backdated(world, steel):
    event = interrupt(world)
    answer(steel, event, "shed")
    clock.move_to(at("14:40"))
    with pytest.raises(Conflict, match="can no longer be changed"):
        answer(steel, event, "buy_through")
    lifecycle.extend(world.dispatcher, event, end=at("17:00"), reason="Still short")
    clock.move_to(at("15:20"))
    with pytest.raises(Refused, match="An early end"):
        lifecycle.end_early(world.dispatcher, event, end=at("15:15"), reason="x")
    assert lifecycle.end_early(world.dispatcher, event, reason="Relieved").end == at("15:30")
    steel.report("14:00", "17:00", 2100)
    run_sweeps("18:00")
    assert result(steel, event).outcome == "Failed to comply, by 150 kWh"


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2025-07-15T23:00", "2025-07-16T02:00", 3),
        ("2025-11-02T00:00", "2025-11-02T03:00", 4),
        ("2026-03-08T00:00", "2026-03-08T04:00", 3),
    ],
    ids=["midnight", "autumn", "spring"],
)
def test_events_across_midnight_and_each_clock_change_count_the_hours_that_passed(world, steel, start, end, hours):
    smelter, brewery = rate_831_plant(world, "smelter"), rider_plant(world)

    dollars_for_power.set_days(world.analyst, year=2026, primary_days=PRIMARY)
    events = [
        call(world, kind, start, end, price)
        for kind, price in (("cp-i2-economic", "1"), ("miso-curtailment", None), ("dfp-call", None))
    ]
    for plant, kw in ((steel, 2100), (smelter, 11_100), (brewery, 1100)):
        plant.report(start, end, kw)
    run_sweeps("2026-03-09T00:00")
    assert result(steel, events[0]).result["facts"]["bought_through_kwh"] == str(100 * hours)
    assert result(smelter, events[1]).result["facts"]["failed_periods"] == hours
    assert result(brewery, events[2]).total == -80 * hours


def test_a_drill_says_so_in_every_message_blocks_nothing_and_moves_no_money(world, steel):
    smelter = rate_831_plant(world, "smelter")
    drills = [interrupt(world, is_drill=True), call(world, "miso-curtailment", is_drill=True)]
    answer(smelter, drills[1], "force_majeure", kw=Decimal(5), note="Flood")
    amend(world, drills[0], end="2025-07-15T15:30")
    acceptance = steel.accept(world.post())
    for plant in (steel, smelter):
        plant.report("2025-07-03T00:00", "16:00", 20_000)
    run_sweeps("14:00")
    run_sweeps("16:00")
    told = [each.alert for each in world.dispatcher.deliveries.filter(alert__kind="call.answered")]
    told += [each.alert for each in steel.operator.deliveries.filter(alert__kind__startswith="call.")]
    assert len(told) == 5
    assert all(alert.subject.startswith("DRILL: ") and "THIS IS A DRILL" in alert.body for alert in told)
    assert Settlement.objects.get().acceptance == acceptance
    assert Settlement.objects.get().current.result["facts"]["noncompliant_intervals"] == 4


def test_a_site_cannot_be_called_twice_at_once_or_for_the_past(world, steel):
    event = interrupt(world)
    with pytest.raises(Refused, match="calls cannot overlap"):
        interrupt(world, start="14:45", end="16:00")
    with pytest.raises(Refused, match="time that has passed"):
        interrupt(world, start="10:30", end="11:00")
    later = interrupt(world, start="15:00", end="16:00")
    with pytest.raises(Refused, match="calls cannot overlap"):
        lifecycle.extend(world.dispatcher, event, end=at("15:15"), reason="x")
    with pytest.raises(IntegrityError, match="calls_do_not_overlap"):
        Call.objects.filter(event=later).update(start=at("14:45"))


def test_a_cp_i2_interruption_blocks_acceptances_and_changes_those_already_made(world, steel):
    steel.report("2025-07-03T00:00", "14:00", 4000)
    offer = world.post()
    acceptance = steel.accept(offer)
    interrupt(world, start="14:30", end="14:45")
    assert f"your acceptance of offer {offer.pk}" in steel.operator.deliveries.first().alert.body
    with pytest.raises(Conflict, match="Term 7"):
        steel.accept(offer, 100)
    assert world.foundry.accept(offer).kw == 1000
    steel.report("14:00", "14:30", 3000)
    steel.report("14:30", "15:00", 1800)
    # 1,000 kW twice, then only the 200 kW below the firm level, with no penalty.
    assert str(world.settle(acceptance).current.total) == "-300.00"


def test_the_room_shows_expected_against_delivered_and_who_is_over(world, steel):
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=1000)
    for plant in (steel, mill):
        plant.report("2025-07-14T00:00", "14:00", 5000)
    event = interrupt(world)
    for plant in (steel, mill):
        answer(plant, event, "shed")
    assert [row.worth_usd for row in progress.of_event(event, clock.now())] == [900, 1200]
    steel.report("14:00", "14:30", 1900)
    mill.report("14:00", "14:15", 3000)
    clock.move_to(at("14:35"))
    rows = api_of(world.dispatcher).get(f"/api/v1/events/{event.pk}/room/").json()
    assert [(row["expected_kw"], row["delivered_kw"], row["is_over"]) for row in rows] == [
        ("3000.000", "3100.000", False),
        ("4000.000", "2000.000", True),
    ]
    page = browser_of(world.dispatcher).get(event.get_absolute_url()).context
    totals = page["totals"]
    assert (totals.expected_kw, totals.delivered_kw, len(totals.over), page["acknowledged"]) == (7000, 5100, 1, 2)


def test_the_feed_has_a_customers_own_commitments_and_follows_their_changes(world, steel):
    world.foundry.accept(world.post())
    steel.accept(world.post(start="16:00", end="17:00"))
    event = interrupt(world)
    first, url = (api_of(steel.viewer).post("/api/v1/calendar/feed/").json()["url"] for _ in range(2))
    assert Client().get(first).status_code == 404

    def read():
        entries = icalendar.Calendar.from_ical(Client().get(url).content).walk("VEVENT")
        return [(str(each["uid"]), each["status"], each["sequence"], each["dtstart"].dt) for each in entries]

    before = read()
    assert [entry[1:] for entry in before] == [("CONFIRMED", 0, at("14:00")), ("CONFIRMED", 0, at("16:00"))]
    lifecycle.cancel(world.dispatcher, event, reason="Not needed")
    assert read()[0] == (before[0][0], "CANCELLED", 1, at("14:00"))
