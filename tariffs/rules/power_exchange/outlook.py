"""What an acceptance would earn and risk, and the levels to stay under, before its period has run."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

from baselines.methods.weekly import governing_friday
from common.amounts import cents
from common.errors import Refused
from common.times import Period
from metering.series import MissingData
from tariffs.rules.power_exchange import baseline as baselines
from tariffs.rules.power_exchange import settlement
from tariffs.rules.power_exchange.baseline import Baseline
from tariffs.rules.power_exchange.declarations import ExchangeCase, Nomination
from tariffs.rules.shared import spans


@dataclass(frozen=True)
class Level:
    """At `target_kw` the whole nomination is earned. Above `required_kw` the penalty applies."""

    start: datetime
    baseline_kw: Fraction
    target_kw: Fraction
    required_kw: Fraction | None
    # A mandatory event sets the site's level then. Going lower for the offer is the site's own choice.
    is_bound: bool = False


@dataclass(frozen=True)
class Outlook:
    nomination_kw: Decimal
    credit_usd: Decimal
    most_credit_usd: Decimal
    worst_penalty_usd: Decimal
    levels: list[Level]
    # Why the levels are only an estimate, or unknown. Empty once the baseline is known.
    caveat: str
    # What else the site should know: of its other commitments, its contract and its reference intervals.
    notes: tuple[str, ...] = ()

    @property
    def is_estimate(self) -> bool:
        return bool(self.caveat)

    @property
    def target_kw(self) -> Fraction | None:
        """One figure that is safe for the whole period."""
        return min((level.target_kw for level in self.levels), default=None)

    @property
    def required_kw(self) -> Fraction | None:
        return min((level.required_kw for level in self.levels if level.required_kw is not None), default=None)


def friday_known_at(period: Period, now: datetime, zone: ZoneInfo) -> date:
    """The Friday whose shape governs the period, or the latest one if that is still to come."""
    return governing_friday(min(period.start, now), zone)


def outlook(case: ExchangeCase, now: datetime) -> Outlook:
    terms = case.terms
    price = Fraction(case.terms.price)
    nomination_kw = Fraction(terms.nomination_kw)
    starts = spans.judged_starts(case.period, terms.left_out)
    hours = len(starts) * settlement.INTERVAL_HOURS
    binding = {start for start in starts if settlement.can_be_penalized(case, start)}
    last = [start for start in starts if not any(start in later.period for later in terms.later_acceptances)]
    margin_kwh = settlement.margin_kw(case) * len(last) * settlement.INTERVAL_HOURS
    try:
        levels, caveat = _levels(case, binding, now)
    except Refused as refusal:
        levels = []
        caveat = f"The baseline is not known yet. {refusal}"
    return Outlook(
        nomination_kw=terms.nomination_kw,
        credit_usd=cents(nomination_kw * hours * price),
        most_credit_usd=cents((nomination_kw * hours + margin_kwh) * price),
        worst_penalty_usd=cents(
            nomination_kw * len(binding) * settlement.INTERVAL_HOURS * settlement.penalty_price(case)
        ),
        levels=levels,
        caveat=caveat,
    )


def _levels(case: ExchangeCase, binding: set[datetime], now: datetime) -> tuple[list[Level], str]:
    baseline, caveat = _best_baseline(case, case.terms, case.period, now)
    earlier = [(each, *_best_baseline(case, each, each.period, now)) for each in case.terms.earlier_acceptances]
    if any(other_caveat for _, _, other_caveat in earlier):
        caveat = f"{caveat} The baseline of an earlier acceptance, which is served first, is an estimate.".strip()
    levels = []
    for start in spans.judged_starts(case.period, case.terms.left_out):
        baseline_kw = settlement.baseline_kw_at(case, baseline, case.period, start)
        ahead = [
            (settlement.baseline_kw_at(case, other, each.period, start), Fraction(each.nomination_kw))
            for each, other, _ in earlier
            if start in each.period
        ]
        target_kw = settlement.level_kw(baseline_kw, Fraction(case.terms.nomination_kw), ahead)
        required_kw = settlement.level_kw(baseline_kw, settlement.least_reduction_kw(case), ahead)
        is_bound = settlement.is_bound(case, start)
        levels.append(Level(start, baseline_kw, target_kw, required_kw if start in binding else None, is_bound))
    return levels, caveat


def _best_baseline(case: ExchangeCase, nomination: Nomination, period: Period, now: datetime) -> tuple[Baseline, str]:
    friday = friday_known_at(period, now, case.zone)
    governing = governing_friday(period.start, case.zone)
    baseline = baselines.unscaled(case, nomination, friday)
    caveats = []
    if friday != governing and not (nomination.negotiated_shape_kw or nomination.agreed_days):
        caveats.append(f"The load shape of Friday {governing} is still to come, so that of {friday} stands in.")
    try:
        baseline = baselines.scaled(baseline, case.series["load"], nomination)
    except MissingData:
        caveats.append(
            "The target can still move: the baseline is not yet scaled to the site's load in the offer's two reference "
            "intervals, whose readings are not in."
        )
    if baseline.estimated:
        caveats.append("The baseline rests on estimated readings.")
    return baseline, " ".join(caveats)
