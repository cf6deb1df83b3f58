"""What sites would use if nobody asked them to reduce. It is for planning and for pages, and settles no money."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from accounts.models import Site
from baselines.methods import forecast
from baselines.methods.forecast import Floats
from baselines.methods.shapes import slot_of
from common.times import DAY, HOUR, QUARTER_HOUR, Period, floor_to
from exchange import commitments
from exchange.commitments import Commitment
from exchange.forecasts.models import StoredForecast
from metering.queries import loads
from metering.series import Series

DAYS_AHEAD = 2
FARTHEST = 366 * DAY
# A plant starts to go down before it has to, so that load is not its ordinary one either.
RAMP = HOUR
# So many are made again while someone waits. With more out of date, the stored ones serve.
AT_ONCE = 30
# Half a year of readings is held for each of these sites.
_BATCH = 50


@dataclass(frozen=True)
class SiteForecast:
    """The arrays have a value for each quarter hour of the period."""

    period: Period
    kw: Floats
    low_kw: Floats
    high_kw: Floats
    basis: str
    is_simple: bool


def coming_days(site: Site, now: datetime) -> Period:
    today = now.astimezone(site.zone).date()
    return Period.of_days(today, today + DAYS_AHEAD * DAY, site.zone)


def _ordinary(load: Series, bound: Sequence[Commitment]) -> Series:
    is_ordinary = np.ones(len(load), bool)
    for each in bound:
        is_ordinary[max(load.index(each.period.start - RAMP), 0) : max(load.index(each.period.end), 0)] = False
    return load.where(is_ordinary)


def _of_load(site: Site, load: Series, period: Period, known_at: datetime) -> SiteForecast | None:
    zone = site.zone
    wanted = period.days(zone)
    today = known_at.astimezone(zone).date()
    days = forecast.Days.of(load, load.period.days(zone)[0], max(wanted[-1], today), zone, site.utility.extra_holidays)
    parts = []
    for day in wanted:
        if not (found := forecast.of_day(days, day, days.place_of(today, slot_of(known_at, zone)))):
            return None
        slots = [slot_of(start, zone) for start in Period.of_day(day, zone).starts() if start in period]
        parts.append((found, slots))
    return SiteForecast(
        period,
        kw=np.concatenate([found.kw[slots] for found, slots in parts]),
        low_kw=np.concatenate([found.low_kw[slots] for found, slots in parts]),
        high_kw=np.concatenate([found.high_kw[slots] for found, slots in parts]),
        basis=parts[0][0].basis,
        is_simple=any(found.is_simple for found, _ in parts),
    )


def of_sites(sites: Sequence[Site], period: Period, now: datetime) -> dict[int, SiteForecast]:
    """By site id, from the readings up to `now`. The sites are of one utility. One with no readings is left out."""
    if not sites or period.start > now + FARTHEST:
        return {}
    known_at = floor_to(now)
    first_day = (min(known_at, period.start) - forecast.LOOK_BACK).astimezone(sites[0].zone).date()
    past = Period(Period.of_day(first_day, sites[0].zone).start, known_at)
    found = {}
    for first in range(0, len(sites), _BATCH):
        some = sites[first : first + _BATCH]
        bound = commitments.of_sites(some, Period(past.start, known_at + RAMP))
        load = loads.loads_to_show(some, past)
        for site in some:
            if made := _of_load(site, _ordinary(load[site.pk], bound[site.pk]), period, known_at):
                found[site.pk] = made
    return found


def of_site(site: Site, period: Period, now: datetime) -> SiteForecast | None:
    return of_sites([site], period, now).get(site.pk)


def expected_kw(sites: Sequence[Site], period: Period, now: datetime) -> dict[int, Floats]:
    """The same without the bands, and quick for any number of sites."""
    rows = StoredForecast.objects.filter(site__in=sites, start__lte=period.start, end__gte=period.end, made_at__lte=now)
    stored = {row.site_id: row for row in rows}
    old = [
        site.pk
        for site in sites
        if (row := stored.get(site.pk)) and (row.revision != site.revision or row.made_at < floor_to(now))
    ]
    if len(old) <= AT_ONCE:
        stored = {pk: row for pk, row in stored.items() if pk not in old}
    made = of_sites([site for site in sites if site.pk not in stored], period, now)
    found = {pk: each.kw for pk, each in made.items()}
    for pk, row in stored.items():
        if row.kw:
            first = (period.start - row.start) // QUARTER_HOUR
            found[pk] = np.array(row.kw[first : first + period.minutes // 15])
    return found
