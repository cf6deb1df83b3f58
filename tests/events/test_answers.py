"""Answers are a timeline, added time is a new request, and what was not judged did not comply."""

from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from common.errors import Conflict
from exchange.calls.operations import lifecycle
from exchange.models import Answer
from exchange.openadr import events as openadr
from settlements.events.models import Settlement
from tests.events.changing import move_to, settled, total
from tests.events.programs import answer, call, rate_831_plant, rider_plant, run_sweeps
from tests.world import api_of, at, browser_of


@pytest.fixture
def brewery(world):
    """Its baseline is 1,200 kW, and each 500 kW that it sheds for an hour earns $400."""
    plant = rider_plant(world)
    plant.report("10:30", "14:00", 1200)
    return plant


def extend(world, event, end, now):
    move_to(now)
    return lifecycle.extend(world.dispatcher, event, end=at(end), reason="Still hot")


@pytest.mark.parametrize(("first", "later", "expected"), [("shed", "decline", -200), ("decline", "shed", -150)])
def test_a_later_answer_governs_from_the_next_quarter_hour(world, brewery, first, later, expected):
    event = call(world, "dfp-call")
    answer(brewery, event, first)
    move_to("14:20")
    answer(brewery, event, later)
    brewery.report("14:00", "14:30", 700)
    brewery.report("14:30", "15:00", 825)
    assert total(event) == expected
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        Answer.objects.update(response="shed")


@pytest.mark.parametrize(
    ("first", "to_extension", "added_kw", "expected"),
    [
        ("shed", "decline", 700, -400),
        ("shed", "shed", 1500, -400),
        ("shed", "", 950, -600),
        ("decline", "shed", 950, -200),
        ("decline", "", 950, -200),
    ],
)
def test_added_time_is_worked_out_by_itself(world, brewery, first, to_extension, added_kw, expected):
    event = call(world, "dfp-call")
    answer(brewery, event, first)
    extend(world, event, "16:00", "14:40")
    answer(brewery, event, to_extension)
    brewery.report("14:00", "15:00", 700)
    brewery.report("15:00", "16:00", added_kw)
    settlement = settled(event)
    assert (settlement.current.total, Settlement.objects.count()) == (expected, 1)
    assert browser_of(brewery.viewer).get(settlement.get_absolute_url()).status_code == 200


def test_added_time_is_scaled_to_the_clear_hours_before_its_own_notice(world, brewery):
    event = call(world, "dfp-call")
    extend(world, event, "16:00", "14:40")
    brewery.report("12:00", "14:00", 1000)
    brewery.report("14:00", "16:00", 700)
    settlement = settled(event)
    assert [line["amount"] for line in settlement.current.result["lines"]] == ["-400.00", "-240.00"]
    assert "latest two clear hours" in browser_of(brewery.viewer).get(settlement.get_absolute_url()).text


def test_declining_time_that_is_then_taken_back_leaves_the_call_as_it_was(world, brewery):
    event = call(world, "dfp-call")
    extend(world, event, "16:00", "14:10")
    answer(brewery, event, "decline")
    openadr.refresh(brewery.site)
    intervals = brewery.site.openadr_objects.get(key__startswith="call").body["intervals"]
    assert [each["payloads"][0]["values"] for each in intervals] == [[1], [0]]
    lifecycle.end_early(world.dispatcher, event, end=at("15:00"), reason="Cooler")
    brewery.report("14:00", "15:00", 700)
    assert total(event) == -400


def test_a_call_that_is_moved_stays_declined(world, brewery):
    event = call(world, "dfp-call")
    answer(brewery, event, "decline")
    lifecycle.amend(world.dispatcher, event, start=at("16:00"), end=at("17:00"), reason="A later peak")
    assert settled(event) is None


def test_time_added_along_with_a_later_start_cannot_lessen_the_credit(world, brewery):
    event = call(world, "dfp-call")
    answer(brewery, event, "shed")
    lifecycle.amend(world.dispatcher, event, start=at("14:15"), end=at("17:00"), reason="Later and longer")
    brewery.report("14:00", "15:00", 700)
    brewery.report("15:00", "17:00", 1500)
    assert total(event) == -300


def test_a_late_answer_does_not_undo_the_time_bought_through(world):
    """From 14:30, 150 kWh above the firm level at 0.80 − 0.30, and 100 kWh below it at 0.80."""
    brewery = rider_plant(world, base_schedule="Cp 3", firm_kw=900)
    curtailment, event = call(world, "dfp-economic", price="0.30"), call(world, "dfp-call")
    move_to("14:29")
    answer(brewery, curtailment, "shed")
    brewery.report("14:00", "14:30", 1100)
    brewery.report("14:30", "15:00", 700)
    assert (total(event), settled(curtailment).current.outcome) == (-155, "100 kWh bought through")


def test_buying_through_late_does_not_undo_a_failure(world):
    brewery = rider_plant(world, base_schedule="Cp 3", firm_kw=900)
    event = call(world, "dfp-economic", price="0.30")
    answer(brewery, event, "shed")
    move_to("14:40")
    answer(brewery, event, "buy_through")
    brewery.report("14:00", "15:00", 1300)
    statement = settled(event).current
    assert (statement.outcome, statement.result["facts"]["bought_through_kwh"]) == (
        "Failed to comply, by 300 kWh",
        "100",
    )


def test_an_acknowledgement_neither_shows_as_an_answer_nor_uses_one_up(world):
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=1000)
    event = call(world, "cp-i2-economic", price="0.30")
    row = answer(mill, event, "shed")
    extend(world, event, "16:00", "14:10")
    page = browser_of(mill.operator).post(reverse("call-respond", args=[row.pk]), follow=True).text
    assert ("That is not an answer" in page, "has your answer" in page) == (True, False)
    room = browser_of(world.dispatcher).get(event.get_absolute_url()).text
    assert (
        "No answer" in room,
        "0 answered" in room,
        "Will shed" in room,
    ) == (
        True,
        True,
        False,
    )
    shown = api_of(mill.viewer).get(f"/api/v1/calls/{row.pk}/").json()
    assert (bool(shown["acknowledged_at"]), shown["answered_at"], len(shown["answers"])) == (True, None, 1)
    assert answer(mill, event, "buy_through").response == "buy_through"
    with pytest.raises(Conflict, match="no longer be changed"):
        answer(mill, event, "shed")


def test_a_curtailment_with_no_whole_period_warns_is_not_judged_and_can_still_bear_the_penalty(world):
    steel = rate_831_plant(world, "steel")
    draft = lifecycle.draft(world.dispatcher, kind="miso-curtailment", start=at("14:15"), end=at("15:45"))
    assert "would not be judged" in browser_of(world.dispatcher).get(draft.get_absolute_url()).text
    event = lifecycle.call(world.dispatcher, draft)
    settlement = settled(event)
    assert (settlement.current.outcome, settlement.complied) == ("Not judged", None)
    browser, url = browser_of(world.analyst), reverse("event-penalty", args=[event.pk])
    values = {"amount": "900", "reference": "Statement 7", "sites": [steel.site.pk]}
    assert browser.post(url, values).status_code == 400
    assert browser.post(url, values | {"reason": "MISO saw no drop"}).status_code == 302
    [line] = settled(event).current.result["lines"]
    assert (line["amount"], "MISO saw no drop" in line["note"]) == ("900.00", True)


def test_a_site_that_was_not_judged_shares_with_one_that_failed_only_if_it_is_named(world):
    steel, gas = rate_831_plant(world, "steel"), rate_831_plant(world, "gas", settlement_minutes=15)
    event = call(world, "miso-curtailment", "14:15", "15:45")
    gas.report("14:00", "16:00", 12_000)
    run_sweeps("18:00")
    body, api = {"event": event.pk, "amount": "900.01", "reference": "Statement 7"}, api_of(world.analyst)

    def shares(**more):
        assert api.post("/api/v1/miso-penalties/", body | more).status_code == 201
        return [Settlement.objects.get(site=plant.site).current.total for plant in (steel, gas)]

    assert shares() == [0, Decimal("900.01")]
    assert shares(sites=[steel.site.pk], reason="It did not shed") == [Decimal("450.01"), Decimal("450.00")]
    assert api.post("/api/v1/miso-penalties/", body | {"sites": [gas.site.pk]}).status_code == 400
