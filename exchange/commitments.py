"""All that binds a site in a period, across offers and programs.

Accepting, drafting, previews, alerts, baselines and settlement all ask here. A commitment that was denied, released or
wholly declined binds nobody, nor does a drill, nor one that has lapsed for want of a contract.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import Q, QuerySet, prefetch_related_objects

from accounts.models import Site
from baselines.methods import scaling
from common import rows
from common.db import fetch
from common.times import Period, at_clock
from exchange import in_force, levels
from exchange.calls.models import Call
from exchange.calls.queries.timeline import PREFETCHED, Timeline
from exchange.offers.models import Acceptance, Offer
from tariffs.models import Enrolment
from tariffs.rules import call_kinds, rule_named
from tariffs.rules.base import Interruption
from tariffs.rules.calls import DECLINE
from tariffs.rules.shared import spans

DECLINED = "The site declined"
# Every acceptance asks, and mostly nothing binds. Plain SQL tells that in a tenth of the time of the ORM's queries.
_CANDIDATES = """
    SELECT ARRAY(
        SELECT acceptance.id FROM exchange_acceptance acceptance JOIN exchange_offer offer ON offer.id = offer_id
        WHERE acceptance.site_id = ANY(%(sites)s) AND denied_at IS NULL AND start < %(end)s AND "end" > %(start)s
    ), EXISTS (
        SELECT FROM exchange_call JOIN accounts_site site ON site.id = site_id
        WHERE customer_id = ANY(%(customers)s) AND start < %(end)s AND "end" > %(start)s
    )
"""
# LIMIT keeps the planner to the indexes. Left to itself, it would read every contract for each acceptance.
_ACCEPTANCES = """
    FROM exchange_acceptance,
        LATERAL (SELECT * FROM exchange_offer WHERE id = offer_id LIMIT 1) exchange_offer,
        LATERAL (SELECT * FROM tariffs_enrolment WHERE id = enrolment_id LIMIT 1) tariffs_enrolment
    WHERE exchange_acceptance.id = ANY(%s) ORDER BY exchange_acceptance.id
"""


@dataclass(frozen=True)
class Commitment:
    """An acceptance or a call as it bears on `site`, which may be a premise under the called site's contract."""

    source: Acceptance | Call
    site: Site

    def __str__(self) -> str:
        return str(self.call.event) if self.call else str(self.source)

    @property
    def call(self) -> Call | None:
        return self.source if isinstance(self.source, Call) else None

    @property
    def acceptance(self) -> Acceptance | None:
        return self.source if isinstance(self.source, Acceptance) else None

    @cached_property
    def period(self) -> Period:
        return self.source.period

    @property
    def program(self) -> str:
        return self.source.enrolment.program

    @property
    def is_mandatory(self) -> bool:
        return self.call is not None and not self.call.event.rules.is_voluntary

    @cached_property
    def timeline(self) -> Timeline:
        assert self.call
        return Timeline(self.call)

    @cached_property
    def contracts(self) -> dict[date, Enrolment]:
        """The contract of each day that has one. With none on the first day there are none at all: it has lapsed."""
        found = in_force.contracts_by_day(self.source.enrolment, self.period)
        return found if self.period.days(self.site.zone)[0] in found else {}

    @property
    def is_lapsed(self) -> bool:
        return not self.contracts

    def day_of(self, start: datetime) -> date:
        return start.astimezone(self.site.zone).date()

    def sites_at(self, start: datetime) -> list[Site]:
        """The sites whose load counts together."""
        contract = self.contracts.get(self.day_of(start))
        if contract is None:
            return []
        return contract.sites_on(self.day_of(start)) if contract.rule.aggregates_premises else [contract.site]

    @cached_property
    def left_out(self) -> dict[datetime, str]:
        """Why each interval in which it does not bind the site does not."""
        reasons: dict[datetime, str] = {}
        if self.acceptance and len(self.contracts) == len(self.period.days(self.site.zone)):
            return reasons
        for start in self.period.starts():
            if self.site not in self.sites_at(start):
                reasons[start] = in_force.NO_CONTRACT
            elif self.call and not self.is_mandatory and self.timeline.response_at(start) == DECLINE:
                reasons[start] = DECLINED
        return reasons

    @cached_property
    def starts(self) -> list[datetime]:
        """The intervals in which the site is committed or called to reduce."""
        return [start for start in self.period.starts() if start not in self.left_out]

    @property
    def called_for(self) -> list[Period]:
        """The same, with the time that it declined."""
        return spans.joined(start for start in self.period.starts() if self.left_out.get(start) != in_force.NO_CONTRACT)

    def binds_in(self, period: Period) -> bool:
        parts = spans.joined(self.starts) if self.left_out else [self.period]
        return any(each.overlaps(period) for each in parts)

    @cached_property
    def levels_kw(self) -> dict[datetime, Decimal]:
        """Of a mandatory event: the site's level in each interval, whether or not it buys through."""
        if not self.is_mandatory:
            return {}
        found = levels.by_interval(self.source.enrolment, self.period)
        return {start: found[start] for start in self.starts if start in found}

    @property
    def required_kw(self) -> dict[datetime, Decimal]:
        """The levels that it must keep to. Where it buys through, none is required."""
        return {start: kw for start, kw in self.levels_kw.items() if not self.timeline.buys_through_at(start)}

    def interruption(self, period: Period, *, buys_through: bool = False) -> Interruption:
        """Part of it, as the case of another event in the same program holds it."""
        assert self.call
        event = self.call.event
        values = {"kind": event.rules.interruption, "price": event.price, "buys_through": buys_through}
        return Interruption.read({"start": period.start, "end": period.end, **values}, self.site.zone)


def of(source: Acceptance | Call) -> Commitment:
    """As it bears on its own site."""
    return Commitment(source, source.site)


def _calls(site_ids: Any, customer_ids: Any, period: Period) -> QuerySet[Call]:
    """The sites' own calls, and those that could reach one of them as a premise."""
    aggregating = [code for code, kind in call_kinds().items() if rule_named(kind.program).aggregates_premises]
    reaches = Q(site__in=site_ids) | Q(site__customer__in=customer_ids, event__kind__in=aggregating)
    return Call.objects.binding(period).filter(reaches)


def _with_declined(sites: Collection[Site], period: Period) -> dict[int, list[Commitment]]:
    by_id = {site.pk: site for site in sites}
    customer_ids = list({site.customer_id for site in sites})
    found: dict[int, list[Commitment]] = defaultdict(list)
    bounds = {"sites": list(by_id), "customers": customer_ids, "start": period.start, "end": period.end}
    acceptance_ids, might_be_called = fetch(_CANDIDATES, bounds)[0]
    accepted = rows.load((Acceptance, Offer, Enrolment), _ACCEPTANCES, [acceptance_ids]) if acceptance_ids else []
    for acceptance, offer, enrolment in accepted:
        acceptance.offer = offer
        acceptance.enrolment = enrolment
        acceptance.site = enrolment.site = by_id[acceptance.site_id]
        if not (commitment := of(acceptance)).is_lapsed:
            found[acceptance.site_id].append(commitment)
    if not might_be_called:
        return found
    called = list(_calls(by_id, customer_ids, period).select_related("enrolment__site__customer__utility"))
    prefetch_related_objects([call for call in called if call.event.rules.is_voluntary], *PREFETCHED)
    aggregating = [call.enrolment for call in called if call.enrolment.rule.aggregates_premises]
    prefetch_related_objects(aggregating, "versions", "premises")
    for call in called:
        call.site = call.enrolment.site
        own = of(call)
        reached = {site.pk for day in own.contracts for site in own.sites_at(at_clock(day, call.site.zone))}
        for site_id in sorted(reached & by_id.keys()):
            found[site_id].append(Commitment(call, by_id[site_id]))
    return found


def of_sites(sites: Collection[Site], period: Period) -> dict[int, list[Commitment]]:
    """By site id: acceptances in the order accepted, then calls by their start."""
    found = _with_declined(sites, period)
    for own in found.values():
        own[:] = [each for each in own if each.binds_in(period)]
    return found


def of_site(site: Site, period: Period) -> list[Commitment]:
    return of_sites([site], period)[site.pk]


def nominations(found: Iterable[Commitment]) -> list[tuple[Period, Decimal]]:
    """The kW that the acceptances among them take up of the site's reducible load."""
    return [(each.period, each.acceptance.kw) for each in found if each.acceptance]


def interruptions(found: Iterable[Commitment], program: str) -> list[Commitment]:
    """Those for which the program's own sheet has a rule."""
    return [each for each in found if each.program == program and each.levels_kw]


def of_other_programs(found: Iterable[Commitment], program: str) -> list[Commitment]:
    """The mandatory events that hold the site to a level, and so limit what a voluntary program pays for."""
    return [each for each in found if each.program != program and each.required_kw]


def clear_intervals(site: Site, starts: list[datetime], *, ignored_kind: str = "") -> list[datetime]:
    """The intervals to scale a baseline by: `starts`, unless the site was committed or called to reduce in them.

    A call that it declined counts too: it knew of the call, so its load then is no evidence of what is usual.
    """

    def busy_in(period: Period) -> list[Period]:
        found = _with_declined([site], period)[site.pk]
        counted = [each for each in found if not (each.call and each.call.event.kind == ignored_kind)]
        return [busy for each in counted for busy in each.called_for]

    return scaling.clear_intervals(starts, busy_in)


def interruptions_of(site: Site, period: Period, program: str) -> list[tuple[Call, Interruption]]:
    """The site's interruptions under one program that overlap `period`, as far as they hold it to a level."""
    return [
        (each.call, each.interruption(part))
        for each in interruptions(of_site(site, period), program)
        for part in spans.joined(each.levels_kw)
        if each.call and each.call.event.rules.interruption
    ]
