from decimal import Decimal
from fractions import Fraction

import pytest
from django.urls import reverse
from hypothesis import given
from hypothesis import strategies as st

from accounts import clock
from common.errors import Conflict, Refused
from exchange.calls.operations import lifecycle
from metering.operations import meters
from programs.nipsco import penalties
from tariffs.contracts import operations as enrolments
from tariffs.rules.nipsco.curtailment import share_out
from tests.events.programs import answer, call, rate_831_plant, result, run_sweeps
from tests.world import api_of, at, browser_of, flat

KIND = "miso-curtailment"


def test_a_curtailment_and_its_extension_each_need_two_hours_notice(world):
    rate_831_plant(world, "smelter")
    with pytest.raises(Refused, match=r"2 hours' notice \(Rate 831, Sheet 5"):
        call(world, KIND, "12:30", "15:00")
    event = call(world, KIND, "12:45", "15:00")
    clock.move_to(at("12:50"))
    lifecycle.extend(world.dispatcher, event, end=at("16:00"), reason="MISO asks for more")
    clock.move_to(at("14:01"))
    with pytest.raises(Refused, match="2 hours' notice"):
        lifecycle.extend(world.dispatcher, event, end=at("17:00"), reason="And more")


def test_only_what_is_registered_for_the_planning_year_can_be_curtailed(world):
    rate_831_plant(world, "smelter")
    assert browser_of(world.dispatcher).get(reverse("nipsco")).context["total_kw"] == 5000
    assert call(world, KIND, "2026-05-31T14:00", "2026-05-31T15:00").calls.count() == 1
    with pytest.raises(Refused, match="no registration for the planning year 2026/2027"):
        call(world, KIND, "2026-06-01T14:00", "2026-06-01T15:00")


def test_a_force_majeure_needs_its_details_and_reaches_the_dispatchers(world):
    smelter = rate_831_plant(world, "smelter")
    event = call(world, KIND)
    with pytest.raises(Refused, match="how many kW"):
        answer(smelter, event, "force_majeure")
    answer(smelter, event, "force_majeure", kw=Decimal(800), note="A pot has frozen")
    assert "can shed 800 kW" in world.dispatcher.deliveries.first().alert.body
    assert api_of(world.dispatcher).get(f"/api/v1/events/{event.pk}/room/").json()[0]["expected_kw"] == "800.000"


def test_premises_are_netted_over_whole_settlement_periods_and_any_of_them_can_correct_it(world):
    smelter = rate_831_plant(world, "smelter")
    annex, contract = smelter.add_site("Annex"), smelter.enrolment
    meter = meters.save_meter(world.analyst, site=annex, number="annex")
    values = {"first_date": contract.first_date, "last_date": None, "terms": contract.terms, "reason": "Aggregated"}
    with pytest.raises(Refused, match="common ownership"):
        enrolments.amend(world.analyst, contract, premises=[world.foundry.site], **values)
    enrolments.amend(world.analyst, contract, premises=[annex], **values)
    event = call(world, KIND, "13:30", "16:15")
    smelter.report("13:00", "17:00", 12_000)
    run_sweeps("17:00")
    assert [gap["number"] for gap in event.calls.get().settlement.missing] == ["annex"]
    for kw, outcome in ((-1000, "Complied"), (-900, "Failed to comply, by 200 kWh")):
        meters.store_readings(world.analyst, meter, {"load": flat("14:00", "16:00", kw)}, "a test")
        run_sweeps("17:05")
        assert result(smelter, event).outcome == outcome


def test_misos_penalty_is_shared_to_the_cent_among_those_that_failed_and_again_after_a_correction(world):
    plants = [rate_831_plant(world, f"plant{n}") for n in range(4)]
    event = call(world, KIND)
    for plant, kw in zip(plants, (11_100, 11_100, 11_100), strict=False):
        plant.report("14:00", "15:00", kw)
    run_sweeps("16:00")
    penalties.enter_penalty(world.analyst, event, amount=Decimal("100.00"), reference="Statement 7")
    assert [result(plant, event).total for plant in plants[:3]] == [0, 0, 0]
    plants[3].report("14:00", "15:00", 11_000)
    run_sweeps("16:05")
    assert [str(result(plant, event).total) for plant in plants] == ["33.34", "33.33", "33.33", "0.00"]
    plants[0].report("14:00", "15:00", 10_000)
    run_sweeps("16:10")
    assert [str(result(plant, event).total) for plant in plants] == ["0.00", "50.00", "50.00", "0.00"]


def test_a_penalty_cannot_go_to_customers_that_complied_but_a_capacity_charge_can(world):
    smelter = rate_831_plant(world, "smelter")
    event = call(world, KIND)
    smelter.report("14:00", "15:00", 11_000)
    run_sweeps("16:00")
    with pytest.raises(Conflict, match="Every customer complied"):
        penalties.enter_penalty(world.analyst, event, amount=Decimal(1), reference="x")
    body = {
        "site": smelter.site.pk,
        "kind": "capacity_deficiency",
        "amount": "12.34",
        "day": "2025-07-15",
        "reference": "7",
    }
    ids = {
        api_of(world.analyst).post("/api/v1/charges/", body, headers={"Idempotency-Key": "k"}).json()["id"]
        for _ in range(2)
    }
    assert len(ids) == 1
    other = api_of(world.analyst).post("/api/v1/charges/", body | {"amount": "99"}, headers={"Idempotency-Key": "k"})
    assert other.status_code == 409
    assert "$12.34 charge" in browser_of(smelter.viewer).get(reverse("charges")).text


@given(st.decimals(0, 10**9, places=2), st.lists(st.decimals(0, 10**6, places=6), min_size=1, max_size=12).filter(any))
def test_shares_add_up_and_each_is_within_a_cent_of_its_exact_part(total, excesses):
    shares = share_out(total, dict(enumerate(excesses)))
    assert sum(shares.values()) == total
    for key, excess in enumerate(excesses):
        exact = Fraction(total) * Fraction(excess) / Fraction(sum(excesses))
        assert abs(Fraction(shares[key]) - exact) < Fraction(1, 100)
