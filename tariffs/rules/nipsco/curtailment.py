"""A MISO curtailment: the notice, compliance in each settlement period, and MISO's penalty passed on."""

from collections.abc import Mapping
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from common.amounts import cents, number, rounded
from common.errors import Refused
from common.times import Period, stamp
from tariffs.rules import compliance
from tariffs.rules.base import Case, Line, Statement, check_event_period
from tariffs.rules.calls import FORCE_MAJEURE, SHED, CallKind, Notice, Standing
from tariffs.rules.nipsco import contract
from tariffs.rules.terms import CommonTerms, Declared, Instant, NonNegative

CODE = "nipsco-curtailment"
NOTICE = "Rate 831, Sheet 5, MISO Curtailment and Firm Capacity Options"
FAILURE = "Rate 831, Sheet 11, Failure to Comply"
Key = TypeVar("Key")


class Parameters(Declared):
    notice_minutes: int = Field(120, ge=0, le=10_080, title="Least notice (minutes)", description=NOTICE)


class Terms(CommonTerms):
    notified: Instant
    tier1_kw: NonNegative
    firm_tier2_kw: NonNegative = Decimal(0)
    firm_tier3_kw: NonNegative = Decimal(0)
    settlement_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 60
    miso_penalty: Annotated[NonNegative, Field(title="This customer's share of MISO's penalty ($)")] = Decimal(0)


def _check_notice(notified: datetime, begins: datetime, parameters: Parameters, zone: tzinfo, field: str) -> None:
    earliest = notified + timedelta(minutes=parameters.notice_minutes)
    if begins < earliest:
        raise Refused(
            f"A curtailment needs {number(Fraction(parameters.notice_minutes, 60))} hours' notice ({NOTICE}). "
            f"Notice at {stamp(notified, zone)} is too short for {stamp(begins, zone)}.",
            field,
        )


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    check_event_period(case.period, case.zone)
    _check_notice(terms.notified, case.period.start, case.parameters, case.zone, "notified")
    firm_kw, minutes = terms.tier1_kw + terms.firm_tier2_kw + terms.firm_tier3_kw, terms.settlement_minutes
    periods = []
    # Only the settlement periods that lie wholly inside the curtailment are judged.
    if blocks := compliance.whole_blocks(case.period, minutes, case.zone):
        load = case.series["load"].summed(minutes, Period.spanning(blocks)).require("load", case.zone)
        periods = compliance.judged(load, firm_kw)
    facts = compliance.facts(periods)
    penalty = Line(
        "penalty",
        "MISO's penalty, passed on",
        cents(terms.miso_penalty),
        Decimal(1),
        "share",
        terms.miso_penalty,
        FAILURE,
        "Shared among the customers that failed, by their excess kWh",
    )
    return Statement(
        lines=[penalty] if terms.miso_penalty and not facts["complied"] else [],
        facts={"firm_kw": rounded(firm_kw, 3), **facts},
        intervals=periods,
        workings={"clause": FAILURE},
    )


def share_out(total_usd: Decimal, excess_kwh: Mapping[Key, Decimal]) -> dict[Key, Decimal]:
    """Shares that add up to the total. The odd cents go to the largest remainders, and on a tie to the first."""
    whole_kwh = sum(map(Fraction, excess_kwh.values()))
    if not whole_kwh:
        return dict.fromkeys(excess_kwh, cents(0))
    exact = {key: Fraction(total_usd) * 100 * Fraction(kwh) / whole_kwh for key, kwh in excess_kwh.items()}
    shares = {key: int(value) for key, value in exact.items()}
    odd_cents = int(total_usd * 100) - sum(shares.values())
    for key in sorted(exact, key=lambda each: shares[each] - exact[each])[:odd_cents]:
        shares[key] += 1
    return {key: cents(Fraction(share, 100)) for key, share in shares.items()}


def _check_call(notice: Notice) -> None:
    assert notice.first_new_moment
    field = "start" if notice.first_new_moment == notice.period.start else "end"
    _check_notice(notice.now, notice.first_new_moment, notice.parameters, notice.zone, field)


def _why_not(standing: Standing, notice: Notice) -> str | None:
    if standing.offered_kw is None:
        year = contract.planning_year(notice.period.days(notice.zone)[0])
        return f"It has no registration for the planning year {year}/{year + 1} ({contract.REGISTRATION})"
    return None if standing.offered_kw else f"All of its contract demand is firm ({contract.REGISTRATION})"


KIND = CallKind(
    code="miso-curtailment",
    title="MISO curtailment",
    program=contract.CODE,
    clause=NOTICE,
    why_not=_why_not,
    check_notice=_check_call,
    responses={SHED: "We will curtail", FORCE_MAJEURE: "Report a force majeure"},
    settled_by=CODE,
    may_change_answer_under_way=True,
)
