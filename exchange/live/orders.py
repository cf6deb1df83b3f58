"""What each site has to do now, or next. Commitments that overlap give one target."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from accounts.models import Site
from common.times import floor_to
from exchange.live.models import OVER, Readout

_MUCH_LOWER = 0.95


@dataclass(frozen=True)
class Order:
    """`parts` are one site's commitments that have not ended, in order of their start."""

    parts: Sequence[Readout]
    now: datetime

    @property
    def site(self) -> Site:
        return self.parts[0].source.site

    def _targets_kw(self, part: Readout) -> dict[datetime, float]:
        pairs = zip(part.period.starts(), part.targets_kw, strict=False)
        return {start: kw for start, kw in pairs if kw is not None and start >= floor_to(self.now)}

    @cached_property
    def start(self) -> datetime | None:
        """The first quarter hour from now that has a target."""
        return min((start for part in self.parts for start in self._targets_kw(part)), default=None)

    @cached_property
    def overlapping(self) -> list[Readout]:
        """Those that have a target then, the lowest first."""
        start = self.start
        found = [part for part in self.parts if start and part.target_at(start) is not None]
        return sorted(found, key=lambda part: self._targets_kw(part)[start] if start else 0)

    @property
    def lead(self) -> Readout:
        """The commitment that sets the target. Where none has one, the first."""
        return self.overlapping[0] if self.overlapping else self.parts[0]

    @property
    def target_kw(self) -> float | None:
        """That of this quarter hour, or of the first to come."""
        return self.lead.target_at(self.start) if self.start else None

    @property
    def varies(self) -> bool:
        return len({round(kw) for kw in self._targets_kw(self.lead).values()}) > 1

    @property
    def is_due(self) -> bool:
        return (self.start or self.lead.period.start) <= self.now

    @property
    def has_several_reasons(self) -> bool:
        return len({part.title for part in self.overlapping}) > 1

    @property
    def overruled(self) -> list[str]:
        """The titles of voluntary commitments that have no target then, since a mandatory event has one."""
        start, call = self.start, self.lead.call
        if not start or not call or call.event.rules.is_voluntary:
            return []
        paid = [part for part in self.parts if part.credit_usd and start in part.period]
        return list(dict.fromkeys(part.title for part in paid if part.target_at(start) is None))

    @property
    def next_lower(self) -> tuple[datetime, float, Readout] | None:
        """When the target next drops by much, or at all for another commitment; to what; and for which."""
        target_kw = self.target_kw or 0
        found = [
            (start, kw, part)
            for part in self.parts
            for start, kw in self._targets_kw(part).items()
            if kw < target_kw * (_MUCH_LOWER if part.title == self.lead.title else 1)
        ]
        return min(found, key=lambda each: each[:2], default=None)

    @property
    def shown(self) -> Readout:
        """The one whose reading is shown. If any is over its target, that one."""
        return next((part for part in self.parts if part.status_at(self.now) == OVER), self.lead)

    @property
    def status(self) -> str:
        return self.shown.status_at(self.now)

    @property
    def lines(self) -> list[Readout]:
        """One for each offer or event, since a site's acceptances of one offer are one nomination."""
        found: dict[str, Readout] = {}
        for part in self.parts:
            if first := found.get(part.title):
                first.credit_usd += part.credit_usd
                first.earned_usd += part.earned_usd
                first.risk_usd += part.risk_usd
            else:
                found[part.title] = copy(part)
        return list(found.values())


def of(readouts: Sequence[Readout], now: datetime) -> list[Order]:
    """One for each site, the most pressing first. A declined call asks nothing."""
    by_site: dict[int, list[Readout]] = defaultdict(list)
    for each in sorted(readouts, key=lambda each: (each.period, each.source.pk)):
        if each.period.end > now and not (each.call and each.call.is_declined):
            by_site[each.source.site_id].append(each)
    orders = [Order(parts, now) for parts in by_site.values()]
    return sorted(orders, key=lambda order: (order.status != OVER, order.start or order.lead.period.start))
