"""One site-year of 15-minute readings as twelve bills, against PySAM's Utilityrate5. `ratio` is its time over ours.

Each side is given its rate once. Timed: from the year's readings, in that side's own type, to the twelve totals.
"""

import importlib
import json
import statistics
import time
from calendar import monthrange
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks import harness
from common.times import Period
from metering.series import MICRO, Series
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tariffs.rules.base import Case
from tariffs.rules.standard import CODE, RateTerms, urdb

# PySAM's year starts on a Monday, and has no leap day, holidays or clock changes.
YEAR, ZONE = 2018, ZoneInfo("Etc/GMT+6")
ROUNDS = 301
# PySAM does not round. Each of our four lines may be half a cent from its figure.
TOLERANCE_USD = 0.02

SUMMER = range(5, 9)
WEEKDAY = [[(2 if m in SUMMER and 12 <= h < 18 else 1) * (8 <= h < 21) for h in range(24)] for m in range(12)]
WEEKEND = [[0] * 24] * 12
ENERGY_PRICES, DEMAND_PRICES, FLAT_PRICE, FIXED_USD = (0.03817, 0.05924, 0.08461), (0, 9.654, 14.478), 1.988, 170


def year_of_readings() -> Series:
    period = Period.of_days(date(YEAR, 1, 1), date(YEAR, 12, 31), ZONE)
    starts = [start.astimezone(ZONE) for start in period.starts()]
    kwh = np.array([900 if at.weekday() < 5 and 7 <= at.hour < 19 else 350 for at in starts])
    varied = kwh * np.random.default_rng(0).uniform(0.8, 1.2, len(starts))
    return Series.of(period.start, 15, np.round(varied * MICRO).astype(np.int64))


def our_terms() -> RateTerms:
    record: dict[str, Any] = {
        "fixedchargefirstmeter": FIXED_USD,
        "flatdemandstructure": [[{"rate": FLAT_PRICE}]],
    }
    for kind, prices in (("energy", ENERGY_PRICES), ("demand", DEMAND_PRICES)):
        record[f"{kind}ratestructure"] = [[{"rate": price}] for price in prices]
        record |= {f"{kind}weekdayschedule": WEEKDAY, f"{kind}weekendschedule": WEEKEND}
    return RateTerms(rate=urdb.read(json.dumps(record).encode()))


def their_model(intervals: int) -> Any:
    harness.peer("PySAM", "nrel-pysam")
    model = importlib.import_module("PySAM.Utilityrate5").new()
    weekday, weekend = ([[place + 1 for place in hours] for hours in schedule] for schedule in (WEEKDAY, WEEKEND))
    no_limit = 1e38
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0.0] * intervals, "degradation": [0]},
            "ElectricityRates": {
                "ur_metering_option": 0,
                "ur_monthly_fixed_charge": FIXED_USD,
                "ur_ec_sched_weekday": weekday,
                "ur_ec_sched_weekend": weekend,
                "ur_ec_tou_mat": [[place, 1, no_limit, 0, price, 0] for place, price in enumerate(ENERGY_PRICES, 1)],
                "ur_dc_enable": 1,
                "ur_dc_sched_weekday": weekday,
                "ur_dc_sched_weekend": weekend,
                "ur_dc_tou_mat": [[place, 1, no_limit, price] for place, price in enumerate(DEMAND_PRICES, 1)],
                "ur_dc_flat_mat": [[month, 1, no_limit, FLAT_PRICE] for month in range(12)],
            },
        }
    )
    return model


def processor_seconds(work: Callable[[], object]) -> float:
    """On a busy machine the longer job is interrupted more often, so elapsed time would flatter us."""
    start = time.thread_time()
    work()
    return time.thread_time() - start


def measure() -> dict[str, Any]:
    rule = rule_named(CODE)
    load = year_of_readings()
    terms = our_terms()
    parameters = rule.parameters()
    months = [Period.of_days(date(YEAR, m, 1), date(YEAR, m, monthrange(YEAR, m)[1]), ZONE) for m in range(1, 13)]
    model = their_model(len(load))
    load_kw = (load.values * 4 / MICRO).tolist()

    def ours() -> list[Decimal]:
        cases = (Case(rule.code, ZONE, month, terms, parameters, {"load": load}) for month in months)
        return [calculate(case).total for case in cases]

    def theirs() -> list[float]:
        model.Load.load = load_kw
        model.execute(0)
        return list(model.Outputs.year1_monthly_utility_bill_w_sys)

    first_seconds = processor_seconds(ours)
    difference_usd = max(abs(float(our) - their) for our, their in zip(ours(), theirs(), strict=True))
    if difference_usd > TOLERANCE_USD:
        raise SystemExit(f"The bills disagree by up to ${difference_usd:.4f}: {ours()} against {theirs()}.")
    samples = [(processor_seconds(ours), processor_seconds(theirs)) for _ in range(ROUNDS)]
    our_seconds, their_seconds = map(statistics.median, zip(*samples, strict=True))
    return {
        "ratio": round(their_seconds / our_seconds, 2),
        "negawatt_ms": round(1000 * our_seconds, 3),
        "pysam_ms": round(1000 * their_seconds, 3),
        "negawatt_with_no_cached_calendar_ms": round(1000 * first_seconds, 1),
        "year_total_usd": str(sum(ours())),
        "largest_difference_usd": round(difference_usd, 4),
    }
