"""Reading stored load: of a channel, a meter or a whole site."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from math import lcm

import numpy as np
from django.db.models import Max, Min, OuterRef, Subquery, Value
from django.db.models.functions import Coalesce

from accounts.changes import ALL_TIME
from accounts.models import Site
from common.times import MINUTE, Period, at_clock
from metering.models import Channel, ChannelDay, Meter
from metering.operations import storage
from metering.queries import service
from metering.series import Flags, Series, add


def _dates(period: Period, zone: tzinfo) -> tuple[date, date]:
    return period.start.astimezone(zone).date(), (period.end - MINUTE).astimezone(zone).date()


def _assemble(days: Iterable[Series], period: Period, minutes: int) -> Series:
    """Energy in `minutes` blocks. A day that is stored too coarsely for that is a gap."""
    usable = [day for day in days if minutes % day.interval_minutes == 0]
    blocks = [day if day.interval_minutes == minutes else day.summed(minutes, day.period) for day in usable]
    return Series.unknown(period, minutes).overlaid(blocks)


def channel_series(channel: Channel, period: Period, minutes: int = 15, up_to_batch: int | None = None) -> Series:
    stored = storage.read_days(channel, *_dates(period, channel.utility.zone), up_to_batch) if channel.pk else []
    return _assemble((each.series for each in stored), period, minutes)


def stored_minutes(channel: Channel, first: date, last: date) -> int:
    """The shortest interval in which all of these days can be shown, or else that of the channel's latest day."""
    if not channel.pk:
        return 15
    current = channel.days.filter(day__range=(first, last)).order_by("day", "-version").distinct("day")
    latest = channel.days.order_by("-day", "-version").values_list("interval_minutes", flat=True)[:1]
    return lcm(*(set(current.values_list("interval_minutes", flat=True)) or set(latest) or {15}))


def stored_dates(meter: Meter, *, in_service: bool = False) -> tuple[date, date] | None:
    days = ChannelDay.objects.filter(channel__meter=meter, channel__kind=Channel.Kind.LOAD)
    if in_service:
        days = days.filter(day__range=(meter.first_date or date.min, meter.last_date or date.max))
    found = days.aggregate(first=Min("day"), last=Max("day"))
    return (found["first"], found["last"]) if found["first"] else None


def _within(grid: Series, periods: Sequence[Period]) -> Flags:
    flags = np.zeros(len(grid), bool)
    for period in periods:
        flags[grid.index(period.start) : grid.index(period.end)] = True
    return flags


@dataclass(frozen=True)
class Gap:
    meter: Meter
    channel: str
    period: Period
    # Readings are stored, but in intervals too long for the calculation.
    too_coarse: bool


class Readings:
    """The readings of any number of meters over one span, fetched in two queries. Each counts while in service."""

    def __init__(self, meters: Sequence[Meter], span: Period, zone: tzinfo) -> None:
        self._zone = zone
        days_in_service = ChannelDay.objects.filter(
            channel=OuterRef("pk"),
            day__gte=Coalesce(OuterRef("meter__first_date"), Value(date.min)),
            day__lte=Coalesce(OuterRef("meter__last_date"), Value(date.max)),
        )
        first_day = Subquery(days_in_service.order_by("day").values("day")[:1])
        channels = list(Channel.objects.filter(meter__in=meters).annotate(since=first_day))
        stored = storage.read_many([channel.pk for channel in channels], *_dates(span, zone))
        services = {meter.pk: meter.service for meter in meters}
        self._days: dict[tuple[int, str], list[Series]] = {}
        self._since: dict[tuple[int, str], date] = {}
        for channel in channels:
            assert channel.meter_id
            if channel.since:
                key = (channel.meter_id, channel.kind)
                served = services[channel.meter_id]
                days = [day.series for day in stored[channel.pk] if day.series.period.overlaps(served)]
                self._days[key] = [service.counted(day, served) for day in days]
                self._since[key] = channel.since

    def minutes(self, meters: Sequence[Meter], period: Period, kinds: Sequence[str] = ("load", "export")) -> int:
        """The shortest interval in which all of these readings can be had."""
        meters = _serving(meters, period)
        days = [day for meter in meters for kind in kinds for day in self._days.get((meter.pk, kind), ())]
        return lcm(*({day.interval_minutes for day in days if period.start <= day.start < period.end} or {15}))

    def _channel(self, meter: Meter, kind: str, period: Period, minutes: int, wanted: Period = ALL_TIME) -> Series:
        """Outside the meter's service, and outside `wanted`, it is zero and no gap."""
        series = _assemble(self._days.get((meter.pk, kind), ()), period, minutes)
        is_wanted = service.touches(series, meter.service) & service.touches(series, wanted)
        return Series(series.start, minutes, series.values, series.known | ~is_wanted, series.estimated)

    def channels(self, meter: Meter, period: Period, minutes: int) -> dict[str, Series]:
        """From the first day that a meter reports received energy, a lack of it is a gap. Before that it has none."""
        found = {"load": self._channel(meter, "load", period, minutes)}
        if since := self._since.get((meter.pk, "export")):
            reported = Period(at_clock(since, self._zone), ALL_TIME.end)
            found["export"] = self._channel(meter, "export", period, minutes, reported)
        return found

    def net(self, meter: Meter, period: Period, minutes: int) -> Series:
        """Delivered less received."""
        return add(
            [-each if kind == "export" else each for kind, each in self.channels(meter, period, minutes).items()]
        )

    def _metered(self, meters: Sequence[Meter], whole_days: bool) -> list[Period]:
        served = service.joined([meter.service for meter in meters])
        if served and whole_days:
            first, last = _dates(Period.spanning(served), self._zone)
            days = Period.of_days(first, last, self._zone)
            served[0] = Period(days.start, served[0].end)
            served[-1] = Period(served[-1].start, days.end)
        return served

    def _total(self, parts: Sequence[Series], metered: Sequence[Period], grid: Series) -> Series:
        if not parts:
            return grid
        return add(parts).where(np.logical_or.reduce([service.inside(grid, each) for each in metered]))

    def load(self, meters: Sequence[Meter], period: Period, minutes: int, *, whole_days: bool = True) -> Series:
        """The sum of the meters in service. With none in service, it is unknown.

        A bill covers `whole_days`, so the day of the first or the last meter has no load outside its service.
        """
        parts = [self.net(meter, period, minutes) for meter in _serving(meters, period)]
        return self._total(parts, self._metered(meters, whole_days), Series.unknown(period, minutes))

    def reactive(self, meters: Sequence[Meter], period: Period) -> Series | None:
        """None if no meter that serves in the period has ever reported any."""
        serving = _serving(meters, period)
        if not any((meter.pk, "reactive") in self._days for meter in serving):
            return None
        minutes = self.minutes(serving, period, ["reactive"])
        parts = [self._channel(meter, "reactive", period, minutes) for meter in serving]
        return self._total(parts, self._metered(meters, whole_days=True), Series.unknown(period, minutes))

    def gaps(
        self, meters: Sequence[Meter], periods: Sequence[Period], minutes: int, reactive: bool = False
    ) -> list[Gap]:
        """Which meter lacks which readings."""
        span = Period.spanning(list(periods))
        found = []
        for meter in _serving(meters, span):
            channels = self.channels(meter, span, minutes)
            if reactive:
                channels["reactive"] = self._channel(meter, "reactive", span, minutes)
            for kind, series in channels.items():
                days = self._days.get((meter.pk, kind), ())
                coarse = [day.period for day in days if minutes % day.interval_minutes]
                found += [
                    Gap(meter, kind, missing, any(map(missing.overlaps, coarse)))
                    for missing in series.periods(_within(series, periods) & ~series.known)
                ]
        return found


def _serving(meters: Sequence[Meter], period: Period) -> list[Meter]:
    return [meter for meter in meters if meter.service.overlaps(period)]


def meter_load(meter: Meter, period: Period, minutes: int = 15) -> Series:
    """It is unknown outside the meter's service."""
    return Readings([meter], period, meter.utility.zone).load([meter], period, minutes, whole_days=False)


def site_load(site: Site, periods: Sequence[Period], minutes: int = 15) -> Series:
    """The sum of the site's meters, over `periods` alone. A time with no meter is unknown, never a reduction."""
    span = Period.spanning(list(periods))
    meters = list(site.meters.filter(is_other=False))
    load = Readings(meters, span, site.zone).load(meters, span, minutes, whole_days=False)
    return load.where(_within(load, periods))


def total_load(sites: Sequence[Site], periods: Sequence[Period], minutes: int = 15) -> Series:
    """Of several premises, netted."""
    return add([site_load(site, periods, minutes) for site in sites])


def loads_to_show(sites: Sequence[Site], period: Period) -> dict[int, Series]:
    """By site id, in quarter hours, and never for money: an hourly meter's reading is spread evenly over its hour."""
    if not sites:
        return {}
    hours = Period.spanning(period.blocks(60, sites[0].zone))
    meters: dict[int, list[Meter]] = {site.pk: [] for site in sites}
    for meter in Meter.objects.filter(site__in=list(meters), is_other=False).select_related("site__customer__utility"):
        meters[meter.site_id].append(meter)
    readings = Readings([meter for own in meters.values() for meter in own], hours, sites[0].zone)
    found = {}
    for pk, own in meters.items():
        load = readings.load(own, period, 15, whole_days=False)
        if readings.minutes(own, ALL_TIME) > 15:
            load = readings.load(own, hours, 60, whole_days=False).spread(15).window(period).overlaid([load])
        found[pk] = load
    return found


def gaps(site: Site, periods: Sequence[Period], minutes: int = 15) -> list[Gap]:
    meters = list(site.meters.filter(is_other=False))
    return Readings(meters, Period.spanning(list(periods)), site.zone).gaps(meters, periods, minutes)
