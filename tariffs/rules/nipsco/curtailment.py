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
from tariffs.rules.base import Case, Line, Statement, check_event_period
from tariffs.rules.calls import FORCE_MAJEURE, SHED, CallKind, Notice, Standing
from tariffs.rules.nipsco import contract
from tariffs.rules.shared import compliance, spans
from tariffs.rules.shared.spans import LeftOut
from tariffs.rules.terms import CommonTerms, Day, Declared, Instant, NonNegative

CODE = "nipsco-curtailment"
NOTICE = "Rate 831, Sheet 5, MISO Curtailment and Firm Capacity Options"
FAILURE = "Rate 831, Sheet 11, Failure to Comply"
CORRECTIONS = {2: "A site of which no period could be judged is on record as not judged, and not as having complied."}
Key = TypeVar("Key")


class Parameters(Declared):
    notice_minutes: int = Field(120, ge=0, le=10_080, title="Least notice (minutes)", description=NOTICE)


class Firm(Declared):
    tier1_kw: NonNegative
    firm_tier2_kw: NonNegative = Decimal(0)
    firm_tier3_kw: NonNegative = Decimal(0)
    settlement_minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60] = 60

    @property
    def firm_kw(self) -> Decimal:
        return self.tier1_kw + self.firm_tier2_kw + self.firm_tier3_kw


class OtherDay(Firm):
    """A day of the curtailment on which the contract or the registration is another."""

    day: Day


class Terms(Firm, CommonTerms):
    notified: Instant
    miso_penalty: Annotated[NonNegative, Field(title="This customer's share of MISO's penalty ($)")] = Decimal(0)
    # Why an analyst passes the penalty on to a customer that could not be judged.
    penalty_reason: str = ""
    other_days: tuple[OtherDay, ...] = ()
    left_out: tuple[LeftOut, ...] = ()


def judged_parts(terms: Terms, period: Period, zone: tzinfo) -> list[tuple[Period, Firm]]:
    """For each day, the settlement periods that lie wholly inside the curtailment, and that day's terms."""
    parts = []
    for day in period.days(zone):
        firm: Firm = next((each for each in terms.other_days if each.day == day), terms)
        whole_day = Period.of_day(day, zone)
        starts = [start for start in spans.judged_starts(period, terms.left_out) if start in whole_day]
        for span in spans.joined(starts):
            if blocks := compliance.whole_blocks(span, firm.settlement_minutes, zone):
                parts.append((Period.spanning(blocks), firm))
    return parts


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
    periods = []
    for span, firm in judged_parts(terms, case.period, case.zone):
        load = spans.load_of(case).summed(firm.settlement_minutes, span).require("load", case.zone)
        periods += compliance.judged(load, firm.firm_kw)
    facts = compliance.facts(periods)
    if not periods and not case.is_revised(2):
        facts["complied"] = True
    lines = []
    if terms.miso_penalty and facts["failed_periods"]:
        lines.append(_penalty_line(terms, "Shared among the customers that failed, by their excess kWh"))
    elif terms.miso_penalty and terms.penalty_reason and not periods:
        lines.append(
            _penalty_line(terms, f"No period could be judged. It is passed on because: {terms.penalty_reason}")
        )
    workings: dict[str, object] = {"clause": FAILURE}
    if terms.left_out:
        workings["left_out"] = spans.described(terms.left_out)
    return Statement(lines, {"firm_kw": rounded(terms.firm_kw, 3), **facts}, periods, workings)


def _penalty_line(terms: Terms, note: str) -> Line:
    amount = terms.miso_penalty
    return Line("penalty", "MISO's penalty, passed on", cents(amount), Decimal(1), "share", amount, FAILURE, note)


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


def _warning(standing: Standing, notice: Notice) -> str | None:
    minutes = standing.contract.settlement_minutes
    if compliance.whole_blocks(notice.period, minutes, notice.zone):
        return None
    return f"No whole {minutes}-minute settlement period lies inside the curtailment, so the site would not be judged"


KIND = CallKind(
    code="miso-curtailment",
    title="MISO curtailment",
    program=contract.CODE,
    clause=NOTICE,
    why_not=_why_not,
    check_notice=_check_call,
    notice_deadline=lambda notice: notice.period.start - timedelta(minutes=notice.parameters.notice_minutes),
    warning=_warning,
    responses={SHED: "We will curtail", FORCE_MAJEURE: "Report a force majeure"},
    settled_by=CODE,
    may_change_answer_under_way=True,
)
