"""Sites in each called program, and the steps that event tests share."""

from datetime import date, timedelta
from decimal import Decimal

from accounts import clock
from exchange.calls.operations import answers, lifecycle, sweep
from metering.operations import prices
from metering.operations.batches import Origin
from programs.dollars_for_power import operations as dollars_for_power
from programs.nipsco import operations as nipsco
from programs.nipsco import penalties
from settlements.events.operations import settling
from tariffs.cases import casefiles, statements
from tariffs.figures import parameters
from tests.baselines.helpers import agree_alliant_levels
from tests.world import at, flat

PRIMARY = [date(2024, 7, day) for day in (8, 9, 10, 11, 12)]
SUBSTITUTES = [date(2024, 7, day) for day in (15, 16)]


def extend_rider(world):
    figure = {"name": "expires", "value": "2030-12-31", "first_date": date(2020, 1, 1), "source": "An order"}
    parameters.supersede(world.analyst, program="dollars-for-power", **figure)


def dollars_for_power_terms(**changes):
    terms = {"base_schedule": "Cp 1", "nomination_kw": 300, "price": "0.80", "on_peak_hours": [10, 22]}
    return terms | {"equipment_date": "2025-01-01"} | changes


def rider_plant(world, name="brewery", **terms):
    """Its Reference Load Shape is 1,000 kW, and it runs at 1,200 kW on the morning of 2025-07-15."""
    extend_rider(world)
    dollars_for_power.set_days(world.analyst, year=2025, primary_days=PRIMARY, substitute_days=SUBSTITUTES)
    plant = world.plant(name, program="dollars-for-power", **dollars_for_power_terms(**terms))
    plant.report("2024-07-08T00:00", "2024-07-17T00:00", 1000)
    plant.report("08:00", "10:30", 1200)
    return plant


def rate_831_plant(world, name, tier1_kw=10_000, **terms):
    plant = world.plant(name, program="nipsco-831", tier1_kw=tier1_kw, tier2_kw=6000, **terms)
    firm = {"firm_tier2_kw": Decimal(1000), "firm_tier3_kw": Decimal(0)}
    nipsco.register(world.analyst, enrolment=plant.enrolment, planning_year=2025, reason="Auction", **firm)
    return plant


def alliant_plant(world, name="glass", threshold="0.08"):
    plant = world.plant(name, program="alliant-damp", threshold=threshold)
    agree_alliant_levels(world, plant, 2000)
    return plant


def publish_prices(world, *spans):
    """Each span is a start, an end and $/MWh."""
    node = world.utility.price_nodes.first() or prices.add_node(world.analyst, name="ALTE.ALTE", market="day_ahead")
    for start, end, usd in spans:
        prices.store_prices(node, flat(start, end, usd, minutes=60), Origin(None, "a test"))


def call(world, kind, start="14:00", end="15:00", price=None, **options):
    times = {name: at(text) if isinstance(text, str) else text for name, text in (("start", start), ("end", end))}
    draft = lifecycle.draft(world.dispatcher, kind=kind, price=price and Decimal(price), **times, **options)
    return lifecycle.call(world.dispatcher, draft)


def answer(plant, event, response="", **options):
    return answers.respond(plant.operator, event.calls.filter(site=plant.site).last(), response=response, **options)


def run_sweeps(now):
    clock.move_to(at(now) + timedelta(seconds=1))
    sweep.advance_events()
    settling.settle_due()
    penalties.share_due()


def result(plant, event):
    """The current statement, after checking that its case recomputes to it."""
    statement = event.calls.get(site=plant.site).settlement.current
    case = casefiles.parse_case(statement.case)
    assert statements.as_json(case, statements.calculate(case)) == statement.result
    return statement


def subjects(plant):
    return [
        delivery.alert.subject
        for delivery in plant.operator.deliveries.filter(alert__kind__startswith="call.").order_by("pk")
    ]
