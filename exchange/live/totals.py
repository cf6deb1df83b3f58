"""Adding readouts up. A site that is in several commitments reduces its load only once."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Any

from common import charts
from common.times import Period
from exchange.live.models import Readout


def once_per_site(values: Iterable[tuple[Readout, float | None]]) -> float | None:
    """A site's acceptances add up, and a call claims the same reduction. None if nothing is known."""
    accepted: dict[int, float] = defaultdict(float)
    claims: dict[int, list[float]] = defaultdict(list)
    for readout, kw in values:
        if kw is not None and readout.acceptance_id:
            accepted[readout.source.site_id] += kw
        elif kw is not None:
            claims[readout.source.site_id].append(kw)
    for site_id, kw in accepted.items():
        claims[site_id].append(kw)
    return sum(map(max, claims.values())) if claims else None


@dataclass(frozen=True)
class Totals:
    """Of any commitments, at one moment."""

    readouts: Sequence[Readout]
    now: datetime

    @property
    def running(self) -> list[Readout]:
        return [each for each in self.readouts if self.now in each.period]

    @property
    def expected_now_kw(self) -> float | None:
        return once_per_site((each, each.expected_at(self.now)) for each in self.running)

    @property
    def delivered_now_kw(self) -> float | None:
        """By each site's latest reading. A stale site counts for nothing."""
        fresh = [each for each in self.running if not each.is_stale_at(self.now)]
        return once_per_site((each, each.latest_reduction_kw) for each in fresh)

    @property
    def expected_kw(self) -> float | None:
        """This and the next are for commitments that share one period."""
        return once_per_site((each, each.expected_kw) for each in self.readouts)

    @property
    def delivered_kw(self) -> float | None:
        return once_per_site((each, each.delivered_kw) for each in self.readouts)

    @property
    def credit_usd(self) -> Decimal:
        return sum((each.credit_usd for each in self.readouts), Decimal(0))

    @property
    def earned_usd(self) -> Decimal:
        return sum((each.earned_usd for each in self.readouts), Decimal(0))

    @property
    def over(self) -> list[Readout]:
        """One for each site, the farthest over first."""
        found = [each for each in self.running if each.is_over and each.target_at(self.now) is not None]
        return _one_per_site(sorted(found, key=lambda each: -(each.excess_kw or 0)))

    @property
    def stale(self) -> list[Readout]:
        """One for each site. A site that declined or buys through is not waited for."""
        return _one_per_site(
            [each for each in self.running if each.is_awaited(self.now) and each.is_stale_at(self.now)]
        )

    def chart(self, title: str, period: Period, zone: tzinfo) -> dict[str, Any]:
        by_start: dict[datetime, list[tuple[Readout, float | None]]] = defaultdict(list)
        for each in self.readouts:
            for start in each.period.starts():
                by_start[start].append((each, each.reduction_at(start)))
        expected_kw = [
            once_per_site((each, each.expected_at(start)) for each, _ in by_start[start]) or 0
            for start in period.starts()
        ]
        delivered_kw = [once_per_site(by_start[start]) for start in period.starts()]
        lines = [
            charts.line("Delivered", [None if kw is None else kw / 1000 for kw in delivered_kw], "delivered"),
            charts.line("Expected", [kw / 1000 for kw in expected_kw], "baseline"),
        ]
        return charts.over_time(title, "MW", period, zone, lines, self.now)


def _one_per_site(readouts: Sequence[Readout]) -> list[Readout]:
    first: dict[int, Readout] = {}
    for each in readouts:
        first.setdefault(each.source.site_id, each)
    return list(first.values())
