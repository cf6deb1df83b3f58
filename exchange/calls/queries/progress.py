"""How a called site is doing: what is expected of it, and what its readings show. No money rests on these figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from statistics import mean

from common.amounts import cents
from common.errors import Refused
from common.times import HOUR, Period
from exchange.calls.handlers import handler_of, sites_of
from exchange.calls.models import Call, Event
from exchange.live import readings
from exchange.live.models import is_stale
from tariffs.rules.calls import DECLINE, FORCE_MAJEURE, Standing


def cost_usd(kw: Fraction | Decimal, prices: Sequence[tuple[Period, Decimal]]) -> Decimal:
    """Of a steady reduction through periods that each have their own price."""
    return cents(Fraction(kw) * sum(Fraction(period.minutes, 60) * Fraction(price) for period, price in prices))


@dataclass(frozen=True)
class Progress:
    """The lists have a value for each quarter hour. `usual_kw` and `levels_kw` are empty where they are not known."""

    call: Call
    standing: Standing
    usual_kw: list[Fraction]
    # Where `usual_kw` comes from, or why there is none.
    basis: str
    levels_kw: list[Fraction]
    actual_kw: list[Fraction | None]
    # Some of `actual_kw` is from OpenADR reports, because the billing meter has nothing there yet.
    uses_reports: bool = False
    latest: readings.Latest | None = None
    is_stale: bool = False

    @property
    def latest_at(self) -> datetime | None:
        return self.latest.at if self.latest else None

    @property
    def level_kw(self) -> Fraction | None:
        return min(self.levels_kw, default=None)

    @property
    def to_shed_kw(self) -> Fraction | None:
        """How far the site usually is above its level."""
        if self.usual_kw and self.levels_kw:
            return mean(
                max(usual - level, Fraction(0)) for usual, level in zip(self.usual_kw, self.levels_kw, strict=True)
            )
        offered_kw = self.call.response_kw or self.standing.offered_kw
        return None if offered_kw is None else Fraction(offered_kw)

    @property
    def keeps_running(self) -> bool:
        """It has declined or is buying through, so it is held to no level."""
        return self.call.current_response == DECLINE or self.call.buys_through

    @property
    def expected_kw(self) -> Fraction | None:
        if self.keeps_running:
            return Fraction(0)
        return Fraction(self.call.response_kw or 0) if self.call.response == FORCE_MAJEURE else self.to_shed_kw

    @property
    def delivered_kw(self) -> Fraction | None:
        """The average reduction over the quarter hours whose readings are in."""
        pairs = zip(self.usual_kw, self.actual_kw, strict=False)
        reductions = [usual - actual for usual, actual in pairs if actual is not None]
        return mean(reductions) if reductions else None

    @property
    def latest_kw(self) -> Fraction | None:
        return next((kw for kw in reversed(self.actual_kw) if kw is not None), None)

    @property
    def is_over(self) -> bool:
        """At its latest reading."""
        known = [(kw, level) for kw, level in zip(self.actual_kw, self.levels_kw, strict=False) if kw is not None]
        return bool(known) and known[-1][0] > known[-1][1] and not self.keeps_running

    @property
    def worth_usd(self) -> Decimal | None:
        """What shedding would earn in a voluntary call, or else what the energy above the level would cost."""
        price = self.standing.price if self.call.event.rules.is_voluntary else self.call.event.price
        if price is None or self.to_shed_kw is None:
            return None
        return cost_usd(self.to_shed_kw, self.standing.prices or [(self.call.period, price)])


def of_call(call: Call, now: datetime) -> Progress:
    program = handler_of(call.event.rules)
    zone = call.site.zone
    standing = program.standing(call.enrolment, call.period)
    try:
        usual_kw, basis = program.usual_kw(call, now)
    except Refused as refusal:
        usual_kw = []
        basis = str(refusal)
    if standing.levels_kw:
        first_hour = call.period.blocks(60, zone)[0].start
        levels_kw = [Fraction(standing.levels_kw[(start - first_hour) // HOUR]) for start in call.period.starts()]
    else:
        promised_kw = Fraction(call.response_kw or standing.offered_kw or 0)
        levels_kw = [max(kw - promised_kw, Fraction(0)) for kw in usual_kw] if call.event.rules.is_voluntary else []
    seen = readings.of_sites(sites_of(call), call.period, now)
    stale = is_stale(call.period, seen.latest.at if seen.latest else None, now)
    return Progress(call, standing, usual_kw, basis, levels_kw, seen.actual_kw, seen.uses_reports, seen.latest, stale)


def of_event(event: Event, now: datetime) -> list[Progress]:
    calls = event.calls.filter(released_at=None, lapsed_at=None).select_related(
        "site__customer__utility", "enrolment__site", "responded_by", "asked"
    )
    return [of_call(call, now) for call in calls.prefetch_related("alert__deliveries__gateway", "answers")]
