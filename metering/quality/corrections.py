"""An analyst's estimates and edits. Both are marked as estimates, and a measured reading supersedes them."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from django.db import transaction

from accounts import approvals, clock
from accounts.models import User
from common.amounts import number
from common.errors import Refused
from common.times import DAY, Period, at_clock, stamp
from metering.models import Channel, Meter
from metering.operations import meters
from metering.operations.merging import Plan
from metering.quality import estimation
from metering.queries import loads, service
from metering.series import MICRO, Series

LONGEST = 62 * DAY


def stored(meter: Meter, channel: str, period: Period, margin_days: int = 0) -> Series:
    """The readings at their own interval length, after checking that `period` is whole intervals of the past."""
    zone = meter.utility.zone
    source = meters.channel_of(meter, channel)
    if not period.start < period.end <= period.start + LONGEST:
        raise Refused(f"The end must be after the start, and within {LONGEST.days} days of it.", "end")
    if period.end > (now := clock.now()):
        raise Refused(f"Readings cannot be entered for the future. It is now {stamp(now, zone)}.", "end")
    days = period.days(zone)
    minutes = loads.stored_minutes(source, days[0], days[-1])
    for field, moment in (("start", period.start), ("end", period.end)):
        if (moment - at_clock(days[0], zone)).total_seconds() % (60 * minutes):
            raise Refused(
                f"This meter's readings are {minutes} minutes long, so choose a time at which one begins.", field
            )
    margin = margin_days * DAY
    return loads.channel_series(source, Period.of_days(days[0] - margin, days[-1] + margin, zone), minutes)


def propose_estimate(
    meter: Meter,
    *,
    start: datetime,
    end: datetime,
    method: str = "auto",
    replace: bool = False,
    channel: str = Channel.Kind.LOAD,
) -> estimation.Estimate:
    """Gaps are filled. Stored readings are estimated over only with `replace`."""
    period = Period(start, end)
    readings = service.only(stored(meter, channel, period, estimation.REACH.days), meter.service)
    if replace:
        readings = readings.where(
            (readings.starts_unix < start.timestamp()) | (readings.starts_unix >= end.timestamp())
        )
    return estimation.estimate(readings, period, method, meter.utility.zone, meter.utility.extra_holidays)


def _lock(meter: Meter) -> None:
    """Taken first, so that an estimate or an edit cannot land on a reading that arrives meanwhile."""
    Meter.objects.select_for_update(no_key=True).get(pk=meter.pk)


def _proposal(verb: str, meter: Meter, channel: str, new: Series, reason: str) -> approvals.Proposal:
    """Lists each interval that `new` has a value for, beside the reading that is stored."""
    zone = meter.utility.zone
    old = stored(meter, channel, new.period).window(new.period)
    unit = "kVArh" if channel == Channel.Kind.REACTIVE else "kWh"

    def energy(millionths: int) -> str:
        return f"{number(Fraction(int(millionths), MICRO), 6)} {unit}"

    details = []
    for place in np.flatnonzero(new.known):
        start = datetime.fromtimestamp(int(new.starts_unix[place]), zone)
        was = energy(old.values[place]) if old.known[place] else "no reading"
        details.append(f"{stamp(start, zone)}: {energy(new.values[place])} in place of {was}")
    count = "1 reading" if new.count == 1 else f"{new.count:,} readings"
    replaced = old.values[new.known & old.known]
    summary = (
        f"{verb} {count} of meter {meter.number} at {meter.site} ({Channel.Kind(channel).label}), "
        f"{new.period.describe(zone)}: {energy(sum(new.values[new.known].tolist()))} "
        f"in place of {energy(sum(replaced.tolist())) if replaced.size else 'none'}."
    )
    return approvals.Proposal(summary, details, reason=reason, about=meter)


def _describe_estimate(actor: User, meter: Meter, *, reason: str, channel: str, **span: Any) -> approvals.Proposal:
    _lock(meter)
    return _proposal("Estimate", meter, channel, propose_estimate(meter, channel=channel, **span).series, reason)


@approvals.second_person(approvals.Kind.READINGS, describe=_describe_estimate)
@transaction.atomic
def estimate(
    actor: User,
    meter: Meter,
    *,
    start: datetime,
    end: datetime,
    reason: str,
    method: str = "auto",
    replace: bool = False,
    channel: str = Channel.Kind.LOAD,
) -> Plan:
    _lock(meter)
    made = propose_estimate(meter, start=start, end=end, method=method, replace=replace, channel=channel)
    source = f"an estimate ({'; '.join(made.notes)})"
    return meters.store_readings(actor, meter, {channel: made.series}, source, reason=reason)[channel]


def _edited(meter: Meter, channel: str, start: datetime, end: datetime, values: Sequence[Decimal]) -> Series:
    """Those of `values` that differ from what is stored, marked as estimates."""
    period = Period(start, end)
    old = stored(meter, channel, period).window(period)
    if len(values) != len(old):
        raise Refused(
            f"There are {len(old)} intervals of {old.interval_minutes} minutes, and {len(values)} values.",
            "values",
        )
    entered = np.array([int(value * MICRO) for value in values], np.int64)
    new = Series.of(start, old.interval_minutes, entered, ~old.known | (entered != old.values))
    if not new.count:
        raise Refused("These values are the same as the stored ones.", "values")
    new.estimated[:] = new.known
    return new


def _describe_edit(actor: User, meter: Meter, *, reason: str, channel: str, **entered: Any) -> approvals.Proposal:
    _lock(meter)
    return _proposal("Edit", meter, channel, _edited(meter, channel, **entered), reason)


@approvals.second_person(approvals.Kind.READINGS, describe=_describe_edit)
@transaction.atomic
def edit(
    actor: User,
    meter: Meter,
    *,
    start: datetime,
    end: datetime,
    values: Sequence[Decimal],
    reason: str,
    channel: str = Channel.Kind.LOAD,
) -> Plan:
    """`values` is the energy of each interval. Those equal to what is stored stay as they are."""
    _lock(meter)
    new = _edited(meter, channel, start, end, values)
    return meters.store_readings(actor, meter, {channel: new}, "values entered by hand", reason=reason)[channel]
