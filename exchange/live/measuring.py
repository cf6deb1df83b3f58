"""Making the readout of one call or one acceptance."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from statistics import mean

from common.amounts import cents
from exchange import commitments
from exchange.calls.models import Call
from exchange.calls.queries import progress
from exchange.live import readings
from exchange.live.models import Readout
from exchange.offers.models import Acceptance
from exchange.offers.queries import case_builder
from tariffs.rules.calls import SHED
from tariffs.rules.power_exchange.outlook import Outlook

Values = Sequence[Fraction | None]
_ZERO = Fraction(0)


def _plain(kw: Fraction | Decimal | None) -> float | None:
    return None if kw is None else round(float(kw), 3)


def _readout(latest: readings.Latest | None, targets_kw: Values, reductions_kw: Values, **values: object) -> Readout:
    known_kw = [kw for kw in reductions_kw if kw is not None]
    readout = Readout(
        latest_kw=_plain(latest.kw) if latest else None,
        latest_at=latest.at if latest else None,
        targets_kw=[_plain(kw) for kw in targets_kw],
        reductions_kw=[_plain(kw) for kw in reductions_kw],
        delivered_kw=_plain(mean(known_kw)) if known_kw else None,
        **values,
    )
    readout.is_over = (readout.excess_kw or 0) > 0
    return readout


def _held_starts(call: Call) -> set[datetime]:
    """A drill holds a site to nothing. A voluntary call does where the site has said that it will shed, unless a
    mandatory event sets its level then."""
    if call.is_drill:
        return set()
    own = commitments.of(call)
    if own.is_mandatory:
        return set(own.required_kw)
    bound = {
        start for other in commitments.of_sites([call.site], call.period)[call.site_id] for start in other.required_kw
    }
    return {start for start in own.starts if own.timeline.response_at(start) == SHED} - bound


def of_call(call: Call, doing: progress.Progress) -> Readout:
    starts = list(call.period.starts())
    held = _held_starts(call)
    targets_kw = [kw if start in held else None for start, kw in zip(starts, doing.levels_kw, strict=False)]
    reductions_kw = doing.reductions_kw
    readout = _readout(
        doing.latest,
        targets_kw,
        reductions_kw,
        call=call,
        expected_kw=_plain(doing.expected_kw),
        each_expected_kw=[_plain(kw) for kw in doing.each_expected_kw],
        level_kw=_plain(doing.level_kw),
        uses_reports=doing.uses_reports,
        is_estimate=call.event.rules.is_voluntary,
    )
    if call.is_drill:
        return readout
    if not call.event.rules.is_voluntary:
        readout.risk_usd = doing.worth_usd or Decimal(0)
    elif not call.is_declined:
        prices = {start: Fraction(price) for period, price in doing.standing.prices for start in period.starts()}
        pairs_in = [(start, kw) for start, kw in zip(starts, reductions_kw, strict=False) if kw is not None]
        readout.credit_usd = doing.worth_usd or Decimal(0)
        readout.earned_usd = cents(max(sum((kw * prices.get(start, 0) / 4 for start, kw in pairs_in), _ZERO), _ZERO))
    return readout


def of_acceptance(acceptance: Acceptance, outlook: Outlook, seen: readings.Seen) -> Readout:
    """Its delivered kW count up to its nomination, after the site's earlier acceptances have had theirs."""
    nomination_kw = Fraction(outlook.nomination_kw)
    share = Fraction(acceptance.kw) / nomination_kw
    by_start = {level.start: level.target_kw for level in outlook.levels}
    targets_kw = [by_start.get(start) for start in acceptance.period.starts()]
    reductions_kw = [
        None
        if target is None or actual is None
        else share * min(max(target + nomination_kw - actual, _ZERO), nomination_kw)
        for target, actual in zip(targets_kw, seen.actual_kw, strict=True)
    ]
    # A nomination above the baseline asks for no more than shutting down.
    held = {level.start: max(level.target_kw, _ZERO) for level in outlook.levels if not level.is_bound}
    targets_kw = [held.get(start) for start in acceptance.period.starts()]
    return _readout(
        seen.latest,
        targets_kw,
        reductions_kw,
        acceptance=acceptance,
        expected_kw=_plain(acceptance.kw),
        level_kw=_plain(min((kw for kw in targets_kw if kw is not None), default=None)),
        uses_reports=seen.uses_reports,
        is_estimate=outlook.is_estimate,
        credit_usd=cents(share * Fraction(outlook.credit_usd)),
        earned_usd=cents(sum((kw for kw in reductions_kw if kw), _ZERO) * Fraction(acceptance.offer.price) / 4),
        risk_usd=cents(share * Fraction(outlook.worst_penalty_usd)),
    )


def of(source: Call | Acceptance, now: datetime) -> Readout:
    if isinstance(source, Call):
        return of_call(source, progress.of_call(source, now))
    seen = readings.of_sites([source.site], source.period, now)
    return of_acceptance(source, case_builder.outlook_of(source, now), seen)
