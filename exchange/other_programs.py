"""The levels that mandatory events require of one site, for the case of a voluntary reduction in another program."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from accounts.models import Site
from common.amounts import rounded
from common.times import QUARTER_HOUR, Period
from exchange import commitments
from exchange.commitments import Commitment
from metering.queries import loads


@dataclass
class Required:
    levels_kw: dict[datetime, Decimal] = field(default_factory=dict)
    # The other premises of a contract whose level they share with the site, and when their readings matter.
    premises: dict[Site, Period] = field(default_factory=dict)
    lacks_readings: bool = False

    @property
    def hold(self) -> str:
        if not self.lacks_readings:
            return ""
        return "The site shares its required level with other premises, and some of their readings are missing."


def required_of(site: Site, period: Period, program: str, found: Sequence[Commitment]) -> Required:
    """`found` are the site's commitments in `period`."""
    required = Required()
    for event in commitments.of_other_programs(found, program):
        levels_kw = {start: kw for start, kw in event.required_kw.items() if start in period}
        if any(len(event.sites_at(start)) > 1 for start in levels_kw):
            levels_kw = _own_share(site, event, levels_kw, required)
        for start, kw in levels_kw.items():
            required.levels_kw[start] = min(kw, required.levels_kw.get(start, kw))
    return required


def _own_share(
    site: Site, event: Commitment, levels_kw: dict[datetime, Decimal], required: Required
) -> dict[datetime, Decimal]:
    """What the other premises leave of the level. If several are paid to reduce, they share what all went below it."""
    span = Period(min(levels_kw), max(levels_kw) + QUARTER_HOUR)
    sites = {each for start in levels_kw for each in event.sites_at(start)}
    for other in sites - {site}:
        required.premises[other] = Period.spanning([span, required.premises.get(other, span)])
    actual_kw: dict[Site, dict[datetime, Fraction]] = {}
    for each in sites:
        load = loads.site_load(each, [span])
        rows = zip(span.starts(), load.demands_kw(), load.known.tolist(), strict=True)
        actual_kw[each] = {start: kw for start, kw, is_known in rows if is_known}
    paid = {
        site_id: {start for each in own if not each.is_mandatory for start in each.starts}
        for site_id, own in commitments.of_sites(sites, span).items()
    }
    shares_kw = dict(levels_kw)
    for start, level_kw in levels_kw.items():
        others = [each for each in event.sites_at(start) if each != site]
        if not all(start in actual_kw[each] for each in others):
            required.lacks_readings = True
            continue
        left_kw = Fraction(level_kw) - sum(actual_kw[each][start] for each in others)
        own_kw = actual_kw[site].get(start, left_kw)
        sharing = 1 + sum(start in paid.get(each.pk, ()) for each in others)
        shares_kw[start] = rounded(own_kw + (left_kw - own_kw) / sharing, 6)
    return shares_kw
