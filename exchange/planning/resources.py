"""What each site could give in a window under each kind of event, and at what cost.

Available is what it could give if it did all that is asked. Expected is that times its share of past delivery.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from functools import cached_property

import numpy as np

from accounts.models import Site, Utility
from baselines.methods.forecast import Floats
from common.amounts import counted, power
from common.errors import Refused
from common.times import HOUR, Period
from exchange import commitments
from exchange.calls.models import Event
from exchange.calls.queries import eligibility, progress
from exchange.calls.queries.eligibility import Candidate
from exchange.commitments import Commitment
from exchange.forecasts import queries as forecasts
from exchange.planning import past
from tariffs.models import Enrolment
from tariffs.rules import call_kinds
from tariffs.rules.calls import CallKind


@dataclass(frozen=True)
class Resource:
    site: Site
    kind: CallKind
    # The site and its premises.
    site_ids: frozenset[int]
    notice_by: datetime
    available_kw: Decimal = Decimal(0)
    kw: Decimal = Decimal(0)
    cost_usd: Decimal = Decimal(0)
    # In $/kWh, at the start. A mandatory event pays nothing.
    price: Decimal = Decimal(0)
    # Why less is expected than its contract says.
    notes: Sequence[str] = ()
    why_not: str = ""

    @property
    def program(self) -> str:
        return self.kind.program


@dataclass
class Survey:
    """A utility's sites, or those of `scope`, in one window. What it has looked up for one kind serves the next."""

    utility: Utility
    period: Period
    now: datetime
    scope: Collection[int] | None = None
    forecasts_kw: dict[int, Floats | None] = field(default_factory=dict)
    bound: dict[int, list[Commitment]] = field(default_factory=dict)

    @cached_property
    def _outcomes(self) -> dict[tuple[int, str], list[past.Outcome]]:
        return past.outcomes(self.utility, self.now)

    def kinds(self) -> list[CallKind]:
        """Those of the programs that are switched on, and in which a site has a contract."""
        day = self.period.days(self.utility.zone)[0]
        contracts = Enrolment.objects.filter(site__customer__utility=self.utility).exclude(last_date__lt=day)
        programs = set(contracts.order_by().values_list("program", flat=True).distinct())
        return [kind for kind in call_kinds().values() if kind.program in programs and self.utility.runs(kind.program)]

    def look_up(self, sites: Collection[Site]) -> None:
        if new := [site for site in set(sites) if site.pk not in self.bound]:
            found_kw = forecasts.expected_kw(new, self.period, self.now)
            bound = commitments.of_sites(new, self.period)
            self.forecasts_kw |= {site.pk: found_kw.get(site.pk) for site in new}
            self.bound |= {site.pk: bound[site.pk] for site in new}

    def _event(self, kind: CallKind) -> Event:
        return Event(utility=self.utility, kind=kind.code, start=self.period.start, end=self.period.end)

    def problem(self, kind: CallKind) -> str:
        """Why it cannot be called at all. One that may not be called yet is checked as of its deadline."""
        notice = eligibility.notice_of(self._event(kind), self.now)
        price = Decimal(0) if kind.price_label and not kind.is_voluntary else None
        try:
            kind.check(replace(notice, now=max(self.now, kind.notice_deadline(notice)), price=price))
        except Refused as refusal:
            return str(refusal)
        return ""

    def resources(self, kind: CallKind) -> list[Resource]:
        event = self._event(kind)
        day = self.period.days(self.utility.zone)[0]
        notice = eligibility.notice_of(event, self.now)
        found = eligibility.candidates(event, notice, self.scope, warns=False)
        notice_by = kind.notice_deadline(notice)
        self.look_up([site for each in found if not each.why_not for site in each.enrolment.sites_on(day)])
        return [self._resource(kind, each, each.enrolment.sites_on(day), notice_by) for each in found]

    def accepted_kw(self, site_ids: Collection[int]) -> Floats:
        """In each quarter hour."""
        total_kw = np.zeros(self.period.minutes // 15)
        for period, kw in commitments.nominations(each for pk in site_ids for each in self.bound[pk]):
            total_kw += [float(kw) if start in period else 0 for start in self.period.starts()]
        return total_kw

    def other_call(self, site_ids: Collection[int]) -> Commitment | None:
        return next((each for pk in site_ids for each in self.bound[pk] if each.call), None)

    def _resource(self, kind: CallKind, candidate: Candidate, sites: Sequence[Site], notice_by: datetime) -> Resource:
        standing = candidate.standing
        site = candidate.enrolment.site
        resource = Resource(
            site, kind, frozenset(each.pk for each in sites), notice_by, price=standing.price or Decimal(0)
        )
        if candidate.why_not:
            return replace(resource, why_not=candidate.why_not)
        if other := self.other_call(resource.site_ids):
            return replace(resource, why_not=f"It is already called for {other}, {other.period.describe(site.zone)}")
        available_kw, notes = self._available(candidate, resource.site_ids)
        if available_kw <= 0:
            return replace(resource, why_not=". ".join(notes) or "It has no load to give")
        outcomes = self._outcomes.get((site.pk, kind.code), [])
        share = past.share(outcomes, standing.offered_kw)
        kw = available_kw if share == 1 else Decimal(math.floor(float(available_kw) * share))
        if share < 1:
            notes.append(f"Going by {counted(len(outcomes), 'past call')}, it is expected to give {share:.0%}")
        return replace(
            resource,
            available_kw=available_kw,
            kw=kw,
            cost_usd=progress.cost_usd(kw, standing.prices or [(self.period, resource.price)]),
            notes=notes,
            why_not="" if kw else notes[-1],
        )

    def _available(self, candidate: Candidate, site_ids: Collection[int]) -> tuple[Decimal, list[str]]:
        """What it offers, but no more than it will be using above its target, and less what it has already sold."""
        standing = candidate.standing
        accepted_kw = self.accepted_kw(site_ids)
        notes = [f"It has committed {power(accepted_kw.max())} to offers"] if accepted_kw.any() else []
        limits_kw = [] if standing.offered_kw is None else [np.full(len(accepted_kw), float(standing.offered_kw))]
        parts_kw = [kw for pk in site_ids if (kw := self.forecasts_kw[pk]) is not None]
        if len(parts_kw) == len(site_ids) and (limits_kw or standing.levels_kw):
            load_kw = np.sum(parts_kw, axis=0)
            room_kw = load_kw - self._levels_kw(standing.levels_kw)
            if not limits_kw or (room_kw < limits_kw[0] - 0.5).any():
                target = f", and its target is {power(min(standing.levels_kw))}" if standing.levels_kw else ""
                notes.append(f"It is forecast to use {power(load_kw.mean())}{target}")
                limits_kw.append(room_kw.round())
        if not limits_kw:
            return Decimal(0), ["It has no recent readings, so what it could shed is not known"]
        if not notes and standing.offered_kw is not None:
            return standing.offered_kw, notes
        return Decimal(math.floor((np.min(limits_kw, axis=0) - accepted_kw).clip(min=0).mean())), notes

    @cached_property
    def _hours(self) -> list[int]:
        first = self.period.blocks(60, self.utility.zone)[0].start
        return [(start - first) // HOUR for start in self.period.starts()]

    def _levels_kw(self, hourly_kw: Sequence[Decimal] | None) -> Floats:
        return np.array(hourly_kw, float)[self._hours] if hourly_kw else np.zeros(len(self._hours))
