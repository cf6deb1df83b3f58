"""A kW that is shed is paid once, whatever the programs, offers and acceptances that claim it."""

from decimal import Decimal

import pytest
from django.urls import reverse

from common.errors import Conflict, Refused
from exchange import other_programs
from exchange.offers.operations import accepting
from exchange.offers.queries import case_builder, earnings
from metering.operations import meters
from settlements.events.models import Settlement
from settlements.events.operations import settling
from settlements.events.queries import reductions
from tests.events.changing import amend, join_rate_831, settled, told, total, usual
from tests.events.programs import call, rider_plant, run_sweeps
from tests.world import api_of, browser_of, flat


def test_a_curtailment_limits_the_baseline_and_lifts_the_penalty_only_while_it_binds(world):
    """200 kW below the firm level for the hour of the curtailment, and then a failed hour."""
    plant = world.foundry
    join_rate_831(world, plant.site)
    usual(plant, 15_000)
    acceptance = plant.accept(world.post(end="16:00"))
    event = call(world, "miso-curtailment")
    assert "paid only for load below the required level" in event.calls.get().alert.body
    outlook = api_of(plant.operator).get(f"/api/v1/acceptances/{acceptance.pk}/outlook/").json()
    assert (outlook["worst_penalty_usd"], "MISO curtailment" in outlook["notes"][0]) == ("550.00", True)
    plant.report("14:00", "15:00", 9800)
    plant.report("15:00", "16:00", 15_000)
    assert total(acceptance) == -100 + 550


def test_the_board_and_the_draft_know_of_the_other_program(world):
    join_rate_831(world, world.foundry.site)
    offer = world.post(end="16:00")
    world.foundry.accept(offer)
    body = {"kind": "miso-curtailment", "start": "2025-07-15T14:00", "end": "2025-07-15T15:00"}
    [warning] = api_of(world.dispatcher).post("/api/v1/events/", body).json()["warnings"]
    assert "It is committed to Acceptance" in warning
    call(world, "miso-curtailment")
    assert earnings.of_offers(world.foundry.operator, [offer])[offer].credit_usd == 1500


def test_a_curtailment_limits_a_dollars_for_power_baseline(world):
    brewery = rider_plant(world)
    brewery.report("08:00", "10:30", 12_000)
    join_rate_831(world, brewery.site)
    event = call(world, "dfp-call")
    call(world, "miso-curtailment")
    brewery.report("14:00", "15:00", 9500)
    assert total(event) == -400


def test_a_premise_is_paid_only_below_what_the_other_premises_leave_of_the_level(world):
    plant, main = world.foundry, world.foundry.add_site("Main Works")
    meter = meters.save_meter(world.analyst, site=main, number="M-main")
    contract = join_rate_831(world, main, premises=[plant.site])
    usual(plant)
    acceptance = plant.accept(world.post())
    call(world, "miso-curtailment")
    plant.report("14:00", "15:00", 2000)
    assert "other premises" in settled(acceptance).hold_reason
    for kw, expected in ((8000, 0), (7600, -200)):
        meters.store_readings(world.analyst, meter, {"load": flat("14:00", "15:00", kw)}, "a test")
        assert total(acceptance) == expected
    amend(world, contract, premises=[])
    assert total(acceptance) == -500


def test_slices_add_up_to_one_acceptance_to_the_cent_around_another_offer(world):
    whole, sliced = world.foundry, world.plant("mill")
    offer, other = world.post(price="0.333333", kw=9000), world.post(price="0.70", start="14:30", end="15:30")
    single = whole.accept(offer, 1000)
    slices = [sliced.accept(offer, 333)]
    others = [plant.accept(other, 400) for plant in (whole, sliced)]
    slices += [sliced.accept(offer, 333), sliced.accept(offer, 334)]
    for plant in (whole, sliced):
        usual(plant)
        plant.report("14:00", "14:15", 2401)
        plant.report("14:15", "14:30", 1800)
        plant.report("14:30", "15:30", 1750)
    # 599, 1,100, 1,000 and 1,000 kW are paid, and the first interval fails.
    assert total(single) == Decimal("-308.25") + Decimal("91.67") == sum(map(total, slices))
    assert total(others[0]) == total(others[1])
    assert "one nomination of 1,000 kW" in browser_of(sliced.viewer).get(settled(slices[1]).get_absolute_url()).text
    settling.waive_penalty(world.analyst, settled(slices[1]), ground="force_majeure", reason="Flood")
    assert sum(map(total, slices)) == Decimal("-308.25")


@pytest.mark.parametrize(("ground", "is_barred"), [("no_ability", True), ("posting_error", False)])
def test_a_denial_bars_that_offer_unless_it_was_a_posting_error(world, ground, is_barred):
    plant = world.foundry
    company, own = world.post(), world.post(plant.operator, site=plant.site, kw=500)
    for acceptance in (plant.accept(company), accepting.accept_customer_offer(world.dispatcher, own)):
        accepting.deny_acceptance(world.dispatcher, acceptance, ground=ground, reason="Looked into it")
    answers = [
        api_of(plant.operator).post(f"/api/v1/offers/{company.pk}/acceptances/", {"site": plant.site.pk, "kw": "500"}),
        api_of(world.dispatcher).post(f"/api/v1/offers/{own.pk}/accept/"),
    ]
    assert [each.status_code for each in answers] == [409 if is_barred else 201] * 2
    assert (company in earnings.of_offers(plant.operator, [company])) != is_barred
    assert plant.accept(world.post()).kw == 1000


def suspension(plant, program, first_date="2025-07-15", last_date="2025-07-15"):
    dates = {"first_date": first_date, "last_date": last_date}
    return {"site": plant.site.pk, "program": program, "reason": "Raised its load", **dates}


def test_a_suspended_site_cannot_commit_on_those_days_until_it_is_lifted(world):
    mill, api = world.plant("mill", base_schedule="Cp-I2", firm_kw=1000), api_of(world.dispatcher)
    offer = world.post()
    assert api.post("/api/v1/suspensions/", suspension(mill, "wps-ope", last_date="2025-07-01")).status_code == 400
    assert api.post("/api/v1/suspensions/", suspension(mill, "dollars-for-power")).status_code == 400
    made = api.post("/api/v1/suspensions/", suspension(mill, "wps-ope")).json()
    assert api.post("/api/v1/suspensions/", suspension(mill, "wps-ope", "2025-07-01")).status_code == 409
    assert told("site.suspended") == [{"operator", "viewer", "dispatcher"}]
    for commit in (lambda: mill.accept(offer), lambda: world.post(mill.operator, site=mill.site)):
        with pytest.raises(Conflict, match=r"suspended .* through 2025-07-15 .*Raised its load"):
            commit()
    assert earnings.of_offers(mill.operator, [offer]) == {}
    assert mill.accept(world.post(start="2025-07-16T14:00", end="2025-07-16T15:00")).kw == 1000
    assert call(world, "cp-i2-capacity", "18:00", "19:00", "2").calls.get().site == mill.site
    browser_of(world.analyst).post(reverse("suspension-lift", args=[made["id"]]), {"reason": "Cleared"})
    assert mill.accept(offer).kw == 1000


def test_a_suspended_site_is_not_called(world):
    brewery, printer = rider_plant(world), rider_plant(world, "printer")
    browser_of(world.dispatcher).post(reverse("suspension-new"), suspension(printer, "dollars-for-power"))
    with pytest.raises(Refused, match="It is suspended from 2025-07-15"):
        call(world, "dfp-call", sites=[printer.site])
    assert call(world, "dfp-call").calls.get().site == brewery.site
    assert "Raised its load" in browser_of(printer.viewer).get(printer.site.get_absolute_url()).text


def test_the_checks_find_what_a_mandatory_event_required_and_a_stale_total(world, monkeypatch):
    join_rate_831(world, world.foundry.site)
    usual(world.foundry, 15_000)
    world.foundry.accept(world.post())
    call(world, "miso-curtailment")
    world.foundry.report("14:00", "15:00", 10_000)
    with monkeypatch.context() as broken:
        broken.setattr(other_programs, "required_of", lambda *_: other_programs.Required())
        run_sweeps("18:00")
    [twice], [stale] = reductions.paid_twice(), settling.out_of_date()
    assert "1,100 kW at 2025-07-15 14:00 CDT, where 0 kW was shed beyond what a mandatory event required" in twice
    assert "stands at $550.00 credit, and today's facts give" in stale


def test_the_check_finds_one_reduction_in_two_settlements(world, monkeypatch):
    usual(world.foundry)
    for _ in range(2):
        world.foundry.accept(world.post())
    world.foundry.report("14:00", "15:00", 2000)
    queue_of = case_builder.queue_of
    monkeypatch.setattr(case_builder, "queue_of", lambda acceptance: ([], queue_of(acceptance)[1], []))
    run_sweeps("18:00")
    first, second = Settlement.objects.order_by("pk")
    [fault] = reductions.paid_twice()
    assert fault.startswith(f"{first} and {second} credited Foundry Works 2,000 kW")
