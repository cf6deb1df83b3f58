"""Sites on billed tariffs. Unless a test says otherwise, the month billed is June 2025."""

from datetime import date

import numpy as np

from accounts import clock
from common.times import Period
from metering.operations import meters, prices
from metering.operations.batches import Origin
from metering.series import MICRO, Series
from negawatt.demo import contracts
from negawatt.demo.rates import add_rates
from settlements.bills.models import BillingPeriod
from settlements.bills.operations import issuing, running
from tests.world import at

JUNE = date(2025, 6, 1)


def lively(start, end, kw, minutes=15, seed=0):
    """Within 10% of `kw`, and different in every interval."""
    period = Period(at(start), at(end))
    noise = np.random.default_rng(seed).uniform(0.9, 1.1, period.minutes // minutes)
    return Series.of(period.start, minutes, (noise * kw * minutes / 60 * 1000).astype(np.int64) * (MICRO // 1000))


def prepare_utility(world):
    if not world.utility.rates.exists():
        add_rates(world.analyst, date(2020, 1, 1))
        for market in ("day_ahead", "real_time"):
            node = prices.add_node(world.analyst, name="ALTE.ALTE", market=market)
            prices.store_prices(node, lively("2025-04-01T00:00", "2025-08-01T00:00", 40, 60), Origin(None, "a test"))


def put_on_tariff(world, plant, program="standard", since=JUNE, kw=25_000, **terms):
    """With its baseline, and readings from the contract's start to the end of July."""
    prepare_utility(world)
    enrolment = contracts.enrol(world.analyst, plant.site, program, since, **terms)
    start = f"{since.year - 1 if enrolment.rule.billing.baseline else since.year}-{since:%m}-01T00:00"
    readings = {
        "load": lively(start, "2025-08-01T00:00", kw),
        "reactive": lively(start, "2025-08-01T00:00", kw * 0.3, seed=1),
    }
    meters.store_readings(world.analyst, plant.meter, readings, "a test")
    for other in plant.site.meters.filter(is_other=True):
        meters.store_readings(world.analyst, other, {"load": lively(start, "2025-08-01T00:00", 200, seed=2)}, "a test")
    contracts.agree_baseline(world.analyst, plant.operator, enrolment, int(kw * 0.8))
    contracts.enter_month(world.analyst, enrolment, JUNE)
    return enrolment


def run_month(world, month=JUNE):
    run = running.start(world.analyst, month=month)
    running.draft_all()
    return run


def catch_up():
    """What the scheduler and a worker would do."""
    running.queue_stale()
    running.draft_all()


def period_of(plant, month=JUNE):
    return BillingPeriod.objects.get(site=plant.site, run__month=month)


def issue(world, plant, month=JUNE):
    period = period_of(plant, month)
    assert period.draft, period.hold_reason
    return issuing.issue(world.analyst, period.draft)


def issued_bill(world, plant, program="standard", **options):
    if clock.now() < at("2025-07-01T00:00"):
        clock.move_to(at("10:35"))
    put_on_tariff(world, plant, program, **options)
    run_month(world)
    return issue(world, plant)
