"""The case of a voluntary call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from accounts.models import Site, Utility
from common.errors import Refused
from common.times import DAY, QUARTER_HOUR, Period
from exchange import commitments, in_force, levels, other_programs
from exchange.calls.handlers import CallHandler
from exchange.calls.models import Call
from exchange.case_inputs import Gathered
from exchange.commitments import Commitment
from exchange.event_days import voluntary_days
from metering.calendars import is_business_day
from metering.operations import weather
from metering.queries import loads
from metering.series import MissingData
from programs.dollars_for_power.queries import day_list, figures, price_on, prices_in
from tariffs.models import Enrolment
from tariffs.rules.base import Case, Interruption
from tariffs.rules.calls import SHED, Standing
from tariffs.rules.dollars_for_power import service, settlement
from tariffs.rules.dollars_for_power.declarations import CODE, CallCase, Terms
from tariffs.rules.shared import spans


def case_for(
    enrolment: Enrolment,
    period: Period,
    notified: datetime,
    *,
    with_alternate: bool = False,
    more_terms: Mapping[str, Any] | None = None,
) -> CallCase:
    """The season's days are read only if the Alternate shape is needed, or asked for."""
    site = enrolment.site
    zone = enrolment.site.zone
    day = period.days(zone)[0]
    contract = enrolment.contract_on(day)
    listed = day_list(site.utility, day.year)
    sheet = figures(site.utility, day)
    if listed is None:
        raise Refused(f"The utility has not set the Primary and Substitute Days for {day.year}.")
    values: dict[str, Any] = {
        "price": price_on(enrolment, day),
        "notified": notified,
        "on_peak_hours": contract.on_peak_hours,
        "primary_days": listed.primary_days,
        "substitute_days": listed.substitute_days,
        "participated_days": sorted(voluntary_days(site, Period.of_days(date(day.year - 2, 1, 1), day - DAY, zone))),
        "active_from": contract.active_from,
        "firm_kw": contract.firm_kw or 0,
        "extra_holidays": site.utility.extra_holidays,
        **(more_terms or {}),
    }

    def build(more_days: Sequence[date]) -> CallCase:
        days = [Period.of_day(each, zone) for each in (*listed.primary_days, *listed.substitute_days, *more_days)]
        terms = Terms.read(values, zone)
        scaling = [settlement.scaled_over(request) for request in (terms, *terms.additions)]
        return Case(CODE, zone, period, terms, sheet, {"load": loads.site_load(site, [*days, *scaling, period])})

    case = build([])
    if not with_alternate and any(verdict.kept for verdict in settlement.judge_days(case)):
        return case
    season = [each for each in sheet.season.days(day.year) if each < day]
    values["season_cthi"] = weather.by_day(site.utility, season[0], season[-1]) if season else {}
    return build([each for each in values["season_cthi"] if is_business_day(each, site.utility.extra_holidays)])


def _request_terms(site: Site, notified: datetime) -> dict[str, Any]:
    """A capacity curtailment in the hours before the notice has the rider's own rule, so it does not move them."""
    posted = list(settlement.scaling_period(notified).starts())
    clear = commitments.clear_intervals(site, posted, ignored_kind=service.CAPACITY.code)
    return {"notified": notified, "scaled_until": None if clear == posted else clear[-1] + QUARTER_HOUR}


def _curtailments(own: Commitment, found: Sequence[Commitment]) -> list[Interruption]:
    """Saying that it will reduce for the call is how a site tells the company that it sheds (Condition 9)."""
    parts = []
    for each in commitments.interruptions(found, CODE):
        buys_through = {
            start: each.timeline.buys_through_at(start) and own.timeline.response_at(start) != SHED
            for start in each.levels_kw
        }
        parts += [each.interruption(period, buys_through=flag) for period, flag in spans.runs(buys_through)]
    return parts


def _lapsed(own: Commitment, call: Call) -> Gathered:
    site = call.site
    day = own.day_of(call.start)
    contract = call.enrolment.contract_on(day)
    values = {
        "price": contract.price,
        "notified": call.notified_at,
        "on_peak_hours": contract.on_peak_hours,
        "primary_days": (),
        "substitute_days": (),
        "left_out": spans.written(own.left_out, "reason"),
    }
    return Gathered.lapsed(
        Case(CODE, site.zone, call.period, Terms.read(values, site.zone), figures(site.utility, day)), site
    )


class VoluntaryCalls(CallHandler):
    prefetched = ("price_choices",)

    def prices_offered(self, utility: Utility, day: date) -> Sequence[Decimal]:
        return figures(utility, day).prices

    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        day = period.days(enrolment.site.zone)[0]
        current = in_force.contract_on(enrolment, day) or enrolment
        contract = current.contract_on(day)
        prices = prices_in(current, period)
        price = prices.get(period.start) or price_on(current, day)
        return Standing(contract, current.first_date, contract.nomination_kw, price, prices=spans.runs(prices))

    def gather(self, call: Call) -> Gathered:
        site = call.site
        own = commitments.of(call)
        if own.is_lapsed:
            return _lapsed(own, call)
        day = own.day_of(call.start)
        contract = own.contracts[day]
        first = _request_terms(site, call.notified_at)
        additions = [vars(each.period) | _request_terms(site, each.notified_at) for each in own.timeline.additions]
        earliest = min(
            settlement.scaling_period(each["scaled_until"] or each["notified"]) for each in (first, *additions)
        )
        whole = Period(earliest.start, call.end)
        found = commitments.of_site(site, whole)
        required = other_programs.required_of(site, call.period, CODE, found)
        prices = prices_in(contract, call.period)
        firm_kw = contract.contract_on(day).firm_kw or 0
        firm_levels = {start: kw for start, kw in levels.by_interval(contract, whole).items() if kw != firm_kw}
        terms = {
            **first,
            "additions": additions,
            "prices": spans.written(
                {start: each for start, each in prices.items() if each != prices[call.start]}, "price"
            ),
            "firm_levels": spans.written(firm_levels, "kw"),
            "required_levels": spans.written(required.levels_kw, "kw"),
            "left_out": spans.written(own.left_out, "reason"),
        }
        case = case_for(contract, call.period, call.notified_at, more_terms=terms)
        case = replace(case, interruptions=_curtailments(own, found))
        verdicts = settlement.judge_days(case)
        has_shape = any(verdict.kept for verdict in verdicts)
        days = [
            Period.of_day(each.day, site.zone) for each in verdicts if each.on_peak_kwh is not None or not has_shape
        ]
        scaling = [settlement.scaled_over(request) for request, _ in settlement.requests_in(case, own.starts)]
        essential = sorted({*scaling, *spans.joined(own.starts)})
        watched = [whole, *(Period.of_day(each.day, site.zone) for each in verdicts)]
        return Gathered(case, [site], essential, sorted([*days, *essential]), required.hold, watched, required.premises)

    def usual_kw(self, call: Call, now: datetime) -> tuple[list[Fraction], str]:
        gathered = self.gather(call)
        if gathered.is_lapsed:
            raise Refused("The call has lapsed, since no contract is in force at its start.")
        case = gathered.case
        basis = "its Adjusted Reference Load Shape"
        if case.terms.scaled_until:
            clear = settlement.scaled_over(case.terms).describe(case.zone)
            basis += f", scaled to {clear}, since it was committed or called to reduce in the hours before the notice"
        try:
            return settlement.baseline_of(case).kw, basis
        except MissingData:
            unscaled = settlement.baseline_of(case, unscaled=True)
            return unscaled.kw, "its Reference Load Shape, not yet adjusted to the two hours before the call"
