"""Keeping the stored forecasts up to date."""

from datetime import datetime

from django.db.models import F, Q

from accounts import clock
from accounts.models import Site, Utility
from common.background import each_alone
from common.db import advisory_lock
from common.times import DAY, QUARTER_HOUR, Period
from exchange.forecasts import queries
from exchange.forecasts.models import StoredForecast
from tariffs.contracts import queries as enrolments
from tariffs.rules import call_kinds

# In one run, so that the worker's other sweeps get their turn.
AT_ONCE = 100


def _due(utility: Utility, now: datetime) -> list[Site]:
    """The sites that a plan could use, if their forecast is of another day, or is behind their readings."""
    today = now.astimezone(utility.zone).date()
    can_be_called = Q(pk__in=[])
    for program in {kind.program for kind in call_kinds().values()}:
        contracts = enrolments.touching(program, today, today + queries.DAYS_AHEAD * DAY)
        for path in ("site", "premises", "versions__premises"):
            can_be_called |= Q(pk__in=contracts.values(path))
    is_recent = Q(stored_forecast__revision=F("revision")) | Q(stored_forecast__made_at__gt=now - QUARTER_HOUR)
    is_of_today = Q(stored_forecast__start=Period.of_day(today, utility.zone).start, stored_forecast__made_at__lte=now)
    sites = Site.objects.filter(can_be_called, customer__utility=utility).exclude(is_recent & is_of_today)
    return list(sites.order_by(F("stored_forecast__made_at").asc(nulls_first=True))[:AT_ONCE])


def refresh(utility: Utility) -> int:
    """Returns how many were made."""
    now = clock.now()
    if not (sites := _due(utility, now)):
        return 0
    period = queries.coming_days(sites[0], now)
    made = queries.of_sites(sites, period, now)
    rows = [
        StoredForecast(
            site=site,
            made_at=now,
            revision=site.revision,
            start=period.start,
            end=period.end,
            kw=made[site.pk].kw.round(1).tolist() if site.pk in made else [],
        )
        for site in sites
    ]
    changed = ["made_at", "revision", "start", "end", "kw"]
    StoredForecast.objects.bulk_create(rows, update_conflicts=True, update_fields=changed, unique_fields=["site"])
    return len(rows)


def refresh_due() -> None:
    with advisory_lock("forecasts") as is_mine:
        if is_mine:
            each_alone(refresh, Utility.objects.all())
