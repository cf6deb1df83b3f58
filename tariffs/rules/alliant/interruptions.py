"""When an economic interruption may be called, and capacity interruptions, which need no notice."""

from datetime import date, datetime, tzinfo
from decimal import Decimal

import numpy as np
from pydantic import Field

from common.amounts import rate_usd
from common.errors import Refused
from common.times import DAY, HOUR, MINUTE, Period, at_clock, stamp
from metering.series import MICRO, Series, runs
from tariffs.rules import interruption_record
from tariffs.rules.alliant import contract
from tariffs.rules.base import Case, Statement
from tariffs.rules.calls import SHED, SHED_OR_BUY, CallKind, Notice, Standing
from tariffs.rules.shared import compliance
from tariffs.rules.terms import CommonTerms, Declared, Number

CODE = "alliant-interruption-windows"
SECTION = "Day Ahead Market Pricing Rider, Section 6"


class Parameters(Declared):
    run_hours: int = Field(4, ge=1, le=168, title="Least run of hours above the threshold", description=f"{SECTION}(a)")


class Terms(CommonTerms):
    threshold: Number


def _above(prices: Series, threshold: Decimal) -> list[bool]:
    """Prices are in millionths of a $/MWh, and the threshold is in $/kWh."""
    limit = threshold * 1000 * MICRO
    return [known and price > limit for price, known in zip(prices.values.tolist(), prices.known.tolist(), strict=True)]


def qualifying_runs(prices: Series, threshold: Decimal, parameters: Parameters) -> list[Period]:
    """Each longest run of hours above the threshold. An hour without a price breaks a run."""
    found = runs(np.array(_above(prices, threshold), bool))
    return [prices.span(first, stop) for first, stop in found if stop - first >= parameters.run_hours]


def calculate(case: Case[Terms, Parameters]) -> Statement:
    hours = compliance.whole_blocks(case.period, 60, case.zone)
    prices = case.series["prices"].hourly_means(Period.spanning(hours)).require("prices", case.zone) if hours else None
    found = qualifying_runs(prices, case.terms.threshold, case.parameters) if prices else []
    return Statement(lines=[], facts={"windows": [[run.start, run.end] for run in found]})


def notice_day(period: Period, zone: tzinfo) -> date:
    return period.days(zone)[0] - DAY


def last_notice_at(period: Period, zone: tzinfo) -> datetime:
    """The last minute of the day of notice."""
    return at_clock(notice_day(period, zone) + DAY, zone) - MINUTE


def _check_notice(notice: Notice) -> None:
    day = notice_day(notice.period, notice.zone)
    least = notice.parameters.run_hours
    if notice.now.astimezone(notice.zone).date() != day:
        raise Refused(
            f"Notice of an economic interruption is given on the calendar day before it starts, {day} ({SECTION}(b)). "
            f"It is now {stamp(notice.now, notice.zone)}.",
            "start",
        )
    if notice.period.end - notice.period.start < least * HOUR:
        raise Refused(f"An economic interruption is called for at least {least} hours ({SECTION}(a)).", "end")


def _why_not_interrupted(standing: Standing, _: Notice) -> str | None:
    return (
        "It has no agreed Baseline Levels (Day Ahead Market Pricing Rider, Section 4)"
        if standing.levels_kw is None
        else None
    )


def _why_not_economic(standing: Standing, notice: Notice) -> str | None:
    prices = standing.day_ahead_prices
    threshold = standing.contract.threshold
    if prices is None:
        return f"There is no day-ahead price node named {standing.contract.price_node}"
    for hour, known, above in zip(prices.period.starts(HOUR), prices.known, _above(prices, threshold), strict=True):
        if not above:
            how = f"is not above its threshold of {rate_usd(threshold)}/kWh" if known else "has not arrived"
            return f"The day-ahead price of {stamp(hour, notice.zone)} {how} ({SECTION}(a))"
    return _why_not_interrupted(standing, notice)


ECONOMIC = CallKind(
    code="alliant-economic",
    title="Economic interruption",
    program=contract.CODE,
    clause=f"{SECTION}(a)",
    why_not=_why_not_economic,
    check_notice=_check_notice,
    notice_deadline=lambda notice: last_notice_at(notice.period, notice.zone),
    responses=SHED_OR_BUY,
    settled_by=interruption_record.CODE,
    figures_of=CODE,
    price_label="Buy-through price",
    interruption="economic",
    group=contract.CODE,
    block_minutes=60,
)
CAPACITY = CallKind(
    code="alliant-capacity",
    title="Capacity interruption",
    program=contract.CODE,
    clause=SECTION,
    why_not=_why_not_interrupted,
    responses={SHED: "We will shed load"},
    settled_by=interruption_record.CODE,
    price_label="Penalty rate",
    interruption="capacity",
    group=contract.CODE,
    block_minutes=60,
)
