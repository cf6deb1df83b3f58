"""The credit and the penalty of one acceptance, interval by interval."""

from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from baselines.methods.weekly import governing_friday
from common.amounts import cents, counted, number, rate_usd, rounded, trimmed
from common.times import QUARTER_HOUR, Period
from tariffs.rules.base import Line, Statement
from tariffs.rules.power_exchange import declarations as sheet
from tariffs.rules.power_exchange.baseline import Baseline, baseline_of
from tariffs.rules.power_exchange.declarations import ExchangeCase, Nomination
from tariffs.rules.power_exchange.offers import check_period, check_reference_intervals
from tariffs.rules.shared import spans

INTERVAL_HOURS = Fraction(1, 4)


@dataclass(frozen=True)
class Interval:
    """The dollars of an interval are exact. Only the lines that sum them are rounded."""

    start: datetime
    baseline_kw: Decimal
    actual_kw: Fraction
    estimated: bool
    credited_earlier_kw: Fraction
    interrupted_kw: Fraction
    required_kw: Fraction | None
    compliant: bool
    credit_usd: Fraction
    penalty_usd: Fraction
    note: str
    clauses: list[str]


def margin_kw(case: ExchangeCase) -> Fraction:
    """How far beyond its nomination a site is paid."""
    share_kw = Fraction(case.terms.nomination_kw) * Fraction(case.parameters.margin_percent) / 100
    return min(share_kw, Fraction(case.parameters.margin_limit_kw))


def least_reduction_kw(case: ExchangeCase) -> Fraction:
    """The smallest reduction that complies. The numbered rule governs where the sheet's "70%" remark differs."""
    nomination_kw = Fraction(case.terms.nomination_kw)
    share_kw = nomination_kw * Fraction(case.parameters.tolerance_percent) / 100
    return nomination_kw - min(share_kw, Fraction(case.parameters.tolerance_limit_kw))


def penalty_price(case: ExchangeCase) -> Fraction:
    return Fraction(case.terms.price) * Fraction(case.parameters.penalty_percent) / 100


def required_kw(case: ExchangeCase, start: datetime) -> Fraction | None:
    """The level to which a mandatory event of another program holds the site."""
    return min((Fraction(level.kw) for level in case.terms.required_levels if start in level.period), default=None)


def is_bound(case: ExchangeCase, start: datetime) -> bool:
    """Whether a mandatory event holds the site to a level, below which alone the offer pays."""
    return is_interrupted(case, case.period, start) or required_kw(case, start) is not None


def can_be_penalized(case: ExchangeCase, start: datetime) -> bool:
    return case.terms.penalty and least_reduction_kw(case) > 0 and not is_bound(case, start)


def is_interrupted(case: ExchangeCase, period: Period, start: datetime) -> bool:
    """A Cp-I2 interruption counts from the first interval that it overlaps to the end of the offer."""
    so_far = Period(period.start, start + QUARTER_HOUR)
    return any(interruption.period.overlaps(so_far) for interruption in case.interruptions)


def baseline_kw_at(case: ExchangeCase, baseline: Baseline, period: Period, start: datetime) -> Fraction:
    kw = baseline.kw_at(start)
    if is_interrupted(case, period, start):
        level = spans.covering(case.terms.firm_levels, start)
        kw = min(kw, Fraction(level.kw if level else case.terms.firm_kw))
    limit_kw = required_kw(case, start)
    return kw if limit_kw is None else min(kw, limit_kw)


def calculate(case: ExchangeCase) -> Statement:
    terms = case.terms
    acceptances: list[tuple[Nomination, Period]] = [(each, each.period) for each in terms.earlier_acceptances]
    for nomination, period in [*acceptances, (terms, case.period)]:
        check_period(period, case.zone)
        if nomination.reference_intervals:
            check_reference_intervals(nomination.reference_intervals, period, case.zone)
    if not spans.judged_starts(case.period, terms.left_out):
        facts = {"days": [], "baseline_kw": [], "interrupted_kwh": Fraction(0), "noncompliant_intervals": 0}
        return Statement([], facts | {"estimated": False}, workings={"left_out": spans.described(terms.left_out)})

    intervals, baselines = _settle_intervals(case)
    if any(nomination.applied_days for nomination in (terms, *terms.earlier_acceptances)):
        intervals = _with_no_added_penalty(case, intervals)
    baseline = baselines[0]
    interrupted_kwh = sum(interval.interrupted_kw for interval in intervals) * INTERVAL_HOURS
    noncompliant = sum(not interval.compliant for interval in intervals)
    lines = [_credit_line(case, interrupted_kwh), *_penalty_lines(case, noncompliant)]
    return Statement(
        lines=[_part_of(case, line) for line in lines],
        facts={
            "days": baseline.days,
            "baseline_kw": [interval.baseline_kw for interval in intervals],
            "interrupted_kwh": interrupted_kwh * _share(case),
            "noncompliant_intervals": noncompliant,
            "estimated": any(each.estimated for each in intervals) or any(each.estimated for each in baselines),
        },
        intervals=intervals,
        workings={
            "load_shape": "negotiated" if terms.negotiated_shape_kw else "agreed" if terms.agreed_days else "average",
            "clause": sheet.NEGOTIATED_SHAPE if terms.negotiated_shape_kw else sheet.AVERAGE_SHAPE,
            "friday": governing_friday(case.period.start, case.zone),
            "days": baseline.verdicts,
            "references": baseline.references,
            "ratio": baseline.ratio,
            "most_paid_kw": Fraction(terms.nomination_kw) + margin_kw(case),
            "least_reduction_kw": least_reduction_kw(case),
            **_special_workings(case),
        },
    )


def _special_workings(case: ExchangeCase) -> dict[str, object]:
    """Only those that apply."""
    terms = case.terms
    workings = {
        "is_as_sent": bool(terms.sent_days and not terms.applied_days),
        "has_later_readings": bool(terms.applied_days),
        "is_unscaled": terms.unscaled,
        "posted_references": terms.posted_reference_intervals,
        "left_out": spans.described(terms.left_out),
        "part": terms.part_kw and {"kw": terms.part_kw, "nomination_kw": terms.nomination_kw},
    }
    return {name: value for name, value in workings.items() if value}


def _settle_intervals(case: ExchangeCase) -> tuple[list[Interval], list[Baseline]]:
    """The judged intervals, and the baselines that they rest on: this nomination's, then the earlier ones'."""
    terms = case.terms
    readings = [
        spans.load_of(case).summed(15, period).require("load", case.zone)
        for period in spans.joined(spans.judged_starts(case.period, terms.left_out))
    ]
    baseline = baseline_of(case, terms, case.period)
    earlier: list[tuple[Nomination, Period, Baseline]] = [
        (each, each.period, baseline_of(case, each, each.period)) for each in terms.earlier_acceptances
    ]
    intervals = [
        _settle_interval(case, baseline, earlier, *reading)
        for actual in readings
        for reading in zip(actual.period.starts(), actual.demands_kw(), actual.estimated.tolist(), strict=True)
    ]
    return intervals, [baseline, *(other for _, _, other in earlier)]


def _with_no_added_penalty(case: ExchangeCase, intervals: list[Interval]) -> list[Interval]:
    """An interval that complied on the shape that the site was sent still complies on later readings."""
    as_sent = {"applied_days": ()}
    earlier = tuple(each.model_copy(update=as_sent) for each in case.terms.earlier_acceptances)
    terms = case.terms.model_copy(update=as_sent | {"earlier_acceptances": earlier})
    sent_intervals, _ = _settle_intervals(replace(case, terms=terms))
    kept = []
    for interval, sent in zip(intervals, sent_intervals, strict=True):
        if sent.compliant and not interval.compliant:
            note = f"{interval.note}. It complied on the shape that was sent, so it bears no penalty"
            interval = replace(interval, compliant=True, penalty_usd=Fraction(0), note=note)
        kept.append(interval)
    return kept


def _share(case: ExchangeCase) -> Fraction:
    return Fraction(case.terms.part_kw or case.terms.nomination_kw) / Fraction(case.terms.nomination_kw)


def _part_of(case: ExchangeCase, line: Line) -> Line:
    """This acceptance's share of the nomination's line. Running totals are rounded, so the parts add up to the cent."""
    terms = case.terms
    if terms.part_kw is None:
        return line
    before = Fraction(terms.earlier_parts_kw) / Fraction(terms.nomination_kw)
    amount = cents(Fraction(line.amount) * (before + _share(case))) - cents(Fraction(line.amount) * before)
    share = f"The share of {number(terms.part_kw)} kW in one nomination of {number(terms.nomination_kw)} kW"
    note = f"{line.note}. {share}" if line.note else share
    return replace(line, amount=amount, quantity=trimmed(Fraction(line.quantity) * _share(case)), note=note)


def _settle_interval(
    case: ExchangeCase,
    baseline: Baseline,
    earlier: list[tuple[Nomination, Period, Baseline]],
    start: datetime,
    actual_kw: Fraction,
    estimated: bool,
) -> Interval:
    terms = case.terms
    nomination_kw = Fraction(case.terms.nomination_kw)
    notes = []
    clauses = [sheet.COMPENSATION]

    # Overlapping acceptances take the reduction in the order accepted, so no kW is paid twice.
    credited_earlier_kw = Fraction(0)
    ahead: list[tuple[Fraction, Fraction]] = []
    for other, period, other_baseline in earlier:
        if start in period:
            other_kw = baseline_kw_at(case, other_baseline, period, start)
            credited_earlier_kw += _held(other_kw - actual_kw - credited_earlier_kw, Fraction(other.nomination_kw))
            ahead.append((other_kw, Fraction(other.nomination_kw)))
    if credited_earlier_kw:
        notes.append(f"{number(credited_earlier_kw)} kW went to an earlier acceptance")

    is_last = not any(start in later.period for later in terms.later_acceptances)
    cap_kw = nomination_kw + (margin_kw(case) if is_last else 0)
    baseline_kw = baseline_kw_at(case, baseline, case.period, start)
    reduction_kw = baseline_kw - actual_kw - credited_earlier_kw
    interrupted_kw = _held(reduction_kw, cap_kw)
    if reduction_kw > cap_kw:
        notes.append(f"Paid up to {number(cap_kw)} kW" + ("" if is_last else "; the rest goes to a later acceptance"))

    binding = can_be_penalized(case, start)
    if is_interrupted(case, case.period, start):
        notes.append("Cp-I2 interruption: only firm load is paid, with no penalty")
        clauses.append(sheet.CP_I2_INTERRUPTION)
    if (limit_kw := required_kw(case, start)) is not None:
        notes.append(f"A mandatory event required {number(limit_kw)} kW: only load below that is paid, with no penalty")
        clauses.append(sheet.MANDATORY_EVENT)
    compliant = not binding or interrupted_kw >= least_reduction_kw(case)
    if not compliant:
        notes.append(f"Less than the {number(least_reduction_kw(case))} kW required")
        clauses += [sheet.PENALTY, sheet.WAIVER] if terms.waived else [sheet.PENALTY]

    return Interval(
        start=start,
        baseline_kw=rounded(baseline_kw, 3),
        actual_kw=actual_kw,
        estimated=estimated,
        credited_earlier_kw=credited_earlier_kw,
        interrupted_kw=interrupted_kw,
        required_kw=level_kw(baseline_kw, least_reduction_kw(case), ahead) if binding else None,
        compliant=compliant,
        credit_usd=-interrupted_kw * INTERVAL_HOURS * Fraction(terms.price),
        penalty_usd=Fraction(0) if compliant or terms.waived else nomination_kw * INTERVAL_HOURS * penalty_price(case),
        note=". ".join(notes),
        clauses=clauses,
    )


def level_kw(baseline_kw: Fraction, reduction_kw: Fraction, ahead: list[tuple[Fraction, Fraction]]) -> Fraction:
    """The highest load at which `reduction_kw` is left for this acceptance.

    `ahead` holds the baseline and the nomination of each earlier acceptance, in the order accepted. One whose
    baseline is above the level must be served in full, and the lower level may then reach one accepted before it.
    """
    load_kw = baseline_kw - reduction_kw
    for other_kw, nomination_kw in reversed(ahead):
        if other_kw > load_kw:
            load_kw -= nomination_kw
    return load_kw


def _held(kw: Fraction, cap_kw: Fraction) -> Fraction:
    return max(Fraction(0), min(kw, cap_kw))


def _credit_line(case: ExchangeCase, interrupted_kwh: Fraction) -> Line:
    amount = cents(-interrupted_kwh * Fraction(case.terms.price))
    return Line(
        "credit", "Load reduction credit", amount, trimmed(interrupted_kwh), "kWh", case.terms.price, sheet.COMPENSATION
    )


def _penalty_lines(case: ExchangeCase, noncompliant: int) -> list[Line]:
    if not noncompliant:
        return []
    terms = case.terms
    kwh = Fraction(terms.nomination_kw) * INTERVAL_HOURS * noncompliant
    amount = cents(kwh * penalty_price(case))
    note = (
        f"{counted(noncompliant, 'non-compliant interval')} × {number(terms.nomination_kw)} kW × 0.25 h, "
        f"at {number(case.parameters.penalty_percent)}% of {rate_usd(terms.price)}"
    )
    label = "Non-compliance penalty"
    clause = sheet.PENALTY
    if terms.waived:
        label = f"{label}, waived"
        clause = sheet.WAIVER
        note = f"{note}, would have been {rate_usd(amount)}"
        amount = cents(0)
    return [Line("penalty", label, amount, trimmed(kwh), "kWh", trimmed(penalty_price(case)), clause, note)]
