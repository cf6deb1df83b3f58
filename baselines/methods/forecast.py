"""A site's load on a coming day, with a band, from what is known at one moment. It never settles money.

A Gaussian process over past days. Two days are alike if their load up to that moment was alike, if they are the same
weekday, and if they are close in time. docs/forecast.md has the method and its measured error.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np
from numpy.typing import NDArray

from baselines.methods.shapes import SLOTS, slot_of
from common.amounts import counted
from common.times import DAY, Period
from metering.calendars import is_business_day
from metering.series import MICRO, Series

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

BAND = 0.8
# Days of the other kind show what the site does when it is idle, as on a holiday that nobody entered.
LIKE_DAYS, OTHER_DAYS = 110, 30
LEAST_DAYS = 10
# It holds enough like days for a business day, with some to spare for events and gaps.
LOOK_BACK = 180 * DAY
# With little history nothing is known of the error, so the band is at least this share of the load either way.
SIMPLE_MARGIN = 0.2
NEARNESS_DAYS = 30
NOISE = 0.3
# A level that no past day has shown is expected to hold in part, and to fade over these many quarter hours.
PERSISTENCE, FADING_SLOTS = 0.6, 32
# Each stretch before the moment, in quarter hours back: its far end, its near end, and the length of its blocks.
_STRETCHES = ((4, 0, 1), (16, 0, 2), (48, 0, 4), (96, 48, 4))
_HISTORY_SLOTS = 96


@dataclass(frozen=True)
class Days:
    """A site's ordinary load, with a row for each date from `first` and a column for each quarter hour of the clock.

    A gap, or load in an event, is NaN.
    """

    first: date
    kw: Floats
    is_business: NDArray[np.bool_]

    @classmethod
    def of(cls, load: Series, first: date, last: date, zone: tzinfo, holidays: Collection[date] = ()) -> "Days":
        """`load` is in quarter hours. `last` is the last day to be forecast."""
        count = (last - first).days + 1
        kw = np.full((count, SLOTS), np.nan)
        all_kw = np.where(load.known, load.values * (4 / MICRO), np.nan)
        for row in range(count):
            period = Period.of_day(first + row * DAY, zone)
            places = np.arange(load.index(period.start), load.index(period.end))
            is_inside = (places >= 0) & (places < len(load))
            is_usual = len(places) == SLOTS
            slots = np.arange(SLOTS) if is_usual else np.array([slot_of(start, zone) for start in period.starts()])
            kw[row, slots[is_inside]] = all_kw[places[is_inside]]
        return cls(first, kw, np.array([is_business_day(first + row * DAY, holidays) for row in range(count)]))

    def place_of(self, day: date, slot: int = 0) -> int:
        """In quarter hours of the clock from the start of the first day."""
        return (day - self.first).days * SLOTS + slot


@dataclass(frozen=True)
class Forecast:
    """A value for each quarter hour of the clock. The band is meant to hold `BAND` of the outcomes."""

    kw: Floats
    low_kw: Floats
    high_kw: Floats
    # What it rests on, in words.
    basis: str
    is_simple: bool


def of_day(days: Days, day: date, known_until: int) -> Forecast | None:
    """From the readings before the place `known_until`. None if there is not one."""
    row = (day - days.first).days
    known_kw = days.kw.ravel()[: max(known_until, 0)]
    is_whole = ~np.isnan(days.kw[: min(row, len(known_kw) // SLOTS)].sum(axis=1))
    is_like = days.is_business[: len(is_whole)] == days.is_business[row]
    like = np.flatnonzero(is_whole & is_like)[-LIKE_DAYS:]
    others = np.flatnonzero(is_whole & ~is_like)[-OTHER_DAYS:]
    if len(like) < LEAST_DAYS:
        return _simple(days, like, others, known_kw)
    # Readings come late, so the moment that counts is that of the last one.
    last = int(np.flatnonzero(~np.isnan(known_kw))[-1])
    return _learned(days, row, like, others, known_kw[: last + 1])


def _simple(days: Days, like: Rows, others: Rows, known_kw: Floats) -> Forecast | None:
    readings_kw = known_kw[~np.isnan(known_kw)]
    if len(like):
        past_kw, what = days.kw[like], f"the average of {counted(len(like), 'like day')}"
    elif len(others):
        past_kw, what = days.kw[others], f"the average of {counted(len(others), 'day')}, none of them a like one"
    elif len(readings_kw):
        past_kw, what = np.full((1, SLOTS), readings_kw[-4:].mean()), "its latest readings, held level"
    else:
        return None
    kw = past_kw.mean(axis=0)
    margin_kw = SIMPLE_MARGIN * np.abs(kw)
    low_kw = np.minimum(past_kw.min(axis=0), kw - margin_kw)
    high_kw = np.maximum(past_kw.max(axis=0), kw + margin_kw)
    return Forecast(kw, low_kw, high_kw, f"{what}, since the site has little history", is_simple=True)


def _learned(days: Days, row: int, like: Rows, others: Rows, known_kw: Floats) -> Forecast:
    rows = np.concatenate([like, others, [row]])
    before_kw = _load_before(known_kw, row - rows)
    kernel = _kernel(days, rows, before_kw)

    # What the process learns is each day's departure from the usual shape, less the part that a level explains.
    lead_slots = np.maximum(row * SLOTS + np.arange(SLOTS) - len(known_kw), 0)
    level_kw = before_kw[:, -8:].mean(axis=1)
    level_kw -= level_kw[: len(like)].mean()
    prior_kw = days.kw[like].mean(axis=0) + np.outer(level_kw, PERSISTENCE * np.exp(-lead_slots / FADING_SLOTS))
    inverse = np.linalg.inv(kernel[:-1, :-1] + NOISE * np.eye(len(rows) - 1))
    weights = inverse @ (days.kw[rows[:-1]] - prior_kw[:-1])
    kw = prior_kw[-1] + kernel[-1, :-1] @ weights

    # The error that each like day would have had, had it been left out. The nearer days say more of today's.
    errors_kw = (weights / np.diag(inverse)[:, None])[: len(like)][-60:]
    ranked_kw = np.sort(errors_kw, axis=0)
    outside = max(round((len(errors_kw) + 1) * (1 - BAND) / 2) - 1, 0)
    low_kw = kw + np.minimum(ranked_kw[outside], 0)
    high_kw = kw + np.maximum(ranked_kw[-1 - outside], 0)
    # A site that has never exported will not be forecast to.
    floor_kw = min(float(days.kw[rows[:-1]].min()), 0)
    kw, low_kw, high_kw = (np.maximum(each, floor_kw) for each in (kw, low_kw, high_kw))
    return Forecast(kw, low_kw, high_kw, f"{counted(len(like), 'like day')} and its latest readings", is_simple=False)


def _load_before(known_kw: Floats, days_earlier: Rows) -> Floats:
    """For each day, the load of the 24 hours up to the same moment of it. A gap takes the other days' average."""
    places = len(known_kw) - days_earlier[:, None] * SLOTS + np.arange(-_HISTORY_SLOTS, 0)
    kw = np.where(places >= 0, known_kw[places.clip(min=0)], np.nan)
    is_known = ~np.isnan(kw)
    usual_kw = np.nansum(kw, axis=0) / is_known.sum(axis=0).clip(min=1)
    # What the day to be forecast lacks cannot tell the others apart.
    return np.where(is_known & is_known[-1], kw, usual_kw)


def _likeness(before_kw: Floats, far: int, near: int, block: int) -> tuple[Floats, Floats]:
    """Over one stretch: the products of the days' departures from the usual, and the distances between the days."""
    stretch_kw = before_kw[:, _HISTORY_SLOTS - far : _HISTORY_SLOTS - near]
    blocks_kw = stretch_kw.reshape(len(before_kw), -1, block).mean(axis=2)
    blocks_kw -= blocks_kw.mean(axis=0)
    products = blocks_kw @ blocks_kw.T
    products /= max(float(np.diag(products).mean()), 1e-9)
    squares = np.diag(products)
    return products, np.sqrt((squares[:, None] + squares - 2 * products).clip(min=0))


def _kernel(days: Days, rows: Rows, before_kw: Floats) -> Floats:
    last_hour, last_hours, half_day, day_before = (_likeness(before_kw, *stretch) for stretch in _STRETCHES)
    hours_alike = np.exp(-last_hours[1])
    half_day_alike = np.exp(-half_day[1])
    is_business = days.is_business[rows]
    weekdays = np.where(is_business, rows % 7, -1 - rows % 7)
    same_weekday = weekdays[:, None] == weekdays
    same_kind = is_business[:, None] == is_business
    nearness = np.exp(np.abs(rows[:, None] - rows) / -NEARNESS_DAYS)
    return np.asarray(
        last_hour[0] * (0.7 + 0.3 * half_day_alike)
        + 0.1 * (last_hours[0] + half_day[0] + half_day_alike + np.exp(-day_before[1]))
        + 0.05 * day_before[0]
        + same_weekday * (0.1 + 0.3 * hours_alike + 0.05 * nearness)
        + same_kind * (0.2 + 0.2 * hours_alike)
        + nearness * (0.15 + 0.15 * hours_alike + 0.35 * half_day_alike)
    )
