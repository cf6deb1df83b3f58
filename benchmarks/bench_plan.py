"""A plan over 1,000 sites, each with a year of readings and past events. `ratio` is three seconds over its time."""

import statistics
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from benchmarks import harness

ALLOWED_SECONDS = 3
# The rest stay on the exchange and on Cp-I2.
SHARE_IN_CALLS = 0.7


def _move_to_paid_calls(analyst: Any, today: date) -> None:
    """Each with its own size and price, so that the choice is a hard one."""
    from common.times import DAY
    from tariffs.contracts import operations as enrolments
    from tariffs.figures import parameters
    from tariffs.models import Enrolment

    program = "dollars-for-power"
    expiry = {"name": "expires", "value": f"{today.year + 1}-12-31", "source": "Made up"}
    parameters.supersede(analyst, program=program, first_date=today - 30 * DAY, **expiry)
    random = np.random.default_rng(0)
    for contract in Enrolment.objects.filter(program="wps-ope").order_by("pk"):
        if random.random() < SHARE_IN_CALLS:
            ended = {"first_date": contract.first_date, "last_date": today - DAY, "terms": contract.terms}
            enrolments.amend(analyst, contract, reason="Moves", override_reason="Agreed", **ended)
            terms = {
                "base_schedule": "Cp 1",
                "nomination_kw": int(random.integers(100, 3000)),
                "price": str(random.choice(["0.40", "0.80"])),
                "on_peak_hours": [10, 22],
                "equipment_date": str(today - 400 * DAY),
            }
            enrolments.enrol(analyst, site=contract.site, program=program, first_date=today, terms=terms)


def measure() -> dict[str, Any]:
    with harness.database():
        from accounts import clock
        from benchmarks import history
        from common.times import DAY, HOUR, at_clock
        from exchange.forecasts import operations as forecasts
        from exchange.planning import plans
        from metering.calendars import is_business_day

        count = harness.setting("SITES", 1000)
        analyst = history.build(count)["analyst"]
        utility = analyst.utility
        today = clock.today(utility.zone)
        _move_to_paid_calls(analyst, today)
        days = [today + DAY, today + 2 * DAY]
        start = at_clock(next(filter(is_business_day, days), days[0]), utility.zone, 14)
        made = []

        def plan() -> None:
            wanted: dict[str, Any] = {"kw": Decimal(count * 600), "start": start, "end": start + 4 * HOUR}
            made.append(plans.make(utility, clock.now(), emergency=True, **wanted))

        def store_forecasts() -> None:
            while forecasts.refresh(utility):
                pass

        unprepared_seconds = harness.seconds(plan)
        forecast_seconds = harness.seconds(store_forecasts)
        seconds = statistics.median(harness.seconds(plan) for _ in range(5))
        if made[-1].short_kw or made[-1].cost_usd != made[0].cost_usd:
            raise AssertionError("The plan falls short, or changes with the stored forecasts.")
    return {
        "ratio": round(ALLOWED_SECONDS / seconds, 2),
        "sites": count,
        "seconds": round(seconds, 2),
        "chosen": len(made[-1].resources),
        "left_out": len(made[-1].left_out),
        "forecast_sweep_seconds": round(forecast_seconds, 1),
        "seconds_with_no_stored_forecasts": round(unprepared_seconds, 1),
    }
