"""Gathering an acceptance's case from the database, for its preview and for its settlement alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from accounts.models import Site
from baselines.models import ShapeProposal
from baselines.shapes import agreements, publishing
from common.amounts import number
from common.times import QUARTER_HOUR, Period, stamp
from exchange import commitments, levels, other_programs
from exchange.case_inputs import Gathered
from exchange.commitments import Commitment, interruptions_of
from exchange.offers.models import Acceptance, Offer
from metering.calendars import is_business_day
from metering.queries import loads
from tariffs.figures import parameters
from tariffs.rules.base import Case
from tariffs.rules.power_exchange import RULE, baseline, outlook
from tariffs.rules.power_exchange.declarations import MANDATORY_EVENT, Nomination, Terms
from tariffs.rules.shared import spans

AWAITS_NEGOTIATION = "The contract calls for a Negotiated Load Shape, and none has been agreed for this date."


@dataclass(frozen=True)
class Rulings:
    """What analysts have decided of a site's baselines. Both are by offer id."""

    unscaled: frozenset[int] = frozenset()
    applied_days: Mapping[int, Sequence[Mapping[str, Any]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Nominated:
    """A site's acceptances of one offer, in the order accepted. They are one nomination."""

    parts: list[Commitment]

    @property
    def acceptances(self) -> list[Acceptance]:
        return [part.acceptance for part in self.parts if part.acceptance]

    @property
    def offer(self) -> Offer:
        return self.acceptances[0].offer

    @property
    def kw(self) -> Decimal:
        return sum((each.kw for each in self.acceptances), Decimal(0))

    @property
    def span(self) -> dict[str, datetime]:
        return {"start": self.offer.start, "end": self.offer.end}


def queue_of(acceptance: Acceptance) -> tuple[list[Nominated], Nominated, list[Nominated]]:
    """The site's overlapping nominations before the acceptance's own, that one, and those after it.

    A nomination has the place of its first acceptance. An unsaved acceptance comes after all of the site's others.
    """
    found = [each for each in commitments.of_site(acceptance.site, acceptance.period) if each.acceptance]
    if acceptance not in [each.source for each in found]:
        found.append(commitments.of(acceptance))
    by_offer: dict[int, Nominated] = {}
    for each in found:
        assert each.acceptance
        by_offer.setdefault(each.acceptance.offer_id, Nominated([])).parts.append(each)
    queue = list(by_offer.values())
    place = list(by_offer).index(acceptance.offer_id)
    return queue[:place], queue[place], queue[place + 1 :]


def shape_days(days: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A weekly shape's days as a case holds them. With none left to average there is no shape, and this is empty."""
    if not any(day["kept"] for day in days):
        return []
    return [
        {name: day[name] for name in ("day", "reason", "kwh", "estimated")} | {"kw": day["kw"] if day["kept"] else []}
        for day in days
    ]


def _terms_of(nominated: Nominated, site: Site, rulings: Rulings) -> tuple[dict[str, Any], bool]:
    """The nomination's terms, and whether a Negotiated Load Shape is still to be agreed."""
    offer = nominated.offer
    day = offer.start.astimezone(site.zone).date()
    agreement = agreements.in_force(site, day)
    terms: dict[str, Any] = {"nomination_kw": nominated.kw}
    if agreement and agreement.kind == ShapeProposal.Kind.NEGOTIATED:
        return terms | {"negotiated_shape_kw": agreement.shape_kw}, False
    terms["reference_intervals"] = commitments.clear_intervals(site, offer.reference_intervals)
    if terms["reference_intervals"] != sorted(offer.reference_intervals):
        terms["posted_reference_intervals"] = offer.reference_intervals
    terms["unscaled"] = offer.pk in rulings.unscaled
    if agreement and agreement.days:
        terms["agreed_days"] = agreement.days
    elif sent := publishing.last_sent(site, offer.start):
        terms["sent_days"] = shape_days(sent.days)
        terms["applied_days"] = rulings.applied_days.get(offer.pk, ())
    contract = nominated.parts[0].contracts.get(day)
    return terms, agreement is None and contract is not None and contract.contract_on(day).load_shape == "negotiated"


def _firm_terms(own: Commitment, period: Period) -> dict[str, Any]:
    """The Cp-I2 firm level of each day. An interruption counts to the end of the offer, so the last known holds on."""
    known_kw = levels.by_interval(own.source.enrolment, period)
    first_kw = kw = known_kw.get(own.period.start, next(iter(known_kw.values()), Decimal(0)))
    others_kw = {}
    for start in period.starts():
        kw = known_kw.get(start, kw)
        if kw != first_kw:
            others_kw[start] = kw
    return {"firm_kw": first_kw, "firm_levels": spans.written(others_kw, "kw")}


def _moved_over(nomination: Nomination) -> list[Period]:
    """From the clear reference intervals to the posted ones. What the site was committed to in between moved them."""
    if not (nomination.posted_reference_intervals and nomination.reference_intervals):
        return []
    return [Period(min(nomination.reference_intervals), max(nomination.posted_reference_intervals) + QUARTER_HOUR)]


def gather(acceptance: Acceptance, now: datetime, *, waived: bool = False, rulings: Rulings | None = None) -> Gathered:
    offer = acceptance.offer
    site = acceptance.site
    zone = acceptance.site.zone
    own = commitments.of(acceptance)
    rulings = rulings or Rulings()
    earlier, nominated, later = ([], Nominated([own]), []) if own.is_lapsed else queue_of(acceptance)
    values, awaits = _terms_of(nominated, site, rulings)
    values["earlier_acceptances"] = []
    for other in earlier:
        other_values, other_awaits = _terms_of(other, site, rulings)
        values["earlier_acceptances"].append(other_values | other.span)
        awaits |= other_awaits
    values["later_acceptances"] = [other.span for other in later]
    if len(parts := nominated.acceptances) > 1:
        values["part_kw"] = acceptance.kw
        values["earlier_parts_kw"] = sum(each.kw for each in parts[: parts.index(acceptance)])

    whole = Period.spanning([each.offer.period for each in (*earlier, nominated)])
    found = commitments.of_site(site, whole)
    interruptions = []
    if commitments.interruptions(found, RULE.code):
        interruptions = [each for _, each in interruptions_of(site, whole, RULE.code)]
    required = other_programs.required_of(site, offer.period, RULE.code, found)
    values |= {"price": offer.price, "penalty": offer.penalty, "waived": waived, **_firm_terms(own, whole)}
    values["required_levels"] = spans.written(required.levels_kw, "kw")
    values["left_out"] = spans.written(own.left_out, "reason")
    terms = Terms.read(values | {"extra_holidays": site.utility.extra_holidays}, zone)
    figures = parameters.in_force(site.utility, RULE, offer.start.astimezone(zone).date())
    case = Case(RULE.code, zone, offer.period, terms, figures, interruptions=interruptions)
    if own.is_lapsed:
        return Gathered.lapsed(case, site)

    essential = spans.joined(own.starts)
    needed = [offer.period]
    nominations: list[tuple[Nomination, Period]] = [(each, each.period) for each in terms.earlier_acceptances]
    for nomination, period in [(terms, offer.period), *nominations]:
        essential += baseline.essential_periods(nomination, zone)
        needed += baseline.needed_periods(nomination, outlook.friday_known_at(period, now, zone), zone)
    candidates = [each for each in needed[1:] if is_business_day(each.days(zone)[0], terms.extra_holidays)]
    return Gathered(
        replace(case, series={"load": loads.site_load(site, needed)}),
        [site],
        sorted(set(essential)),
        sorted({*essential, *candidates}),
        AWAITS_NEGOTIATION if awaits else required.hold,
        watched=[
            whole,
            *_moved_over(terms),
            *(period for each in terms.earlier_acceptances for period in _moved_over(each)),
        ],
        premises=required.premises,
        references={
            each.offer: list(nomination.reference_intervals)
            for each, nomination in zip([*earlier, nominated], [*terms.earlier_acceptances, terms], strict=True)
            if nomination.reference_intervals
        },
    )


def _notes(acceptance: Acceptance, terms: Terms) -> list[str]:
    zone = acceptance.site.zone
    notes = []
    if terms.part_kw:
        notes.append(
            f"The site's acceptances of this offer are one nomination of {number(terms.nomination_kw)} kW. "
            "These figures are for all of it."
        )
    if terms.posted_reference_intervals and terms.reference_intervals:
        starts = " and ".join(stamp(start, zone) for start in terms.reference_intervals)
        notes.append(
            "The site was committed or called to reduce in the offer's reference intervals, so its baseline is scaled "
            f"to the latest clear ones before that: {starts}."
        )
    found = commitments.of_site(acceptance.site, acceptance.period)
    notes += [
        f"The site is called for {each}, {each.period.describe(zone)}. In that time only load below the required level "
        f"is paid, and there is no penalty ({MANDATORY_EVENT})."
        for each in commitments.of_other_programs(found, RULE.code)
    ]
    notes += [f"Left out: {each.period.describe(zone)}. {each.reason}." for each in terms.left_out]
    return notes


def outlook_of(acceptance: Acceptance, now: datetime) -> outlook.Outlook:
    gathered = gather(acceptance, now)
    result = outlook.outlook(gathered.case, now)
    notes = tuple(_notes(acceptance, gathered.case.terms))
    return replace(result, caveat=f"{gathered.hold} {result.caveat}".strip(), notes=notes)
