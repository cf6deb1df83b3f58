"""Interval data in memory: exact integers on a regular grid, with gaps and estimates marked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray

from common.errors import Refused
from common.times import Period, from_unix, stamp, unix

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

MICRO = 1_000_000
INTERVALS_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)


class MissingData(Refused):
    """A calculation lacks a reading or a price that it needs."""

    def __init__(self, message: str, gaps: Sequence[Period]) -> None:
        super().__init__(message)
        self.gaps = gaps


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The `[first, stop)` indexes of each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def exact_sum(values: Integers) -> int:
    """A sum that cannot overflow: the high and low halves of the values are added apart."""
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


@dataclass(frozen=True, eq=False)
class Series:
    """One value per interval, in millionths of a kWh, a kVArh or a $/MWh.

    Where `known` is false the interval is a gap and its value is a placeholder of zero, so whatever turns values
    into money calls `require` first.
    """

    start: datetime
    interval_minutes: int
    values: Integers
    known: Flags
    estimated: Flags

    @classmethod
    def of(cls, start: datetime, interval_minutes: int, values: Integers, known: Flags | None = None) -> "Series":
        known = np.ones(len(values), bool) if known is None else known
        return cls(from_unix(unix(start)), interval_minutes, np.where(known, values, 0), known, np.zeros_like(known))

    @classmethod
    def unknown(cls, period: Period, interval_minutes: int) -> "Series":
        count = period.minutes // interval_minutes
        return cls.of(period.start, interval_minutes, np.zeros(count, np.int64), np.zeros(count, bool))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.interval_minutes)

    @property
    def period(self) -> Period:
        return self.span(0, len(self))

    @property
    def count(self) -> int:
        return int(self.known.sum())

    @property
    def starts_unix(self) -> Integers:
        return unix(self.start) + np.arange(len(self), dtype=np.int64) * (60 * self.interval_minutes)

    def span(self, first: int, stop: int) -> Period:
        return Period(self.start + first * self.step, self.start + stop * self.step)

    def index(self, moment: datetime) -> int:
        """The place of the interval that starts at `moment`, which may lie outside the series."""
        index, rest = divmod(moment - self.start, self.step)
        if rest:
            raise Refused(
                f"The {self.interval_minutes}-minute intervals are not aligned with the clock: "
                f"one starts at {self.start.isoformat()}, so none starts at {moment.isoformat()}."
            )
        return index

    def window(self, period: Period) -> "Series":
        """Exactly `period`. What lies outside this series is a gap."""
        first, stop = self.index(period.start), self.index(period.end)
        if first >= 0 and stop <= len(self):
            part = slice(first, stop)
            return Series(
                period.start, self.interval_minutes, self.values[part], self.known[part], self.estimated[part]
            )
        return Series.unknown(period, self.interval_minutes).overlaid([self])

    def overlaid(self, others: Iterable["Series"]) -> "Series":
        """This series with the known values of `others`, which share its grid, laid over it."""
        values = self.values.copy()
        known = self.known.copy()
        estimated = self.estimated.copy()
        for other in others:
            offset = self.index(other.start)
            first = max(offset, 0)
            stop = min(offset + len(other), len(self))
            if first < stop:
                source = slice(first - offset, stop - offset)
                given = other.known[source]
                np.copyto(values[first:stop], other.values[source], where=given)
                np.copyto(estimated[first:stop], other.estimated[source], where=given)
                known[first:stop] |= given
        return Series(self.start, self.interval_minutes, values, known, estimated)

    def where(self, keep: Flags) -> "Series":
        """The series with a gap wherever `keep` is false."""
        return replace(
            self, values=np.where(keep, self.values, 0), known=self.known & keep, estimated=self.estimated & keep
        )

    def summed(self, minutes: int, period: Period) -> "Series":
        """The energy of each `minutes` block of `period`. A block with a gap in it is a gap."""
        if minutes % self.interval_minutes:
            raise Refused(
                f"The readings are {self.interval_minutes} minutes long, and this needs {minutes}-minute energy. "
                f"Supply readings of {minutes} minutes, or shorter ones that add up to that."
            )
        part = self.window(period)
        if minutes == self.interval_minutes:
            return part
        shape = (-1, minutes // self.interval_minutes)
        values = part.values.reshape(shape).sum(axis=1)
        estimated = part.estimated.reshape(shape).any(axis=1)
        whole = Series(period.start, minutes, values, np.ones(len(values), bool), np.asarray(estimated))
        return whole.where(np.asarray(part.known.reshape(shape).all(axis=1)))

    def spread(self, minutes: int) -> "Series":
        """Each value shared evenly over shorter intervals, to the millionth and with no change to its sum."""
        count = self.interval_minutes // minutes
        values = ((self.values[:, None] + np.arange(count)) // count).ravel()
        return Series(self.start, minutes, values, np.repeat(self.known, count), np.repeat(self.estimated, count))

    def hourly_means(self, period: Period) -> "Series":
        """For prices: the mean of each hour of `period`, to the nearest millionth."""
        sums = self.summed(60, period)
        count = 60 // self.interval_minutes
        return replace(sums, values=np.sign(sums.values) * ((2 * np.abs(sums.values) + count) // (2 * count)))

    def __neg__(self) -> "Series":
        return replace(self, values=-self.values)

    def periods(self, flags: Flags) -> list[Period]:
        return [self.span(first, stop) for first, stop in runs(flags)]

    def gaps(self) -> list[Period]:
        return self.periods(~self.known)

    def require(self, name: str, zone: tzinfo) -> "Series":
        """The series itself, if it has no gap."""
        if self.known.all():
            return self
        gaps = self.gaps()
        more = f", and {len(gaps) - 1} more after it" if len(gaps) > 1 else ""
        first = f"from {stamp(gaps[0].start, zone)} to {stamp(gaps[0].end, zone)}"
        raise MissingData(f"The {name} series has a gap {first}{more}.", gaps)

    def total(self) -> Fraction:
        """The sum of what is known, in whole units."""
        return Fraction(exact_sum(self.values), MICRO)

    def demands_kw(self) -> list[Fraction]:
        """The average kW of each interval."""
        return [Fraction(value * 60, MICRO * self.interval_minutes) for value in self.values.tolist()]

    def kw_or_none(self) -> list[Fraction | None]:
        """The same, with None in a gap."""
        return [kw if known else None for kw, known in zip(self.demands_kw(), self.known.tolist(), strict=True)]

    def peak_kw(self) -> Fraction:
        """Of a series that has a reading."""
        return Fraction(int(self.values[self.known].max()) * 60, MICRO * self.interval_minutes)


def add(parts: Sequence[Series]) -> Series:
    """The sum of several meters, on the finest grid that they share. A gap in one is a gap in the sum."""
    if len(parts) == 1:
        return parts[0]
    minutes = lcm(*(part.interval_minutes for part in parts))
    step = timedelta(minutes=minutes)
    span = Period.spanning([part.period for part in parts])
    anchor = next((part.start for part in parts if part.interval_minutes == minutes), from_unix(0))
    period = Period(anchor + (span.start - anchor) // step * step, anchor - (anchor - span.end) // step * step)
    blocks = [part.summed(minutes, period) for part in parts]
    known = np.logical_and.reduce([block.known for block in blocks])
    estimated = np.logical_or.reduce([block.estimated for block in blocks])
    values = np.add.reduce([block.values for block in blocks])
    return Series(period.start, minutes, values, known, estimated).where(known)
