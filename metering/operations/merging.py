"""Laying new readings over stored ones. A gap in the new ones keeps what is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from math import lcm

import numpy as np

from common.times import DAY, Period, at_clock
from metering.models import Channel
from metering.operations import storage
from metering.operations.storage import StoredDay
from metering.series import Flags, Series


@dataclass
class Plan:
    """The new versions that storing a series would write, and how many intervals it would touch."""

    days: list[StoredDay] = field(default_factory=list)
    added: int = 0
    replaced: int = 0
    replaced_estimates: int = 0
    unchanged: int = 0
    replaced_days: list[date] = field(default_factory=list)
    coarsened_days: list[date] = field(default_factory=list)

    @property
    def period(self) -> Period:
        return Period(self.days[0].series.start, self.days[-1].series.period.end)


def total(plans: Sequence[Plan]) -> Plan:
    """What several plans would change, to tell the user. It has no days to write."""
    return Plan(
        added=sum(each.added for each in plans),
        replaced=sum(each.replaced for each in plans),
        replaced_estimates=sum(each.replaced_estimates for each in plans),
        unchanged=sum(each.unchanged for each in plans),
        replaced_days=[day for each in plans for day in each.replaced_days],
        coarsened_days=[day for each in plans for day in each.coarsened_days],
    )


def plan(channel: Channel, incoming: Series, *, keep_measured: bool = False) -> Plan:
    """With `keep_measured`, an estimate in `incoming` does not replace a measured reading."""
    zone = channel.utility.zone
    days = incoming.period.days(zone)
    stored = {each.day: each for each in storage.read_days(channel, days[0], days[-1])} if channel.pk else {}
    result = Plan()
    midnights = [at_clock(day, zone) for day in (*days, days[-1] + DAY)]
    for day, (start, end) in zip(days, pairwise(midnights), strict=True):
        new = incoming.window(Period(start, end))
        if keep_measured and day in stored and new.estimated.any():
            old = stored[day].series
            measured = _minutes_known(old.where(~old.estimated)).reshape(len(new), -1).any(axis=1)
            new = new.where(~(new.estimated & measured))
        if not (count := int(np.count_nonzero(new.known))):
            continue
        if day not in stored:
            result.added += count
            result.days.append(StoredDay(day, 1, new))
        elif merged := _merge(result, day, stored[day].series, new):
            result.days.append(StoredDay(day, stored[day].version + 1, merged))
    return result


def _minutes_known(series: Series) -> Flags:
    return np.repeat(series.known, series.interval_minutes)


def _merge(result: Plan, day: date, old: Series, new: Series) -> Series | None:
    """The day's next version, or None if it would be the same. Days of two interval lengths meet at a common one."""
    minutes = lcm(old.interval_minutes, new.interval_minutes)
    before = old.summed(minutes, old.period)
    after = new.summed(minutes, new.period)
    both = before.known & after.known
    differs = both & ((before.values != after.values) | (before.estimated != after.estimated))
    added = after.known & ~before.known
    result.added += int(added.sum())
    result.replaced += int((differs & ~before.estimated).sum())
    result.replaced_estimates += int((differs & before.estimated).sum())
    result.unchanged += int((both & ~differs).sum())
    if differs.any():
        result.replaced_days.append(day)

    covers_all = not (_minutes_known(old) & ~_minutes_known(new)).any()
    if not (differs.any() or added.any() or (covers_all and new.interval_minutes < old.interval_minutes)):
        return None
    merged = new if covers_all else before.overlaid([after])
    if merged.interval_minutes > old.interval_minutes:
        result.coarsened_days.append(day)
    return merged
