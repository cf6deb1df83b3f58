"""Dollars for Power: price choices, the lists of days, refusals, and the case of a call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from django.db import transaction

from accounts import audit, changes, clock
from accounts.models import Site, User, Utility
from accounts.roles import DISPATCHERS
from baselines.methods import reference
from common.amounts import rate_usd
from common.errors import Conflict, Refused
from common.times import DAY, QUARTER_HOUR, Period, at_clock
from exchange import commitments, in_force, levels, other_programs
from exchange.calls.models import Call
from exchange.commitments import Commitment
from exchange.event_days import voluntary_days
from exchange.gathering import Gathered
from exchange.programs.base import Program
from exchange.programs.models import DayList, PriceChoice
from metering import loads, weather
from metering.calendars import is_business_day
from metering.series import MissingData
from notifications import outbox
from tariffs import enrolments, parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named, spans
from tariffs.rules.base import Case, Interruption
from tariffs.rules.calls import SHED, Standing
from tariffs.rules.dollars_for_power import service, settlement
from tariffs.rules.dollars_for_power.declarations import CODE, CallCase, Parameters, Terms, condition


def figures(utility: Utility, day: date) -> Parameters:
    found: Parameters = parameters.in_force(utility, rule_named(CODE), day)
    return found


def price_on(enrolment: Enrolment, day: date) -> Decimal:
    """The site's last choice, unless an amendment has changed the contract's price since."""
    choice = enrolment.price_choices.filter(first_date__lte=day).last()
    if choice and not _is_amended(enrolment, choice.first_date, day):
        return choice.price
    return Decimal(enrolment.contract_on(day).price)


def _is_amended(enrolment: Enrolment, first: date, last: date) -> bool:
    """Whether an amendment changes the price on one of these days."""
    return len({version.contract.price for version, _, _ in enrolment.versions_in(first - DAY, last)}) > 1


def prices_in(enrolment: Enrolment, period: Period) -> dict[datetime, Decimal]:
    """By the start of each interval that has a contract."""
    prices = {}
    for day, contract in in_force.contracts_by_day(enrolment, period).items():
        prices.update(dict.fromkeys(in_force.part_of(period, day, contract).starts(), price_on(contract, day)))
    return prices


@transaction.atomic
def choose_price(actor: User, *, enrolment: Enrolment, price: Decimal) -> PriceChoice:
    if enrolment.program != CODE:
        raise Refused("This is not a Dollars for Power contract.", "enrolment")
    site = changes.lock_site(enrolment.site_id)
    today = clock.today(site.zone)
    earlier = list(enrolment.price_choices.values_list("notice_date", flat=True))
    first_date = service.price_change_date(enrolment.contract_on(today), figures(site.utility, today), today, earlier)
    service.check_price(price, figures(site.utility, first_date))
    if price == price_on(enrolment, first_date):
        raise Refused(f"That would be the site's price on {first_date} anyway.", "price")
    if _is_amended(enrolment, first_date, first_date):
        raise Conflict(f"An amendment sets the price from {first_date}. Ask the utility to change that.")
    choice = PriceChoice.objects.create(
        site=site, enrolment=enrolment, price=price, notice_date=today, first_date=first_date
    )
    summary = f"The Dollars for Power price of {site} is {rate_usd(price)}/kWh from {first_date}."
    audit.record(actor, "price.chosen", enrolment, site, summary)
    changes.note_change(site.pk, summary, Period(at_clock(first_date, site.zone), changes.ALL_TIME.end))
    to = outbox.both_sides(site, DISPATCHERS)
    outbox.alert(
        site.utility, to, "price.chosen", summary, f"{actor.name} gave notice on {today}.", site.get_absolute_url()
    )
    return choice


@transaction.atomic
def refuse_service(actor: User, *, site: Site, reason: str) -> Site:
    today = clock.today(site.zone)
    if enrolments.touching(CODE, today, None).filter(site=site).exists():
        raise Conflict(f"{site} has a Dollars for Power contract. End that instead.")
    summary = f"{site.utility} refuses Dollars for Power service to {site} ({condition(2)})."
    right = "You have the right to ask the Commission to review this refusal."
    audit.record(actor, "enrolment.refused", site, site, f"{summary} {right}", reason)
    body = f"{summary}\nReason: {reason}\n\n{right}"
    outbox.alert(
        site.utility, outbox.people_at([site.customer_id]), "enrolment.refused", summary, body, site.get_absolute_url()
    )
    return site


def day_list(utility: Utility, year: int) -> DayList | None:
    return DayList.objects.filter(utility=utility, year=year).first()


@transaction.atomic
def set_days(
    actor: User, *, year: int, primary_days: Sequence[date] = (), substitute_days: Sequence[date] = (), source: str = ""
) -> DayList:
    """With no days given, they are ranked from the stored CTHI."""
    utility = actor.utility
    if not (primary_days or substitute_days):
        cthi = weather.by_day(utility, date(year - 2, 1, 1), date(year - 1, 12, 31))
        season = figures(utility, date(year, 1, 1)).season
        primary_days, substitute_days = reference.rank_days(cthi, year, season, utility.extra_holidays)
        source = f"Ranked from the daily CTHI of {year - 2} and {year - 1}"
    _check_days(year, primary_days, substitute_days, utility)
    entry = DayList.objects.create(
        utility=utility,
        year=year,
        primary_days=list(primary_days),
        substitute_days=list(substitute_days),
        source=source or "Entered",
    )
    summary = f"{entry}: {', '.join(map(str, primary_days))}; then {', '.join(map(str, substitute_days))}."
    audit.record(actor, "days.set", entry, utility, summary, entry.source)
    changes.note_change_everywhere(
        utility, f"The {entry} were set.", Period.of_days(date(year, 1, 1), date(year, 12, 31), utility.zone)
    )
    return entry


def _check_days(year: int, primary: Sequence[date], substitutes: Sequence[date], utility: Utility) -> None:
    if len(primary) != reference.PRIMARY_DAYS:
        raise Refused(f"There are {reference.PRIMARY_DAYS} Primary Days, not {len(primary)}.", "primary_days")
    if len(substitutes) > reference.SUBSTITUTE_DAYS:
        raise Refused(f"There are at most {reference.SUBSTITUTE_DAYS} Substitute Days.", "substitute_days")
    for field, days in (("primary_days", primary), ("substitute_days", substitutes)):
        for day in days:
            if day.year not in (year - 2, year - 1):
                raise Refused(f"{day} is not in {year - 2} or {year - 1}, the two summers before {year}.", field)
            if not is_business_day(day, utility.extra_holidays):
                raise Refused(f"{day} is a weekend day or a holiday.", field)
            if [*primary, *substitutes].count(day) > 1:
                raise Refused(f"{day} is listed twice.", field)


def case_for(
    enrolment: Enrolment,
    period: Period,
    notified: datetime,
    *,
    with_alternate: bool = False,
    more_terms: Mapping[str, Any] | None = None,
) -> CallCase:
    """The season's days are read only if the Alternate shape is needed, or asked for."""
    site, zone = enrolment.site, enrolment.site.zone
    day = period.days(zone)[0]
    contract = enrolment.contract_on(day)
    listed, sheet = day_list(site.utility, day.year), figures(site.utility, day)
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
    site, day = call.site, own.day_of(call.start)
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


class VoluntaryCalls(Program):
    def standing(self, enrolment: Enrolment, period: Period) -> Standing:
        day = period.days(enrolment.site.zone)[0]
        current = in_force.contract_on(enrolment, day) or enrolment
        contract, prices = current.contract_on(day), prices_in(current, period)
        price = prices.get(period.start) or price_on(current, day)
        return Standing(contract, current.first_date, contract.nomination_kw, price, prices=spans.runs(prices))

    def gather(self, call: Call) -> Gathered:
        site, own = call.site, commitments.of(call)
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
        prices, firm_kw = prices_in(contract, call.period), contract.contract_on(day).firm_kw or 0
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
        case, basis = gathered.case, "its Adjusted Reference Load Shape"
        if case.terms.scaled_until:
            clear = settlement.scaled_over(case.terms).describe(case.zone)
            basis += f", scaled to {clear}, since it was committed or called to reduce in the hours before the notice"
        try:
            return settlement.baseline_of(case).kw, basis
        except MissingData:
            unscaled = settlement.baseline_of(case, unscaled=True)
            return unscaled.kw, "its Reference Load Shape, not yet adjusted to the two hours before the call"
