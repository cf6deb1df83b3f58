"""The Adjusted Reference Load Shape of one call, and its credit."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from baselines.methods import reference
from baselines.methods.shapes import Shape
from common.amounts import cents, number, rate_usd, rounded, trimmed
from common.errors import Refused
from common.times import QUARTER_HOUR, Period, floor_to, stamp
from tariffs.rules.base import Interruption, Line, Statement, check_event_period
from tariffs.rules.dollars_for_power import declarations as sheet
from tariffs.rules.dollars_for_power.declarations import Addition, CallCase, Request
from tariffs.rules.shared import spans

INTERVAL_HOURS = Fraction(1, 4)
SCALING_INTERVALS = 8


def scaling_period(notified: datetime) -> Period:
    """The last eight whole intervals before the notice."""
    return Period(floor_to(notified) - SCALING_INTERVALS * QUARTER_HOUR, floor_to(notified))


def scaled_over(request: Request) -> Period:
    return scaling_period(request.scaled_until or request.notified)


def alternate_candidates(case: CallCase) -> list[date]:
    day = case.period.days(case.zone)[0]
    terms = case.terms
    earlier = [each for each in case.parameters.season.days(day.year) if each < day]
    return reference.hottest_first(terms.season_cthi, earlier, terms.extra_holidays)


def history_of(case: CallCase) -> reference.History:
    terms = case.terms
    return reference.History(
        spans.load_of(case), case.zone, terms.on_peak_hours, terms.participated_days, terms.active_from
    )


def judge_days(case: CallCase) -> list[reference.Verdict]:
    """The five days, or failing them the Alternate day, or failing that none."""
    terms = case.terms
    history = history_of(case)
    share = Fraction(case.parameters.on_peak_percent) / 100
    verdicts = reference.choose_days(history, terms.primary_days, terms.substitute_days, share)
    if any(verdict.kept for verdict in verdicts):
        return verdicts
    return verdicts + reference.choose_alternate(history, alternate_candidates(case))


def _covering(case: CallCase, kind: str, start: datetime) -> Interruption | None:
    interval = Period(start, start + QUARTER_HOUR)
    return next((each for each in case.interruptions if each.kind == kind and each.period.overlaps(interval)), None)


def _firm_kw(case: CallCase, start: datetime) -> Fraction:
    level = spans.covering(case.terms.firm_levels, start)
    return Fraction(level.kw if level else case.terms.firm_kw)


def _price(case: CallCase, start: datetime) -> Decimal:
    other = spans.covering(case.terms.prices, start)
    return other.price if other else case.terms.price


def _required_kw(case: CallCase, start: datetime) -> Fraction | None:
    return min((Fraction(level.kw) for level in case.terms.required_levels if start in level.period), default=None)


def _request_at(case: CallCase, start: datetime) -> Request:
    return spans.covering(case.terms.additions, start) or case.terms


@dataclass(frozen=True)
class Baseline:
    verdicts: list[reference.Verdict]
    days: list[date]
    # Averages over the eight intervals before the notice. Without their readings, the shape is left unscaled.
    actual_kw: Fraction | None
    shape_kw: Fraction
    ratio: Fraction
    kw: list[Fraction]
    estimated: bool


def baseline_of(case: CallCase, *, unscaled: bool = False) -> Baseline:
    """For the whole period, with each interval scaled for its own request. The averages are the first request's."""
    requests = requests_in(case, list(case.period.starts()))
    parts = [_baseline(case, request, own, unscaled) for request, own in requests]
    starts = [start for _, own in requests for start in own]
    kws = [kw for part in parts for kw in part.kw]
    return replace(parts[0], kw=[kw for _, kw in sorted(zip(starts, kws, strict=True))])


def requests_in(case: CallCase, starts: list[datetime]) -> list[tuple[Request, list[datetime]]]:
    """Each request that has any of these intervals, with them."""
    requests: list[Request] = [case.terms, *case.terms.additions]
    found = [(each, [start for start in starts if _request_at(case, start) is each]) for each in requests]
    return [(request, own) for request, own in found if own]


def _baseline(case: CallCase, request: Request, starts: list[datetime], unscaled: bool = False) -> Baseline:
    zone = case.zone
    load = spans.load_of(case)
    verdicts = judge_days(case)
    days = sorted(verdict.day for verdict in verdicts if verdict.kept)
    if not days:
        raise Refused(
            "Fewer than five Primary and Substitute Days are usable, and no day of this season can be the Alternate. "
            "Supply the missing load readings, or the season's CTHI."
        )
    shape = Shape.average(load, days, zone)
    before = scaled_over(request)
    shape_kws = [
        _firm_kw(case, start) if _covering(case, "capacity", start) else shape.kw_at(start, zone)
        for start in before.starts()
    ]
    shape_kw = sum(shape_kws, Fraction(0)) / SCALING_INTERVALS
    actual_kw = None
    ratio = Fraction(1)
    estimated = any(verdict.estimated for verdict in verdicts)
    curtailed = [bool(_covering(case, "capacity", start)) for start in starts]
    if not unscaled:
        readings = load.summed(15, before).require("load", zone)
        actual_kw = sum(readings.demands_kw(), Fraction(0)) / SCALING_INTERVALS
        estimated |= bool(readings.estimated.any())
        if shape_kw > 0:
            ratio = actual_kw / shape_kw
        elif not all(curtailed):
            raise Refused(
                "The Reference Load Shape has no energy in the two hours before the notice, so it cannot be scaled."
            )
    kws = []
    for start, is_curtailed in zip(starts, curtailed, strict=True):
        if is_curtailed:
            limits_kw = [_firm_kw(case, start), actual_kw, _required_kw(case, start)]
        else:
            limits_kw = [shape.kw_at(start, zone) * ratio, _required_kw(case, start)]
        kws.append(Fraction(rounded(min(kw for kw in limits_kw if kw is not None), 3)))
    return Baseline(verdicts, days, actual_kw, shape_kw, ratio, kws, estimated)


@dataclass(frozen=True)
class Interval:
    start: datetime
    baseline_kw: Decimal
    actual_kw: Fraction
    estimated: bool
    reduction_kw: Fraction
    # The part of the reduction that earns the selected price less the buyout price.
    above_firm_kw: Fraction
    credit_usd: Fraction
    note: str


def _settle_interval(
    case: CallCase, start: datetime, baseline_kw: Fraction, actual_kw: Fraction, estimated: bool
) -> Interval:
    price = Fraction(_price(case, start))
    firm_kw = _firm_kw(case, start)
    reduction_kw = baseline_kw - actual_kw
    above_firm_kw = Fraction(0)
    lower_price = price
    note = ""
    if _covering(case, "capacity", start):
        note = f"Capacity curtailment: only load below the Firm Service Level is paid ({sheet.condition(8)})"
    elif economic := _covering(case, "economic", start):
        if economic.price is None:
            raise Refused("An economic curtailment needs its price, the buyout price.")
        if economic.buys_through:
            reduction_kw = Fraction(0)
            note = f"The site bought through an economic curtailment ({sheet.condition(9)})"
        else:
            above_firm_kw = max(baseline_kw, firm_kw) - max(actual_kw, firm_kw)
            lower_price = max(price - Fraction(economic.price), Fraction(0))
            note = f"Economic curtailment: above the firm level, {rate_usd(lower_price)}/kWh ({sheet.condition(9)})"
    if (required_kw := _required_kw(case, start)) is not None:
        mandatory = f"A mandatory event required {number(required_kw)} kW: only load below that is paid"
        note = f"{note}. {mandatory}" if note else mandatory
    credit_usd = -((reduction_kw - above_firm_kw) * price + above_firm_kw * lower_price) * INTERVAL_HOURS
    return Interval(start, rounded(baseline_kw, 3), actual_kw, estimated, reduction_kw, above_firm_kw, credit_usd, note)


@dataclass(frozen=True)
class Part:
    """One request, worked out."""

    request: Request
    baseline: Baseline
    intervals: list[Interval]

    @property
    def reduction_kwh(self) -> Fraction:
        return sum((interval.reduction_kw for interval in self.intervals), Fraction(0)) * INTERVAL_HOURS


def _settle_request(case: CallCase, request: Request, starts: list[datetime]) -> Part:
    readings = [spans.load_of(case).summed(15, each).require("load", case.zone) for each in spans.joined(starts)]
    actual_kws = [kw for each in readings for kw in each.demands_kw()]
    estimated = [flag for each in readings for flag in each.estimated.tolist()]
    baseline = _baseline(case, request, starts)
    rows = zip(starts, baseline.kw, actual_kws, estimated, strict=True)
    return Part(request, baseline, [_settle_interval(case, *row) for row in rows])


def _check_requests(case: CallCase) -> None:
    check_event_period(case.period, case.zone)
    for request, starts in requests_in(case, list(case.period.starts())):
        if request.notified > starts[0]:
            start = stamp(starts[0], case.zone)
            raise Refused(
                f"The notice must come before the period begins at {start} ({sheet.condition(5)}).", "notified"
            )


def calculate(case: CallCase) -> Statement:
    _check_requests(case)
    left_out = {"left_out": spans.described(case.terms.left_out)} if case.terms.left_out else {}
    parts = [
        _settle_request(case, *each)
        for each in requests_in(case, spans.judged_starts(case.period, case.terms.left_out))
    ]
    if not parts:
        facts = {"days": [], "baseline_kw": [], "reduction_kwh": Fraction(0), "estimated": False}
        return Statement([], facts, workings=left_out)
    first, *others = parts
    intervals = sorted((each for part in parts for each in part.intervals), key=lambda each: each.start)
    is_alternate = any(verdict.kept and verdict.role == "alternate" for verdict in first.baseline.verdicts)
    # Added time can add to the credit, and never lessen it.
    counted = [part for part in parts if part.reduction_kwh > 0 or not isinstance(part.request, Addition)]
    return Statement(
        lines=[_credit_line(case, part) for part in parts],
        facts={
            "days": first.baseline.days,
            "baseline_kw": [interval.baseline_kw for interval in intervals],
            "reduction_kwh": sum((part.reduction_kwh for part in counted), Fraction(0)),
            "estimated": any(part.baseline.estimated for part in parts) or any(each.estimated for each in intervals),
        },
        intervals=intervals,
        workings={
            "clause": sheet.ALTERNATE_SHAPE if is_alternate else sheet.REFERENCE_SHAPE,
            "is_alternate": is_alternate,
            "days": first.baseline.verdicts,
            **_scaling(first),
            **({"additions": [_scaling(part) for part in others]} if others else {}),
            **left_out,
        },
    )


def _scaling(part: Part) -> dict[str, object]:
    request = part.request
    baseline = part.baseline
    workings: dict[str, object] = {
        "scaled_over": scaled_over(request),
        "actual_kw": baseline.actual_kw,
        "shape_kw": baseline.shape_kw,
        "ratio": baseline.ratio,
    }
    if request.scaled_until:
        workings["in_place_of"] = scaling_period(request.notified)
    if isinstance(request, Addition):
        workings["added"] = request.period
    return workings


def _credit_line(case: CallCase, part: Part) -> Line:
    intervals = part.intervals
    reduction_kwh = part.reduction_kwh
    average_kw = reduction_kwh / (len(intervals) * INTERVAL_HOURS)
    least_kw = case.parameters.minimum_reduction_kw
    # A part may be negative in an interval, but the whole credit never becomes a charge.
    amount = min(sum((interval.credit_usd for interval in intervals), Fraction(0)), Fraction(0))
    kwh_by_price: dict[Decimal, Fraction] = defaultdict(Fraction)
    for interval in intervals:
        kwh_by_price[_price(case, interval.start)] += interval.reduction_kw * INTERVAL_HOURS
    rate = next(iter(kwh_by_price))
    notes = []
    if len(kwh_by_price) > 1:
        prices = " and ".join(f"{number(kwh)} kWh at {rate_usd(price)}" for price, kwh in kwh_by_price.items())
        notes.append(f"{prices} ({sheet.condition(4)})")
        if reduction_kwh:
            rate = trimmed(sum(Fraction(price) * kwh for price, kwh in kwh_by_price.items()) / reduction_kwh)
    if above_firm_kwh := sum((interval.above_firm_kw for interval in intervals), Fraction(0)) * INTERVAL_HOURS:
        notes.append(f"{number(above_firm_kwh)} kWh of it earn the price less the buyout price")
    if average_kw < least_kw:
        amount = Fraction(0)
        notes = [f"The reduction averages {number(average_kw)} kW, and a credit needs {number(least_kw)} kW"]
    code = "credit"
    label = "Energy credit"
    if isinstance(part.request, Addition):
        code = "added_credit"
        label = f"Energy credit for added time, {part.request.period.describe(case.zone)}"
    return Line(code, label, cents(amount), trimmed(reduction_kwh), "kWh", rate, sheet.RATE, ". ".join(notes))
