from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from accounts import clock
from common.errors import Conflict
from common.times import Period
from metering.operations import meters
from metering.queries import loads
from negawatt.demo import contracts
from settlements.bills.queries import differences
from settlements.bills.queries.case_builder import BillInputs
from tariffs.cases import statements
from tariffs.figures import parameters
from tariffs.riders import operations as riders
from tests.bills.helpers import JUNE, catch_up, issue, issued_bill, period_of, put_on_tariff, run_month
from tests.world import at, browser_of

JULY = date(2025, 7, 1)


def amounts(bill, code):
    return [Decimal(line["amount"]) for line in bill.result["lines"] if line["code"] == code]


def test_a_late_reading_gives_a_linked_correction_with_its_difference_and_cause(world):
    first = issued_bill(world, world.foundry)
    world.foundry.report("2025-06-10T12:00", "2025-06-10T12:15", 30_000)
    catch_up()
    second = issue(world, world.foundry)
    assert (second.supersedes, second.number, second.amount_due) == (first, 2, second.total - first.total)
    assert sum(row[3] for row in differences.between(first, second)) == second.amount_due > 0
    assert second.cause == "Readings of meter M-foundry for 2025-06-10 were corrected."
    assert "has been corrected by" in browser_of(world.foundry.viewer).get(first.get_absolute_url()).text


def test_a_change_that_is_undone_before_its_correction_is_issued_leaves_none(world):
    issued_bill(world, world.foundry)
    original = loads.meter_load(world.foundry.meter, Period(at("2025-06-10T12:00"), at("2025-06-10T12:15")))
    world.foundry.report("2025-06-10T12:00", "2025-06-10T12:15", 30_000)
    catch_up()
    assert period_of(world.foundry).state == "draft"
    meters.store_readings(world.analyst, world.foundry.meter, {"load": original}, "a test")
    catch_up()
    assert (period_of(world.foundry).state, world.foundry.site.bills.count()) == ("issued", 1)


def test_a_correction_carries_into_a_later_bill_whose_ratchet_it_moves(world):
    plant = world.plant("mill", program=None)
    enrolment = put_on_tariff(world, plant, "oppd-261m")
    clock.move_to(at("2025-08-02T09:00"))
    contracts.enter_month(world.analyst, enrolment, JULY)
    for month in (JUNE, JULY):
        run_month(world, month)
        issue(world, plant, month)
    plant.report("2025-06-10T12:00", "2025-06-10T12:15", 40_000)
    catch_up()
    with pytest.raises(Conflict, match="rests on the draft correction for 2025-06-01"):
        issue(world, plant, JULY)
    issue(world, plant)
    catch_up()
    july = issue(world, plant, JULY)
    assert Decimal(july.result["facts"]["billing_demand_kw"]) >= 36_000
    assert july.cause.startswith("This bill rests on earlier months, and “Adjusted demand (kW)” of June 2025 is 40,")


def test_a_figure_that_changes_inside_the_period_is_shown_in_two_parts_by_days(world):
    plant = world.plant("mill", program=None)
    first = issued_bill(world, plant, "oppd-261m")
    name = next(name for name, value in first.billing_period.enrolment.rule.parameters() if value == 10_000)
    parameters.supersede(
        world.analyst, program="oppd-261m", name=name, value="13000", first_date=date(2025, 6, 21), source="An order"
    )
    catch_up()
    second = issue(world, plant)
    assert amounts(second, "service") == [Decimal("6666.67"), Decimal("4333.33")]
    assert (second.amount_due, amounts(second, "demand")) == (1000, amounts(first, "demand"))


def test_riders_and_taxes_come_in_order_and_a_dated_one_is_shared_by_days(world):
    first = issued_bill(world, world.foundry)
    dated = {"first_date": date(2025, 6, 16), "source": "An order"}
    riders.add(world.analyst, label="Storm", kind="amount", value=Decimal(300), **dated)
    riders.add(world.analyst, label="Tax", kind="percent", value=Decimal(5), **dated | {"first_date": JUNE})
    catch_up()
    second = issue(world, world.foundry)
    assert amounts(second, "rider.storm") == [150]
    assert abs(amounts(second, "rider.tax")[0] - (first.total + 150) / 20) <= Decimal("0.005")


changes = st.lists(st.tuples(st.integers(0, 30 * 96 - 1), st.integers(10_000, 34_000)), min_size=1, max_size=3)


def test_a_bill_plus_its_corrections_equals_a_fresh_bill(world):
    plant = world.foundry
    enrolment = issued_bill(world, plant).billing_period.enrolment

    @settings(max_examples=8, suppress_health_check=list(HealthCheck))
    @given(changes)
    def check(corrections):
        with transaction.atomic():
            for place, kw in corrections:
                start = at("2025-06-01T00:00") + place * timedelta(minutes=15)
                plant.report(start.isoformat(), (start + timedelta(minutes=15)).isoformat(), kw)
                catch_up()
                if period_of(plant).draft:
                    issue(world, plant)
            span = period_of(plant).period
            fresh = statements.calculate(BillInputs(world.utility, JUNE, [(enrolment, span)]).case(enrolment, span))
            assert sum(bill.amount_due for bill in plant.site.bills.all()) == fresh.total
            transaction.set_rollback(True)

    check()
