"""How a called site is doing: what is expected of it, and what its readings show. No money rests on these figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from statistics import mean

from common.amounts import cents
from common.errors import Refused
from common.times import HOUR, QUARTER_HOUR, Period
from exchange.calls.handlers import handler_of, sites_of
from exchange.calls.models import Call, Event
from exchange.calls.queries.timeline import Timeline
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
    # Where it has declined or buys through.
    running: Sequence[bool] = ()

    @property
    def latest_at(self) -> datetime | None:
        return self.latest.at if self.latest else None

    @property
    def level_kw(self) -> Fraction | None:
        return min(self.levels_kw, default=None)

    def level_at(self, now: datetime) -> Fraction | None:
        """Of this quarter hour, or before the start, of the first."""
        place = (now - self.call.start) // QUARTER_HOUR
        return self.levels_kw[min(max(place, 0), len(self.levels_kw) - 1)] if self.levels_kw else None

    @property
    def _each_to_shed_kw(self) -> list[Fraction]:
        if self.usual_kw and self.levels_kw:
            return [max(usual - level, Fraction(0)) for usual, level in zip(self.usual_kw, self.levels_kw, strict=True)]
        offered_kw = self.call.response_kw or self.standing.offered_kw
        return [] if offered_kw is None else [Fraction(offered_kw)] * len(self.actual_kw)

    @property
    def to_shed_kw(self) -> Fraction | None:
        """How far the site usually is above its level."""
        return mean(self._each_to_shed_kw) if self._each_to_shed_kw else None

    @property
    def keeps_running(self) -> bool:
        """It has declined or is buying through, so it is held to no level."""
        return self.call.current_response == DECLINE or self.call.buys_through

    @property
    def _runs(self) -> Sequence[bool]:
        return self.running or [self.keeps_running] * len(self.actual_kw)

    @property
    def each_expected_kw(self) -> list[Fraction | None]:
        to_shed_kw: Sequence[Fraction | None] = self._each_to_shed_kw or [None] * len(self._runs)
        if self.call.response == FORCE_MAJEURE:
            to_shed_kw = [Fraction(self.call.response_kw or 0)] * len(self._runs)
        return [Fraction(0) if runs else kw for kw, runs in zip(to_shed_kw, self._runs, strict=True)]

    @property
    def expected_kw(self) -> Fraction | None:
        """The average over the time in which it does not keep running."""
        if all(self._runs):
            return Fraction(0)
        pairs = zip(self.each_expected_kw, self._runs, strict=True)
        counted_kw = [kw for kw, runs in pairs if kw is not None and not runs]
        return mean(counted_kw) if counted_kw else None

    @property
    def reductions_kw(self) -> list[Fraction | None]:
        """None where there is no reading, and in time that it declined."""
        is_voluntary = self.call.event.rules.is_voluntary
        return [
            None if actual is None or (runs and is_voluntary) else usual - actual
            for usual, actual, runs in zip(self.usual_kw, self.actual_kw, self._runs, strict=False)
        ]

    @property
    def delivered_kw(self) -> Fraction | None:
        """The average reduction over the quarter hours whose readings are in."""
        known_kw = [kw for kw in self.reductions_kw if kw is not None]
        return mean(known_kw) if known_kw else None

    @property
    def latest_kw(self) -> Fraction | None:
        return next((kw for kw in reversed(self.actual_kw) if kw is not None), None)

    @property
    def is_over(self) -> bool:
        """At its latest reading."""
        quarters = zip(self.actual_kw, self.levels_kw, self._runs, strict=False)
        verdicts = [kw > level and not runs for kw, level, runs in quarters if kw is not None]
        return bool(verdicts) and verdicts[-1]

    @property
    def worth_usd(self) -> Decimal | None:
        """What shedding would earn in a voluntary call, or else what the energy above the level would cost."""
        price = self.standing.price if self.call.event.rules.is_voluntary else self.call.event.price
        if price is None or self.to_shed_kw is None:
            return None
        periods = self.standing.prices or [(self.call.period, price)]
        prices = {start: Fraction(each) for period, each in periods for start in period.starts()}
        is_partly_declined = self.call.event.rules.is_voluntary and not all(self._runs)
        each_kw = self.each_expected_kw if is_partly_declined else self._each_to_shed_kw
        pairs = zip(self.call.period.starts(), each_kw, strict=True)
        return cents(sum((kw * prices.get(start, 0) / 4 for start, kw in pairs if kw), Fraction(0)))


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
    timeline = Timeline(call)
    running = [timeline.response_at(at) == DECLINE or timeline.buys_through_at(at) for at in call.period.starts()]
    return Progress(
        call, standing, usual_kw, basis, levels_kw, seen.actual_kw, seen.uses_reports, seen.latest, stale, running
    )


def of_event(event: Event, now: datetime) -> list[Progress]:
    calls = event.calls.filter(released_at=None, lapsed_at=None).select_related(
        "site__customer__utility", "enrolment__site", "responded_by", "asked"
    )
    return [
        of_call(call, now) for call in calls.prefetch_related("alert__deliveries__gateway", "answers", "period_changes")
    ]
