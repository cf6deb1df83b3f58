"""The cheapest way to a number of kW in a window, across programs. Making a plan stores nothing and calls nobody."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from accounts.models import Site, Utility
from common.amounts import power, rate_usd
from common.errors import Refused
from common.times import Period, stamp
from exchange.forecasts.queries import FARTHEST
from exchange.planning import choosing, offers
from exchange.planning.resources import Resource, Survey
from tariffs.rules.base import check_event_period
from tariffs.rules.calls import LONGEST_EVENT

NOT_ASKED = "It is for emergencies, and the plan was not asked to use those."


@dataclass(frozen=True)
class Plan:
    kw: Decimal
    period: Period
    # Cheapest first.
    resources: list[Resource]
    # Each has its `why_not`.
    left_out: list[Resource]
    # Why no site of a kind of event was considered, by the kind's code.
    kinds_left_out: dict[str, str]
    exchange: offers.Estimate | None

    @property
    def expected_kw(self) -> Decimal:
        return _total_kw(self.resources)

    @property
    def short_kw(self) -> Decimal:
        return max(self.kw - self.expected_kw, Decimal(0))

    @property
    def cost_usd(self) -> Decimal:
        return sum((each.cost_usd for each in self.resources), Decimal(0))

    @property
    def first_notice_by(self) -> datetime | None:
        return min((each.notice_by for each in self.resources), default=None)

    @property
    def by_kind(self) -> dict[str, list[Resource]]:
        found = defaultdict(list)
        for each in self.resources:
            found[each.kind.code].append(each)
        return found


def _total_kw(resources: Iterable[Resource]) -> Decimal:
    return sum((each.kw for each in resources), Decimal(0))


def _sites_of(resources: Iterable[Resource]) -> set[int]:
    return {pk for each in resources for pk in each.site_ids}


def _cheapest(resources: Sequence[Resource], need_kw: Decimal) -> list[Resource]:
    """Resources that share a site, even as a premise, are one group, so that no load is counted twice."""
    groups: dict[int, list[Resource]] = {}
    for resource in resources:
        joined = {id(group): group for pk in resource.site_ids if (group := groups.get(pk))}
        group = [*(each for other in joined.values() for each in other), resource]
        groups |= dict.fromkeys(_sites_of(group), group)
    options = [
        [choosing.Option(each, int(each.kw * 1000), int(each.cost_usd * 100)) for each in group]
        for group in {id(group): group for group in groups.values()}.values()
    ]
    return [option.item for option in choosing.cheapest(options, int(need_kw * 1000))]


def _emergency(resources: Sequence[Resource], planned: Sequence[Resource], need_kw: Decimal) -> list[Resource]:
    """As few sites as will make up what the others lack. Each takes the place of what was planned for its load."""
    planned_kw = {each.site.pk: each.kw for each in planned}
    gains = [(each.kw - sum(planned_kw.get(pk, 0) for pk in each.site_ids), each) for each in resources]
    gains.sort(key=lambda pair: -pair[0])
    short_kw = need_kw - _total_kw(planned)
    chosen = []
    while short_kw > 0 and gains and gains[0][0] > 0:
        enough = [pair for pair in gains if pair[0] >= short_kw]
        gain_kw, resource = enough[-1] if enough else gains[0]
        chosen.append(resource)
        short_kw -= gain_kw
        gains = [pair for pair in gains if pair[1].site_ids.isdisjoint(resource.site_ids)]
    return chosen


def _choose(usable: Sequence[Resource], need_kw: Decimal) -> list[Resource]:
    ordinary = [each for each in usable if not each.kind.is_emergency]
    planned = _cheapest(ordinary, need_kw)
    if not (urgent := _emergency([each for each in usable if each.kind.is_emergency], planned, need_kw)):
        return planned
    taken = _sites_of(urgent)
    rest = [each for each in ordinary if each.site_ids.isdisjoint(taken)]
    return [*_cheapest(rest, need_kw - _total_kw(urgent)), *urgent]


def _why_not_chosen(resource: Resource, chosen_by_site: dict[int, Resource]) -> str:
    if other := next((chosen_by_site[pk] for pk in resource.site_ids if pk in chosen_by_site), None):
        is_dearer = other.cost_usd > resource.cost_usd and other.kw > resource.kw
        why = f". That costs more, but the plan needs its further {power(other.kw - resource.kw)}" if is_dearer else ""
        return f"Its load is already in the plan, under {other.kind.title}{why}"
    if resource.price:
        return f"The need is met for less without it, at its {rate_usd(resource.price)}/kWh"
    return "The need is met without it"


def _check(period: Period, utility: Utility, now: datetime) -> None:
    check_event_period(period, utility.zone)
    if period.start < now:
        raise Refused(f"The start has passed. It is now {stamp(now, utility.zone)}.", "start")
    if period.start > now + FARTHEST:
        raise Refused("A plan can start a year from now at most.", "start")
    if period.end - period.start > LONGEST_EVENT:
        raise Refused(f"A plan can cover {LONGEST_EVENT.days} days at most.", "end")


def _scope(utility: Utility, sites: Collection[Site], area: str) -> set[int] | None:
    named = {site.pk for site in sites} or None
    if not area:
        return named
    located = Site.objects.filter(customer__utility=utility, location__icontains=area)
    if not (found := set(located.values_list("pk", flat=True))):
        raise Refused(f"No site has “{area}” in its location.", "area")
    return found & named if named else found


def make(
    utility: Utility,
    now: datetime,
    *,
    kw: Decimal,
    start: datetime,
    end: datetime,
    sites: Collection[Site] = (),
    area: str = "",
    emergency: bool = False,
) -> Plan:
    period = Period(start, end)
    _check(period, utility, now)
    survey = Survey(utility, period, now, _scope(utility, sites, area))
    found: list[Resource] = []
    kinds_left_out = {}
    for kind in survey.kinds():
        if problem := NOT_ASKED if kind.is_emergency and not emergency else survey.problem(kind):
            kinds_left_out[kind.code] = problem
        else:
            found += survey.resources(kind)
    chosen = _choose([each for each in found if not each.why_not], kw)
    chosen_by_site = {pk: each for each in chosen for pk in each.site_ids}
    left_out = [
        each if each.why_not else replace(each, why_not=_why_not_chosen(each, chosen_by_site))
        for each in found
        if chosen_by_site.get(each.site.pk) is not each
    ]
    for resources in (chosen, left_out):
        resources.sort(key=lambda each: (not each.kw, each.kind.is_emergency, each.price, each.site.name))
    return Plan(kw, period, chosen, left_out, kinds_left_out, offers.estimate(survey, chosen_by_site))
