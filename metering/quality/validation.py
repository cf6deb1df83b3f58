"""Readings that are probably not what the site used. docs/meter-data.md gives each test and its threshold."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from common.amounts import number
from common.times import Period
from metering.series import MICRO, Flags, Integers, Series, runs

ZEROS_MINUTES = 60
ONE_VALUE_MINUTES = 6 * 60
# The meter-data trade's usual spike test: the day's highest reading exceeds its third highest by 180%.
SPIKE_OVER_THIRD_HIGHEST = 2.8
SPIKE_OVER_USUAL_PEAK = 1.5
LARGEST_PLAUSIBLE_KW = 3_000_000


@dataclass(frozen=True)
class Suspicion:
    kind: Literal["spike", "zeros", "one_value", "unit"]
    period: Period
    detail: str
    # False where the meter does this all the time, so that holding money for it would tell nobody anything.
    blocks: bool = True


def _kw(series: Series, micros: float) -> str:
    return f"{number(Fraction(round(micros) * 60, series.interval_minutes * MICRO))} kW"


def _hours(period: Period) -> str:
    hours = number(Fraction(period.minutes, 60), 2)
    return "an hour" if hours == "1" else f"{hours} hours"


def _measured(series: Series) -> Flags:
    return series.known & ~series.estimated


def _by_day(series: Series, values: Integers) -> Integers:
    """A row for each 24 hours, the last one padded with zeros."""
    per_day = 24 * 60 // series.interval_minutes
    return np.pad(values, (0, -len(values) % per_day)).reshape(-1, per_day)


def spikes(series: Series) -> list[Suspicion]:
    """Far above the rest of its day, and well above what the meter reaches on other days."""
    sizes = np.abs(np.where(_measured(series), series.values, 0))
    days = _by_day(series, sizes)
    third_highest = np.partition(days, -3, axis=1)[:, -3]
    if not third_highest.any():
        return []
    usual_peak = float(np.quantile(third_highest[third_highest > 0], 0.95))
    limits = np.maximum(third_highest * SPIKE_OVER_THIRD_HIGHEST, usual_peak * SPIKE_OVER_USUAL_PEAK)
    return [
        Suspicion(
            "spike",
            series.span(first, stop),
            f"It reaches {_kw(series, sizes[first:stop].max())}; this meter's usual peak is {_kw(series, usual_peak)}.",
        )
        for first, stop in runs((days > limits[:, None]).ravel()[: len(series)])
    ]


def _long_runs(flags: Flags, least: int) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [(first, stop) for first, stop in edges[edges[:, 1] - edges[:, 0] >= least].tolist()]


def zero_runs(series: Series) -> list[Suspicion]:
    found = _long_runs(_measured(series) & (series.values == 0), max(2, ZEROS_MINUTES // series.interval_minutes))
    days = series.count * series.interval_minutes / (24 * 60)
    is_habit = len(found) >= max(3, days / 4)
    spans = [series.span(first, stop) for first, stop in found]
    return [Suspicion("zeros", span, f"The meter reads zero for {_hours(span)}.", not is_habit) for span in spans]


def one_value_runs(series: Series) -> list[Suspicion]:
    usable = _measured(series) & (series.values != 0)
    repeats = usable[1:] & usable[:-1] & (series.values[1:] == series.values[:-1])
    found = [(first, stop + 1) for first, stop in _long_runs(repeats, ONE_VALUE_MINUTES // series.interval_minutes - 1)]
    # A meter that sticks for weeks fills its own history, so habit is judged by how seldom the value ever changes.
    changes = int((usable[1:] & usable[:-1]).sum() - repeats.sum())
    is_habit = changes * series.interval_minutes < 24 * 60
    return [
        Suspicion(
            "one_value",
            series.span(first, stop),
            f"It stays at {_kw(series, series.values[first])} for {_hours(series.span(first, stop))}.",
            not is_habit,
        )
        for first, stop in found
    ]


def suspicions(series: Series) -> list[Suspicion]:
    """Give this some weeks around the readings in question, since each test compares with the meter's habits."""
    return sorted([*spikes(series), *zero_runs(series), *one_value_runs(series)], key=lambda each: each.period)


def _daily_peaks(series: Series) -> Integers:
    """Of the days that are at least half there. The third highest reading stands for the peak, to pass over spikes."""
    measured = _measured(series)
    peaks = np.partition(_by_day(series, np.abs(np.where(measured, series.values, 0))), -3, axis=1)[:, -3]
    half_there = _by_day(series, measured.astype(np.int64)).mean(axis=1) >= 0.5
    return np.asarray(peaks[half_there & (peaks > 0)])


def wrong_unit(new: Series, history: Series) -> Suspicion | None:
    """The days of `new` lie far above or far below what the meter has shown in `history`."""
    if (new.values > LARGEST_PLAUSIBLE_KW * MICRO * new.interval_minutes // 60).sum() > new.count / 2:
        return Suspicion("unit", new.period, f"The load is above {LARGEST_PLAUSIBLE_KW:,} kW. Was Wh read as kWh?")
    new_peaks, old_peaks = _daily_peaks(new), _daily_peaks(history)
    if not len(old_peaks):
        return None
    if not len(new_peaks):
        # Part of a day may well be an idle part, or a reduction, so only a factor of hundreds tells anything.
        new_peaks = np.abs(new.values[_measured(new) & (new.values != 0)])
        margin = 100.0
    else:
        # Less than a week may have shown only working days, or only idle ones.
        margin = 2.5 if len(old_peaks) >= 7 else 100.0
    if not len(new_peaks):
        return None
    ratio = float(np.median(new_peaks) / np.median(old_peaks))
    # A whole week should reach the meter's busy days. A shorter file need only reach its idlest.
    expected = np.median(old_peaks) if len(_daily_peaks(new)) >= 7 else old_peaks.min()
    if np.median(new_peaks) > margin * np.quantile(old_peaks, 0.9):
        size = f"{ratio:,.1f} times"
        guess = "Wh read as kWh" if ratio > 200 else "kW read as kWh"
    elif new_peaks.max() * margin < expected:
        size = f"1/{1 / ratio:,.1f} of"
        guess = "MWh read as kWh" if ratio < 1 / 200 else "kWh read as kW"
    else:
        return None
    return Suspicion("unit", new.period, f"These readings are about {size} the meter's others. Was {guess}?")
