"""What a site would have used: the load shape, scaled to the reference intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

from baselines.methods import weekly
from baselines.methods.shapes import Shape
from common.amounts import rounded
from common.errors import Refused
from common.times import QUARTER_HOUR, Period
from metering.series import Series
from tariffs.rules.power_exchange.declarations import ExchangeCase, Nomination, ShapeDay


@dataclass(frozen=True)
class Reference:
    start: datetime
    actual_kw: Fraction
    shape_kw: Fraction
    estimated: bool


@dataclass(frozen=True)
class Baseline:
    shape: Shape
    zone: ZoneInfo
    verdicts: tuple[weekly.DayVerdict, ...] = ()
    references: tuple[Reference, ...] = ()

    @property
    def days(self) -> list[date]:
        return [verdict.day for verdict in self.verdicts if verdict.kept]

    @property
    def ratio(self) -> Fraction:
        if not self.references:
            return Fraction(1)
        return Fraction(sum(each.actual_kw for each in self.references), sum(each.shape_kw for each in self.references))

    @property
    def estimated(self) -> bool:
        days = any(each.estimated for each in self.verdicts if each.matters)
        return days or any(each.estimated for each in self.references)

    def kw_at(self, start: datetime) -> Fraction:
        return Fraction(rounded(self.shape.kw_at(start, self.zone) * self.ratio, 3))


def _published(days: Sequence[ShapeDay], zone: ZoneInfo) -> Baseline:
    kept = [day.kw for day in days if day.kw]
    shape = Shape(tuple(sum(map(Fraction, slot), Fraction(0)) / len(kept) for slot in zip(*kept, strict=True)))
    verdicts = tuple(
        weekly.DayVerdict(
            day.day, bool(day.kw), day.reason, None if day.kwh is None else Fraction(day.kwh), day.estimated
        )
        for day in days
    )
    return Baseline(shape, zone, verdicts)


def unscaled(case: ExchangeCase, nomination: Nomination, friday: date) -> Baseline:
    """The Negotiated Load Shape, or else the Average Load Shape of `friday`."""
    if nomination.negotiated_shape_kw:
        return Baseline(Shape.entered(nomination.negotiated_shape_kw), case.zone)
    if published := nomination.applied_days or nomination.sent_days:
        return _published(published, case.zone)
    load = case.series["load"]
    if nomination.agreed_days:
        verdicts = weekly.judge_agreed(load, nomination.agreed_days, case.zone)
    else:
        verdicts = weekly.judge_week(load, friday, case.zone, case.terms.extra_holidays)
    days = [verdict.day for verdict in verdicts if verdict.kept]
    if not days:
        reasons = "; ".join(f"{verdict.day}: {verdict.reason}" for verdict in verdicts)
        raise Refused(
            f"No day is left for the Average Load Shape of Friday {friday} ({reasons}). "
            "Supply the missing load readings, or use agreed days or a negotiated shape."
        )
    return Baseline(Shape.average(load, days, case.zone), case.zone, tuple(verdicts))


def scaled(baseline: Baseline, load: Series, nomination: Nomination) -> Baseline:
    if nomination.negotiated_shape_kw or nomination.unscaled or not nomination.reference_intervals:
        return baseline
    references = []
    for start in sorted(nomination.reference_intervals):
        reading = load.summed(15, Period(start, start + QUARTER_HOUR)).require("load", baseline.zone)
        shape_kw = baseline.shape.kw_at(start, baseline.zone)
        references.append(Reference(start, reading.demands_kw()[0], shape_kw, bool(reading.estimated[0])))
    if sum(reference.shape_kw for reference in references) <= 0:
        raise Refused(
            "The Average Load Shape has no energy in the two reference intervals, so it cannot be scaled. "
            "Use agreed days or a negotiated shape."
        )
    return Baseline(baseline.shape, baseline.zone, baseline.verdicts, tuple(references))


def baseline_of(case: ExchangeCase, nomination: Nomination, period: Period) -> Baseline:
    friday = weekly.governing_friday(period.start, case.zone)
    return scaled(unscaled(case, nomination, friday), case.series["load"], nomination)


def essential_periods(nomination: Nomination, zone: ZoneInfo) -> list[Period]:
    """The readings that the baseline cannot do without."""
    if nomination.negotiated_shape_kw:
        return []
    references = [Period(start, start + QUARTER_HOUR) for start in nomination.reference_intervals or ()]
    return [Period.of_day(day, zone) for day in nomination.agreed_days] + references


def needed_periods(nomination: Nomination, friday: date, zone: ZoneInfo) -> list[Period]:
    """All the readings that the baseline looks at."""
    uses_week = not (nomination.negotiated_shape_kw or nomination.agreed_days)
    week = [Period.of_day(day, zone) for day in weekly.candidate_days(friday)] if uses_week else []
    return week + essential_periods(nomination, zone)
