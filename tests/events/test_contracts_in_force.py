"""Each interval is judged under the contract of its own day, and with none at the start a commitment lapses."""

from decimal import Decimal

import pytest

from common.errors import Conflict
from exchange import lapsing
from exchange.calls.operations import lifecycle, repricing
from exchange.models import Call
from notifications.models import Alert
from programs.dollars_for_power import operations as dollars_for_power
from programs.dollars_for_power import queries
from settlements.amendments import preview
from tests.events.changing import NEXT_MORNING, NIGHT, amend, enrol, july, move_to, settled, told, total, usual
from tests.events.programs import answer, call, rate_831_plant, rider_plant
from tests.world import at, browser_of

BOTH_SIDES = {"operator", "viewer", "dispatcher"}


def warnings_if_ended(plant, last_date):
    return preview.of_change(plant.site, lambda: amend(plant.world, plant.enrolment, last_date=last_date)).warnings


def test_an_acceptance_lapses_with_its_contract_and_both_sides_are_told_once(world):
    plant = world.foundry
    acceptance = plant.accept(world.post())
    assert warnings_if_ended(plant, july(15)) == []
    [warning] = warnings_if_ended(plant, july(14))
    assert "(1,000 kW), Tue 2025-07-15 14:00 to 15:00 CDT, would lapse" in warning
    amend(world, plant.enrolment, last_date=july(14))
    assert "This has lapsed" in browser_of(plant.operator).get(acceptance.get_absolute_url()).text
    lapsing.announce_due()
    settlement = settled(acceptance)
    assert (settlement.current.outcome, settlement.current.total) == ("Lapsed", 0)
    assert told("acceptance.lapsed") == [BOTH_SIDES]
    assert "No contract was in force" in browser_of(plant.viewer).get(settlement.get_absolute_url()).text


def test_a_late_end_corrects_a_penalty_to_nothing_and_a_new_contract_brings_it_back(world):
    plant = world.foundry
    usual(plant)
    acceptance = plant.accept(world.post())
    plant.report("14:00", "15:00", 3000)
    assert total(acceptance) == 550
    amend(world, plant.enrolment, last_date=july(14))
    assert total(acceptance) == 0
    enrol(world, plant.site, "wps-ope", july(15), base_schedule="Cp", reducible_kw=5000)
    assert [each.change for each in settled(acceptance).statements.all()] == [550, -550, 550]
    assert told("acceptance.reinstated") == [BOTH_SIDES]


def test_time_after_a_contracts_last_day_has_no_credit_and_no_penalty(world):
    plant = world.foundry
    usual(plant)
    acceptance = plant.accept(world.post(start=NIGHT[0], end=NIGHT[1]))
    assert "would be cut short" in warnings_if_ended(plant, july(15))[0]
    amend(world, plant.enrolment, last_date=july(15))
    plant.report("22:00", "2025-07-16T00:00", 2000)
    settlement = settled(acceptance, NEXT_MORNING)
    assert (settlement.current.total, settlement.committed_kw) == (-1000, 500)
    assert browser_of(plant.viewer).get(settlement.get_absolute_url()).status_code == 200


@pytest.mark.parametrize("by_amendment", [True, False])
def test_the_firm_level_changes_at_midnight(world, by_amendment):
    """Of 2,500 and then 2,200 kW of firm load, a site at 2,000 kW sheds 500 for two hours and 200 for two."""
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=2500)
    usual(mill)
    if by_amendment:
        amend(world, mill.enrolment, july(16), firm_kw=2200)
    else:
        amend(world, mill.enrolment, last_date=july(15))
        enrol(world, mill.site, "wps-ope", july(16), base_schedule="Cp-I2", reducible_kw=5000, firm_kw=2200)
    acceptance = mill.accept(world.post(start=NIGHT[0], end=NIGHT[1]))
    event = call(world, "cp-i2-capacity", *NIGHT, price="2")
    mill.report(*NIGHT, 2000)
    assert total(acceptance, NEXT_MORNING) == -700
    mill.report(*NIGHT, 2300)
    assert settled(event, NEXT_MORNING).current.outcome == "Failed to comply, by 200 kWh"


def test_a_site_that_has_left_cp_i2_is_neither_limited_nor_judged(world):
    mill = world.plant("mill", base_schedule="Cp-I2", firm_kw=1000)
    usual(mill)
    acceptance = mill.accept(world.post())
    event = call(world, "cp-i2-capacity", price="2")
    amend(world, mill.enrolment, july(15), base_schedule="Cp", firm_kw=None)
    mill.report("14:00", "15:00", 2000)
    assert (total(acceptance), settled(event).current.outcome) == (-500, "Not judged")


def test_each_day_of_an_offer_needs_room_under_its_own_terms(world):
    amend(world, world.foundry.enrolment, july(16), reducible_kw=1500)
    offer = world.post(start=NIGHT[0], end=NIGHT[1])
    world.foundry.accept(offer, 1000)
    with pytest.raises(Conflict, match="only 500 kW of its 1,500 kW"):
        world.foundry.accept(offer, 1000)


def test_a_call_pays_each_days_price_and_the_dispatcher_hears_of_a_new_one(world):
    brewery = rider_plant(world, price="0.40")
    event = call(world, "dfp-call", *NIGHT, price="0.80")
    repricing.announce_due()
    amend(world, brewery.enrolment, july(16), price="1.25")
    repricing.announce_due()
    repricing.announce_due()
    assert told("call.repriced") == [{"dispatcher"}]
    assert "will be paid $0.40/kWh, then $1.25/kWh" in Alert.objects.get(kind="call.repriced").body
    brewery.report(*NIGHT, 700)
    assert total(event, NEXT_MORNING) == -(1000 * Decimal("0.40") + 1000 * Decimal("1.25"))


def test_a_price_choice_is_told_too_and_stands_until_an_amendment_changes_the_price(world):
    brewery = rider_plant(world, billing_day=20)
    call(world, "dfp-call", "2025-07-21T14:00", "2025-07-21T15:00")
    dollars_for_power.choose_price(brewery.operator, enrolment=brewery.enrolment, price=Decimal("1.25"))
    repricing.announce_due()
    assert told("call.repriced") == [{"dispatcher"}]
    amend(world, brewery.enrolment, july(22), nomination_kw=400)
    contract = amend(world, brewery.enrolment, july(25), price="0.40", nomination_kw=400)
    prices = [str(queries.price_on(contract, july(day)).normalize()) for day in (19, 20, 24, 25)]
    assert prices == ["0.8", "1.25", "1.25", "0.4"]


def test_a_lapsed_call_takes_no_answer_and_does_not_keep_an_event_from_being_extended(world):
    brewery, printer = rider_plant(world), rider_plant(world, "printer")
    event = call(world, "dfp-call")
    amend(world, printer.enrolment, last_date=july(14))
    with pytest.raises(Conflict, match="has lapsed"):
        answer(printer, event, "shed")
    move_to("14:30")
    lifecycle.extend(world.dispatcher, event, end=at("16:00"), reason="Still hot")
    brewery.report("12:00", "14:00", 1200)
    brewery.report("14:00", "16:00", 700)
    settled(event)
    outcomes = {each.site: each.settlement.current.outcome for each in Call.objects.all()}
    assert outcomes == {brewery.site: "$800.00 credit", printer.site: "Lapsed"}
    assert told("call.lapsed") == [BOTH_SIDES]


def test_a_firm_part_is_at_most_its_tier_on_that_day(world):
    """1,000 kW of Tier 2 are registered as firm, and from midnight the tier is 400."""
    steel = rate_831_plant(world, "steel")
    event = call(world, "miso-curtailment", *NIGHT)
    amend(world, steel.enrolment, july(16), tier2_kw=400)
    steel.report(*NIGHT, 11_000)
    assert settled(event, NEXT_MORNING).current.outcome == "Failed to comply, by 1,200 kWh"


def test_an_amended_price_governs_on_the_first_day_of_a_choice(world):
    brewery = rider_plant(world, billing_day=20)
    dollars_for_power.choose_price(brewery.operator, enrolment=brewery.enrolment, price=Decimal("1.25"))
    assert queries.price_on(amend(world, brewery.enrolment, july(20), price="0.40"), july(20)) == Decimal("0.4")
    printer = rider_plant(world, "printer", billing_day=20)
    contract = amend(world, printer.enrolment, july(20), price="0.40")
    with pytest.raises(Conflict, match="sets the price from 2025-07-20"):
        dollars_for_power.choose_price(printer.operator, enrolment=contract, price=Decimal("1.25"))
