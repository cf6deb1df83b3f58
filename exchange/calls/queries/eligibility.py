"""Who an event would go to. The draft's preview and the call itself both ask here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from accounts.models import Site
from common.errors import Refused
from exchange import commitments
from exchange.calls.handlers import handler_of
from exchange.calls.models import Call, Event
from exchange.commitments import Commitment
from exchange.suspensions import operations as suspensions
from exchange.suspensions.models import Suspension
from tariffs.contracts import queries as enrolments
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named
from tariffs.rules.calls import Notice, Standing


@dataclass(frozen=True)
class Candidate:
    enrolment: Enrolment
    standing: Standing
    why_not: str | None
    # What the dispatcher should know before calling it.
    warnings: Sequence[str] = ()


def notice_of(event: Event, now: datetime) -> Notice:
    kind = event.rules
    zone = event.utility.zone
    figures = parameters.in_force(
        event.utility, rule_named(kind.figures_of or kind.settled_by), event.period.days(zone)[0]
    )
    return Notice(event.period, now, zone, event.price, figures)


def _contracts(event: Event, notice: Notice, called: Collection[int], among: Collection[int] | None) -> list[Enrolment]:
    """The first day's contract of each site that has one on every day, or is among those `called`."""
    days = event.period.days(notice.zone)
    rows = enrolments.touching(event.rules.program, days[0], days[-1]).filter(site__customer__utility=event.utility)
    rows = rows if among is None else rows.filter(site__in=among)
    premises = ["premises", "versions__premises"] if rule_named(event.rules.program).aggregates_premises else []
    contracts = list(rows.prefetch_related("versions", *premises).order_by("site_id"))
    covered = {(each.site_id, day) for each in contracts for day in days if each.covers(day)}
    return [
        each
        for each in contracts
        if each.covers(days[0]) and (each.site_id in called or all((each.site_id, day) in covered for day in days))
    ]


def _overlaps(event: Event, found: Sequence[Commitment]) -> list[str]:
    """The site's other commitments that change what this one, or they, would pay."""
    zone = event.utility.zone
    warnings = []
    for each in found:
        other = f"{each}, {each.period.describe(zone)}"
        if event.rules.is_voluntary and each.is_mandatory:
            warnings.append(f"It is called for {other}, which limits what it is paid in that time")
        elif not event.rules.is_voluntary and not each.is_mandatory:
            warnings.append(f"It is committed to {other}, and this limits what it is paid for that")
    return warnings


def candidates(
    event: Event, notice: Notice, among: Collection[int] | None = None, *, warns: bool = True
) -> list[Candidate]:
    """Every site whose contracts cover the period, or those of them `among` some ids, in order of id."""
    kind = event.rules
    days = event.period.days(notice.zone)
    called = set(Call.objects.standing().filter(event=event.pk or 0).values_list("site", flat=True))
    contracts = _contracts(event, notice, called, among)
    # A lapsed call counts too, since a contract could bring it back.
    others = Call.objects.standing().filter(is_drill=False, start__lt=event.end, end__gt=event.start)
    others = others.filter(group=kind.group or kind.code).exclude(event=event.pk or 0).select_related("event")
    busy = {} if event.is_drill else {call.site_id: call for call in others}
    barring = Suspension.objects.touching(kind.program, days[0], days[-1]).exclude(site__in=called)
    suspended = {each.site_id: each for each in barring} if suspensions.bars(kind) else {}
    warns = warns and not event.is_drill
    sites = [site for each in contracts for site in each.sites_on(days[0])]
    bound = commitments.of_sites(sites, event.period) if warns else {}
    found = []
    for enrolment, standing in zip(contracts, handler_of(kind).standings(contracts, event.period), strict=True):
        why_not = kind.why_not(standing, notice)
        if not why_not and (other := busy.get(enrolment.site_id)):
            why_not = f"It is in {other.event}, {other.period.describe(notice.zone)}, and calls cannot overlap"
        if suspension := suspended.get(enrolment.site_id):
            why_not = f"It is suspended {suspension.dates}"
        warnings = [warning] if (warning := kind.warning(standing, notice)) else []
        if warns:
            warnings += _overlaps(event, [each for site in enrolment.sites_on(days[0]) for each in bound[site.pk]])
        found.append(Candidate(enrolment, standing, why_not, warnings))
    return found


def warnings(event: Event, now: datetime) -> list[str]:
    """Of a draft: what the dispatcher should know of the sites that it would call."""
    chosen = set(event.chosen_sites.all())
    return [
        f"{each.enrolment.site}: {warning}."
        for each in candidates(event, notice_of(event, now))
        if not each.why_not and (not chosen or each.enrolment.site in chosen)
        for warning in each.warnings
    ]


def choose(event: Event, now: datetime, sites: Collection[Site], told: Event | None = None) -> list[Candidate]:
    """Those to call, or a refusal that names the clause. With no `sites`, all that can be called.

    `told` is the event as its sites last heard of it. They are owed notice only of what is new to them.
    """
    notice = notice_of(event, now)
    already = set(event.calls.filter(released_at=None).values_list("site", flat=True)) if told else set()
    if told and told.price == event.price and {site.pk for site in sites} <= already:
        notice = replace(notice, announced=told.period)
    event.rules.check(notice)
    found = {candidate.enrolment.site_id: candidate for candidate in candidates(event, notice)}
    # A site whose call has lapsed must not keep the others from being told of a change.
    for call in event.calls.filter(released_at=None, site__in=already - found.keys()):
        if commitments.of(call).is_lapsed:
            found[call.site_id] = Candidate(
                call.enrolment, handler_of(event.rules).standing(call.enrolment, call.period), None
            )
    for site in sites:
        if site.pk not in found:
            raise Refused(f"{site} has no {rule_named(event.rules.program).title} contract for this period.", "sites")
        if found[site.pk].why_not and notice.first_new_moment:
            raise Refused(f"{site} cannot be called. {found[site.pk].why_not}.", "sites")
    chosen = [found[site.pk] for site in sites] or [each for each in found.values() if not each.why_not]
    if not chosen:
        reasons = " ".join(f"{each.enrolment.site}: {each.why_not}." for each in list(found.values())[:5])
        raise Refused(f"No site can be called. {reasons or 'None has a contract for this period.'}")
    return chosen
