"""The baselines. The tariffs' days are chosen by the code that settles; only the arithmetic is redone in floats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cache, lru_cache, partial

import numpy as np

from baselines.methods import forecast, reference, weekly
from baselines.methods.backtest.history import INTERVALS_BEFORE, LOOK_BACK, Event, Floats, History
from baselines.methods.shapes import slot_of
from common.errors import Refused
from common.times import DAY

WEEKLY, REFERENCE, FIXED, FORECAST = "weekly", "reference", "fixed", "forecast"
REFERENCE_INTERVALS = 2
RATIO_CAP = 0.2
FIXED_DAYS, FIXED_LEAST_DAYS = 20, 10

ShapeOf = Callable[[Event], Floats | None]
Adjust = Callable[[Floats, Event], Floats | None]
# The lowest and the highest kW expected in each interval of the event.
Band = tuple[Floats, Floats]


@dataclass(frozen=True)
class Method:
    code: str
    title: str
    shape_kw: ShapeOf
    adjust: Adjust
    # Only the forecast has one.
    band_kw: Callable[[Event], Band | None] = lambda event: None

    def baseline_kw(self, event: Event) -> Floats | None:
        """One value for each interval of the event, or None where the method would refuse."""
        shape_kw = self.shape_kw(event)
        adjusted_kw = None if shape_kw is None else self.adjust(shape_kw, event)
        return None if adjusted_kw is None else adjusted_kw[event.slots].round(3)


def _as_it_is(shape_kw: Floats, event: Event) -> Floats:
    return shape_kw


def _ratio(shape_kw: Floats, event: Event, intervals: int) -> float | None:
    expected_kw = shape_kw[event.before_slots[-intervals:]].sum()
    # Not zero, since imports and exports that cancel leave a trace in floats.
    return float(event.before_kw[-intervals:].sum() / expected_kw) if expected_kw > 1e-8 else None


def _scaled(intervals: int, shape_kw: Floats, event: Event) -> Floats | None:
    ratio = _ratio(shape_kw, event, intervals)
    return None if ratio is None else shape_kw * ratio


def _capped(shape_kw: Floats, event: Event) -> Floats:
    ratio = _ratio(shape_kw, event, INTERVALS_BEFORE)
    return shape_kw if ratio is None else shape_kw * min(max(ratio, 1 - RATIO_CAP), 1 + RATIO_CAP)


def _shifted(shape_kw: Floats, event: Event) -> Floats:
    shift_kw = event.before_kw.mean() - shape_kw[event.before_slots].mean()
    # A quiet morning does not turn a load into an export.
    return np.asarray(np.maximum(shape_kw + shift_kw, np.minimum(shape_kw, 0)))


def _kept_kw(history: History, verdicts: Sequence[weekly.DayVerdict | reference.Verdict]) -> Floats | None:
    days = [verdict.day for verdict in verdicts if verdict.kept]
    return history.average_kw(days) if days else None


def _weekly_shape(history: History) -> ShapeOf:
    """Days with an event stay in the average, as they do in a settlement."""

    @cache
    def of_friday(friday: date) -> Floats | None:
        return _kept_kw(history, weekly.judge_week(history.load, friday, history.zone, history.setup.extra_holidays))

    return lambda event: of_friday(weekly.governing_friday(event.period.start, history.zone))


def _reference_shape(history: History) -> ShapeOf:
    setup = history.setup
    season = history.setup.figures.season
    hours = (setup.on_peak_hours[0], setup.on_peak_hours[1])
    site = reference.History(history.load, history.zone, hours, setup.event_days, setup.active_from)
    season_days = cache(season.days)

    @cache
    def of_lists(primary: tuple[date, ...], substitutes: tuple[date, ...]) -> Floats | None:
        share = Fraction(setup.figures.on_peak_percent) / 100
        return _kept_kw(history, reference.choose_days(site, primary, substitutes, share))

    @cache
    def ranked(year: int) -> tuple[Sequence[date], Sequence[date]] | None:
        try:
            return reference.rank_days(setup.cthi, year, season, setup.extra_holidays)
        except Refused:
            # Without readings from those summers, any lists would have led to the Alternate shape.
            usable = set(history.ordinary_days).intersection(season_days(year - 2) + season_days(year - 1))
            return ((), ()) if len(usable) < reference.PRIMARY_DAYS else None

    def shape_kw(event: Event) -> Floats | None:
        # Lists cannot have been published before the last of their days.
        published = setup.listed_days and max(setup.listed_days) < event.notice_day
        lists = (setup.primary_days, setup.substitute_days) if published else ranked(event.day.year)
        if lists is None:
            return None
        if (five_kw := of_lists(*map(tuple, lists))) is not None:
            return five_kw
        earlier = [day for day in season_days(event.day.year) if day < event.day]
        hottest = reference.hottest_first(setup.cthi, earlier, setup.extra_holidays)
        verdicts = reference.choose_alternate(site, hottest)
        # With notice the day before, the tariff can pick a day that had not ended. That would be hindsight.
        return None if any(verdict.day >= event.notice_day for verdict in verdicts) else _kept_kw(history, verdicts)

    return shape_kw


def _high_shape(history: History, kept: int, among: int, event: Event) -> Floats | None:
    """The `kept` days with the most energy in the event's hours, of the last `among` that ended before the notice."""
    days = history.recent(among, event.notice_day)
    if len(days) < among:
        return None
    return history.average_kw(sorted(days, key=lambda day: history.shapes_kw[day][event.slots].sum())[-kept:])


def hourly_kw(history: History, days: Sequence[date]) -> Floats:
    """24 values that the proposal form accepts: few enough to negotiate over, and none below zero."""
    return np.asarray(history.average_kw(days).reshape(24, 4).mean(axis=1).clip(min=0).round(1))


def _fixed_shape(history: History, event: Event) -> Floats | None:
    """Agreed on the eve of each calendar quarter, or once a new site has enough days, and held to its end."""
    eve = date(event.day.year, event.day.month - (event.day.month - 1) % 3, 1) - DAY
    days = history.recent(FIXED_DAYS, eve)
    if len(days) < FIXED_LEAST_DAYS:
        days = history.ordinary_between(eve - LOOK_BACK, event.notice_day)[:FIXED_LEAST_DAYS]
    return hourly_kw(history, days).repeat(4) if len(days) >= FIXED_LEAST_DAYS else None


def _forecast_method(history: History) -> Method:
    zone = history.zone
    days = forecast.Days.of(history.load, history.days[0], history.days[-1], zone, history.setup.extra_holidays)
    days.kw[[day in history.setup.event_days for day in history.days]] = np.nan

    @lru_cache(1)
    def made(day: date, known_until: int) -> forecast.Forecast | None:
        return forecast.of_day(days, day, known_until)

    def at_notice(event: Event) -> forecast.Forecast | None:
        return made(event.day, days.place_of(event.notice_day, slot_of(event.before.end, zone)))

    def shape_kw(event: Event) -> Floats | None:
        return found.kw if (found := at_notice(event)) else None

    def band_kw(event: Event) -> Band | None:
        return (found.low_kw[event.slots], found.high_kw[event.slots]) if (found := at_notice(event)) else None

    return Method(FORECAST, "Negawatt's forecast", shape_kw, _as_it_is, band_kw)


def methods_for(history: History) -> list[Method]:
    weekly_scaling = partial(_scaled, REFERENCE_INTERVALS)
    reference_scaling = partial(_scaled, INTERVALS_BEFORE)
    methods = [
        Method(WEEKLY, "Power Exchange weekly shape", _weekly_shape(history), weekly_scaling),
        Method(REFERENCE, "Dollars for Power reference shape", _reference_shape(history), reference_scaling),
        Method(FIXED, "Fixed (negotiated) shape", partial(_fixed_shape, history), _as_it_is),
    ]
    for code, title, kept, among in (("high-4-of-5", "High 4 of 5", 4, 5), ("10-of-10", "10 of 10", 10, 10)):
        shape_kw = partial(_high_shape, history, kept, among)
        methods += [
            Method(code, title, shape_kw, _as_it_is),
            Method(f"{code}-additive", f"{title}, additive", shape_kw, _shifted),
            Method(f"{code}-ratio", f"{title}, capped ratio", shape_kw, _capped),
        ]
    return [*methods, _forecast_method(history)]
