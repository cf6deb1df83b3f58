from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction
from django.urls import reverse

from accounts import clock
from common.errors import Conflict
from metering.operations import meters
from negawatt.demo import contracts
from settlements.bills.models import Bill, BillingPeriod, Posting
from settlements.bills.operations import charges, issuing, running
from tests.bills.helpers import (
    JUNE,
    catch_up,
    issue,
    issued_bill,
    lively,
    period_of,
    prepare_utility,
    put_on_tariff,
    run_month,
)
from tests.exchange.test_races import at_once
from tests.world import api_of, at, browser_of

JULY = date(2025, 7, 1)


def mills(world, count, **options):
    plants = [world.plant(f"mill{n}", program=None) for n in range(count)]
    for plant in plants:
        put_on_tariff(world, plant, **options)
    return plants


def test_a_site_that_lacks_data_or_a_term_is_held_with_its_reason_while_the_rest_go_on(world):
    (good,), silent, lacking = mills(world, 1), world.plant("silent", program=None), world.plant("wppi", program=None)
    contracts.enrol(world.analyst, silent.site, "standard", JUNE)
    contracts.enrol(world.analyst, lacking.site, "wppi-firm", JUNE)
    run_month(world)
    assert [period_of(plant).state for plant in (good, silent, lacking)] == ["draft", "held", "held"]
    assert "gap from 2025-06-01 00:00 CDT" in period_of(silent).hold_reason
    assert "under Monthly inputs" in period_of(lacking).hold_reason
    assert str(period_of(silent)) in browser_of(world.analyst).get(reverse("queue")).text
    readings = {
        "load": lively("2025-06-01T00:00", "2025-07-01T00:00", 900),
        "reactive": lively("2025-06-01T00:00", "2025-07-01T00:00", 90),
    }
    meters.store_readings(world.analyst, silent.meter, readings, "a test")
    catch_up()
    assert period_of(silent).state == "draft"


def test_a_run_can_be_stopped_resumed_and_repeated_without_billing_twice(world, monkeypatch):
    monkeypatch.setattr(running, "CHUNK", 2)
    mills(world, 3)
    run = running.start(world.analyst, month=JUNE)
    running.draft_chunk()
    running.set_stopped(world.analyst, run, is_stopped=True)
    assert running.draft_chunk() == 0
    assert "Stopped: 2 of 3 sites done" in browser_of(world.analyst).get(run.get_absolute_url()).text
    running.set_stopped(world.analyst, run, is_stopped=False)
    running.draft_all()
    for _ in range(2):
        issuing.issue_unflagged(world.analyst, run)
        run_month(world)
    assert sorted(Bill.objects.values_list("number", flat=True)) == [1, 2, 3]


def test_workers_and_analysts_at_once_draft_each_bill_once_and_number_them_without_gaps(committed_world, monkeypatch):
    world = committed_world
    monkeypatch.setattr(running, "CHUNK", 2)
    mills(world, 6)
    running.start(world.analyst, month=JUNE)
    at_once([running.draft_all] * 4)
    drafts = list(Bill.objects.all())
    at_once([lambda bill=bill: issuing.issue(world.analyst, bill) for bill in drafts * 2])
    assert sorted(Bill.objects.values_list("number", flat=True)) == [1, 2, 3, 4, 5, 6]


def test_a_draft_is_hidden_from_its_customer_and_is_not_issued_if_it_changed_since_review(world):
    (plant,) = mills(world, 1)
    run_month(world)
    draft = period_of(plant).draft
    assert api_of(plant.operator).get("/api/v1/bills/").json()["count"] == 0
    plant.report("2025-06-10T12:00", "2025-06-10T12:15", 28_000)
    with pytest.raises(Conflict, match="The draft has changed"):
        issuing.issue(world.analyst, draft)
    assert issue(world, plant).pk == draft.pk
    assert plant.operator.deliveries.first().alert.subject.startswith("Bill 1 for Mill0 Works")


def test_the_database_refuses_to_change_or_delete_an_issued_bill(world):
    bills = Bill.objects.filter(pk=issued_bill(world, world.foundry).pk)
    for change in (lambda: bills.update(cause="x"), lambda: bills._raw_delete("default")):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            change()


def test_a_cycle_need_not_be_a_calendar_month_and_a_part_cycle_prorates_monthly_charges(world):
    (whole,), (part,) = mills(world, 1, since=date(2025, 5, 1), billing_day=16), [world.plant("late", program=None)]
    put_on_tariff(world, part, since=date(2025, 6, 6), billing_day=16)
    run_month(world)
    bills = [period_of(plant).draft for plant in (whole, part)]
    assert [(str(bill.first_date), str(bill.last_date)) for bill in bills] == [
        ("2025-05-16", "2025-06-15"),
        ("2025-06-06", "2025-06-15"),
    ]
    fixed = [
        next(Decimal(line["amount"]) for line in bill.result["lines"] if line["code"] == "fixed") for bill in bills
    ]
    assert fixed[1] == round(fixed[0] * 10 / 31, 2)


def test_each_event_amount_and_charge_lands_on_exactly_one_bill(world):
    foundry = world.foundry
    put_on_tariff(world, foundry, kw=4000)
    clock.move_to(at("2025-06-24T10:35"))
    times = {"start": "2025-06-24T14:00", "end": "2025-06-24T15:00", "closes_at": "2025-06-24T13:00"}
    acceptance = foundry.accept(world.post(**times))
    foundry.report(times["start"], times["end"], 1000)
    assert world.settle(acceptance, "2025-08-02T09:00").current.total == -550
    charges.enter_charge(
        world.analyst, site=foundry.site, kind="adjustment", amount=Decimal(-25), day=JULY, reference="Goodwill"
    )
    for month in (JUNE, JULY):
        run_month(world, month)
    june = issue(world, foundry)
    catch_up()
    july = issue(world, foundry, JULY)
    carried = [[line["amount"] for line in bill.result["lines"] if line["unit"] == "item"] for bill in (june, july)]
    assert carried == [["-550.00"], ["-25.00"]]
    with pytest.raises(IntegrityError):
        Posting.objects.create(bill=july, statement=acceptance.settlement.current)


def test_a_bill_far_from_the_sites_usual_is_flagged_and_left_for_review(world):
    (plant,) = mills(world, 1, kw=1000)
    meters.store_readings(
        world.analyst, plant.meter, {"load": lively("2025-07-01T00:00", "2025-08-01T00:00", 2000)}, "a test"
    )
    clock.move_to(at("2025-08-02T09:00"))
    run_month(world)
    issue(world, plant)
    assert issuing.issue_unflagged(world.analyst, run_month(world, JULY)) == 0
    assert "far from this site's usual" in period_of(plant, JULY).draft.review[0]


def test_months_are_issued_in_order_unless_one_is_left_out(world):
    plant = world.plant("mill", program=None)
    put_on_tariff(world, plant, "oppd-261m", since=date(2025, 5, 1))
    run_month(world, date(2025, 5, 1))
    run_month(world)
    with pytest.raises(Conflict, match="rests on the draft bill for 2025-05-01 to 2025-05-31"):
        issue(world, plant)
    running.leave_out(world.analyst, period_of(plant, date(2025, 5, 1)), reason="Billed in the old system")
    catch_up()
    assert issue(world, plant) == BillingPeriod.objects.get().current


def test_a_year_is_compared_under_another_rate(world):
    bill, api = issued_bill(world, world.foundry), api_of(world.foundry.viewer)
    prepare_utility(world)
    url = f"/api/v1/comparisons/{world.foundry.site.pk}/"
    same, other = (api.get(url, {"rate": rate}).json() for rate in ("Large General", "Cp-2"))
    assert (len(same), same[-1]["present"], same[-1]["other"]) == (12, str(bill.total), str(bill.total))
    assert other[-1]["other"] not in (None, str(bill.total))
    assert (same[0]["other"], "gap" in same[0]["note"]) == (None, True)


def test_an_order_to_issue_a_large_run_is_stored_and_spares_a_draft_that_changes(world, monkeypatch):
    monkeypatch.setattr(issuing, "AT_ONCE", 1)
    plants = mills(world, 3)
    assert issuing.issue_unflagged(world.analyst, run_month(world)) == 3
    assert not Bill.objects.exclude(number=None).exists()
    correction = {"load": lively("2025-06-10T00:00", "2025-06-11T00:00", 24_000, seed=3)}
    meters.store_readings(world.analyst, plants[1].meter, correction, "a test")
    for _ in range(2):
        issuing.issue_due()
        assert [period_of(plant).state for plant in plants] == ["issued", "draft", "issued"]
    assert sorted(Bill.objects.exclude(number=None).values_list("number", flat=True)) == [1, 2]
