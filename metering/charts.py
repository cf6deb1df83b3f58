"""Charts of stored or uploaded series."""

from datetime import tzinfo
from typing import Any

import numpy as np

from common.times import DAY, Period, from_unix
from metering.series import INTERVALS_MINUTES, MICRO, Series

MOST_POINTS = 9000


def _floats(series: Series, is_energy: bool) -> list[float | None]:
    scale = (60 / series.interval_minutes if is_energy else 1) / MICRO
    values = np.round(series.values * scale, 3).tolist()
    return [value if known else None for value, known in zip(values, series.known.tolist(), strict=True)]


def _whole_days(series: Series, zone: tzinfo) -> Period:
    return Period.of_days(
        series.start.astimezone(zone).date(), (series.period.end - series.step).astimezone(zone).date(), zone
    )


def timeline(
    title: str, unit: str, named: dict[str, Series], zone: tzinfo, *, is_energy: bool = True
) -> dict[str, Any]:
    """A chart to zoom in on. Energy is drawn as average power. A long span shows the peak of each stretch."""
    first = next(iter(named.values()))
    stride = -(-len(first) // MOST_POINTS)
    if stride > 1:
        fitting = [each // first.interval_minutes for each in INTERVALS_MINUTES if each % first.interval_minutes == 0]
        stride = next((each for each in fitting if each >= stride), stride)
        title = f"{title} (the peak of each {stride * first.interval_minutes:,} minutes)"
    lines = []
    for (name, series), look in zip(named.items(), ("actual", "other", "baseline"), strict=False):
        lines.append({"name": name, "look": look, "values": _floats(_peaks(series, stride), is_energy)})
        if series.estimated.any():
            estimates = _peaks(series.where(series.estimated), stride)
            lines.append({"name": f"{name}, estimated", "look": "estimate", "values": _floats(estimates, is_energy)})
    starts = first.starts_unix[::stride].tolist()
    return {
        "kind": "timeline",
        "title": title,
        "unit": unit,
        "lines": lines,
        **_time_axis([*starts, starts[-1] + 60 * stride * first.interval_minutes], zone),
    }


def _peaks(series: Series, stride: int) -> Series:
    if stride == 1:
        return series
    places = np.arange(0, len(series), stride)
    peaks = np.maximum.reduceat(np.where(series.known, series.values, -np.iinfo(np.int64).max), places)
    return Series.of(series.start, series.interval_minutes, peaks, np.logical_or.reduceat(series.known, places))


def _time_axis(starts_unix: list[int], zone: tzinfo) -> dict[str, list[Any]]:
    """The axis is the local clock. The two autumn hours of one name share its width, so the line never runs back."""
    places = []
    labels = []
    for second in starts_unix:
        local = from_unix(second).astimezone(zone)
        wall_ms = (second + (local.utcoffset() or 0 * DAY).total_seconds()) * 1000
        if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset():
            wall_ms += local.fold * 1_800_000 - wall_ms % 3_600_000 / 2
        places.append(int(wall_ms))
        labels.append(f"{local:%Y-%m-%d %H:%M %Z}")
    return {"x": places, "labels": labels}


def heat_map(series: Series, zone: tzinfo) -> dict[str, Any]:
    """Average kW by day and clock hour. An hour with a gap is blank, and of two autumn hours the first is shown."""
    period = _whole_days(series, zone)
    hours = series.summed(60, period)
    days = period.days(zone)
    cells: list[list[float | None]] = [[None] * len(days) for _ in range(24)]
    for start, kw in zip(period.starts(hours.step), _floats(hours, True), strict=True):
        local = start.astimezone(zone)
        if not local.fold:
            cells[local.hour][(local.date() - days[0]).days] = kw
    title = "Average load by day and hour"
    return {"kind": "heat", "title": title, "unit": "kW", "days": [day.isoformat() for day in days], "cells": cells}
