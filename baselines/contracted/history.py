"""Twelve months of a site's readings, whole or not at all."""

from accounts import clock
from accounts.models import Site
from baselines.methods.months import Year
from common.errors import Refused
from common.times import Period, stamp
from metering.models import Channel
from metering.queries import loads
from metering.series import Series

GAPS_NAMED = 3


def finest_minutes(site: Site, year: Year) -> int:
    """The shortest interval that every meter has throughout the year."""
    period = year.period(site.zone)
    meters = list(site.meters.filter(is_other=False))
    return loads.Readings(meters, period, site.zone).minutes(meters, period)


def load(site: Site, year: Year, field: str | None) -> Series:
    """`field` is the input that chose the year."""
    if year.last >= clock.today(site.zone):
        raise Refused(f"This needs the readings of {year}, and that year has not ended.", field)
    period = year.period(site.zone)
    minutes = finest_minutes(site, year)
    series = loads.site_load(site, [period], minutes)
    if series.known.all():
        return series
    gaps = sorted(loads.gaps(site, [period], minutes), key=lambda gap: gap.period)
    named = [f"meter {gap.meter.number} {_span(gap.period, site)}" for gap in gaps]
    named = named or [f"no meter is in service {_span(gap, site)}" for gap in series.gaps()]
    raise Refused(f"Readings of {year} are missing: {_listed(named)}. Upload or estimate them first.", field)


def reactive(site: Site, year: Year, field: str) -> Series | None:
    """Hourly kVArh of the meters that record it. None if none did in that year."""
    period = year.period(site.zone)
    recorded = Channel.objects.filter(kind=Channel.Kind.REACTIVE, days__day__range=(year.first, year.last))
    meters = [
        each for each in site.meters.filter(channels__in=recorded, is_other=False) if each.service.overlaps(period)
    ]
    if not meters:
        return None
    readings = loads.Readings(meters, period, site.zone)
    gaps = [gap for gap in readings.gaps(meters, [period], 60, reactive=True) if gap.channel == Channel.Kind.REACTIVE]
    if named := [f"meter {gap.meter.number} {_span(gap.period, site)}" for gap in gaps]:
        raise Refused(f"kVArh readings are missing: {_listed(named)}. Supply them, or enter the kVAr.", field)
    total = readings.reactive(meters, period)
    return None if total is None else Series.of(period.start, total.interval_minutes, total.values).summed(60, period)


def describe(series: Series, year: Year) -> str:
    estimated = int(series.estimated.sum())
    marked = f" ({estimated:,} of the {len(series):,} are estimates)" if estimated else ""
    return f"the {series.interval_minutes}-minute readings of {year}{marked}"


def _span(gap: Period, site: Site) -> str:
    return f"from {stamp(gap.start, site.zone)} to {stamp(gap.end, site.zone)}"


def _listed(named: list[str]) -> str:
    more = len(named) - GAPS_NAMED
    return "; ".join(named[:GAPS_NAMED]) + (f"; and {more:,} more" if more > 0 else "")
