"""A number names one meter at a time. This finds the meter that each reading of a number belongs to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from django.db.models import Q, QuerySet, Value
from django.db.models.functions import Upper

from accounts.changes import ALL_TIME
from common.times import MINUTE, Period
from metering.models import ChannelDay, Meter
from metering.operations import storage
from metering.queries import service
from metering.series import Series


def holders(utility_id: int, number: str) -> QuerySet[Meter]:
    """Every meter that has had the number, earliest first."""
    rows = Meter.objects.filter(utility=utility_id, number__iexact=number).select_related("utility", "site")
    return rows.order_by(Meter.BY_START)


def lock_holders(meters: Iterable[Meter]) -> None:
    """Keep these meters, and all others of their numbers, from changing until the transaction ends."""
    meters = list(meters)
    rows = Meter.objects.alias(upper_number=Upper("number")).filter(
        utility__in={meter.utility_id for meter in meters},
        upper_number__in=[Upper(Value(meter.number)) for meter in meters],
    )
    list(rows.order_by("pk").select_for_update(no_key=True).values_list("pk"))


def _same_device(meter: Meter, of_number: Sequence[Meter]) -> list[Meter]:
    """The meter itself, as each customer of its site has had it."""
    runs: list[list[Meter]] = []
    for each in of_number:
        if runs and each.replaces_id == runs[-1][-1].pk and each.site_id != runs[-1][-1].site_id:
            runs[-1].append(each)
        else:
            runs.append([each])
    return next(run for run in runs if meter in run)


def share_out(meter: Meter, readings: Mapping[str, Series], *, by_number: bool) -> dict[Meter, dict[str, Series]]:
    """Divide readings among the meters of a number, or if they were sent to one meter, among its site's customers.

    A reading of a time when none was in service stays with the meter before, where it counts for nothing.
    """
    meters = list(holders(meter.utility_id, meter.number))
    if not by_number:
        meters = _same_device(meter, meters)
    if len(meters) == 1:
        return {meters[0]: dict(readings)}
    edges = [ALL_TIME.start, *(each.service.start for each in meters[1:]), ALL_TIME.end]
    shares: dict[Meter, dict[str, Series]] = defaultdict(dict)
    for each, start, end in zip(meters, edges, edges[1:], strict=False):
        for kind, series in readings.items():
            if part := service.cut(series, Period(start, end)):
                shares[each][kind] = part
    return dict(shares)


def strays(meter: Meter, period: Period) -> dict[str, list[Series]]:
    """By kind of channel, the readings of `period` that are this meter's but are stored on another of its number.

    They are given a day at a time, in the order in which they were stored.
    """
    of_number = list(holders(meter.utility_id, meter.number))
    if len(of_number) == 1:
        return {}
    zone = meter.utility.zone
    days = (period.start.astimezone(zone).date(), (period.end - MINUTE).astimezone(zone).date())
    follows = Q(channel__meter__in=_same_device(meter, of_number)) | Q(batch__upload__by_number=True)
    versions = ChannelDay.objects.filter(follows, channel__meter__in=of_number, day__range=days)
    latest = versions.order_by("channel_id", "day", "-version").distinct("channel_id", "day")
    rows = sorted(latest.select_related("channel").defer("micros", "estimated"), key=lambda row: row.batch_id)
    found: dict[str, list[Series]] = defaultdict(list)
    begun: set[tuple[str, date]] = set()
    for row in rows:
        kind = row.channel.kind
        if row.channel.meter_id != meter.pk:
            begun.add((kind, row.day))
        # The meter's own version of a day is given too where it is the later one, so that it stands.
        if (kind, row.day) in begun:
            [stored] = storage.read_days(row.channel, row.day, row.day, row.batch_id)
            if part := service.cut(stored.series, period):
                found[kind].append(part)
    return dict(found)
