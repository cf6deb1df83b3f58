from datetime import date, datetime
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import EVERYONE
from baselines.backtest.queries import can_negotiate
from baselines.methods.shapes import slot_of
from common import charts
from common.pages import find
from common.times import DAY, Period, floor_to
from exchange.forecasts import queries
from exchange.forecasts.queries import SiteForecast
from metering.calendars import is_business_day
from metering.queries import loads


def _chart(site: Site, found: SiteForecast, now: datetime) -> dict[str, Any]:
    shown = Period(found.period.start - DAY / 2, found.period.end)
    actual_kw = loads.loads_to_show([site], shown)[site.pk].kw_or_none()
    before = [None] * (len(actual_kw) - len(found.kw))
    lines = [
        charts.band("80% band", [*before, *found.low_kw], [*before, *found.high_kw]),
        charts.line("Forecast", [*before, *found.kw], "kept"),
        charts.line("Actual load", actual_kw, "actual"),
    ]
    return charts.over_time("Load", "kW", shown, site.zone, lines, now)


def _next_business_day(site: Site, now: datetime) -> date:
    day = now.astimezone(site.zone).date() + DAY
    while not is_business_day(day, site.utility.extra_holidays):
        day += DAY
    return day


def _hourly_shape(site: Site, day: date, now: datetime) -> str:
    """24 values, as the proposal form takes them. The clocks do not change on a business day."""
    found = queries.of_site(site, Period.of_day(day, site.zone), now)
    if not found:
        return ""
    hours = [slot_of(start, site.zone) // 4 for start in found.period.starts()]
    return ",".join(f"{max(found.kw[[each == hour for each in hours]].mean(), 0):.1f}" for hour in sorted(set(hours)))


@allow(EVERYONE)
def site_forecast(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    now = clock.now()
    found = queries.of_site(site, Period(floor_to(now), queries.coming_days(site, now).end), now)
    context: dict[str, Any] = {"title": "Load forecast", "site": site, "forecast": found}
    if found:
        context["chart"] = _chart(site, found, now)
        if can_negotiate(site):
            day = _next_business_day(site, now)
            context |= {"shape_day": day, "shape_kw": _hourly_shape(site, day, now)}
    return render(request, "exchange/forecast.html", context)
