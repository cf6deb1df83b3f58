"""Gathering what a site's back-test needs from the database. Nothing is stored."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from datetime import date
from typing import Any

from accounts import clock
from accounts.models import Site
from baselines.methods import backtest
from baselines.methods.backtest.history import LOOK_BACK
from common.errors import Refused
from common.times import DAY, Period
from metering.operations import weather
from metering.queries import loads

USUAL_DAYS, MOST_DAYS = 365, 3 * 366
# The fixed shape is made from the days before its quarter.
LEAD_IN = 93 * DAY + LOOK_BACK


# Programs and events are in higher packages, which add here what they know of a site: fields of `Setup` and `Figures`.
Terms = Callable[[Site, date], Mapping[str, Any]]
TERMS: dict[str, Terms] = {}
EVENT_DAYS: list[Callable[[Site, Period], set[date]]] = []


def _tariff_terms(site: Site, day: date) -> dict[str, Any]:
    """What the site's contracts and the utility's figures say on `day`."""
    terms = {name: value for terms_of in TERMS.values() for name, value in terms_of(site, day).items()}
    figures = {each.name: terms.pop(each.name) for each in fields(backtest.Figures) if each.name in terms}
    return terms | {"figures": backtest.Figures(**figures)}


def can_negotiate(site: Site) -> bool:
    """A shape is negotiated for the contract that nominates the site's reducible load."""
    return bool(_tariff_terms(site, clock.today(site.zone)).get("nomination_kw"))


def backtest_site(site: Site, **options: Any) -> backtest.Result:
    """`options` are fields of `backtest.Setup`. One that is empty takes its default."""
    given = {name: value for name, value in options.items() if value not in (None, "", [])}
    today = clock.today(site.zone)
    last = min(given.pop("last_date", today), today - DAY)
    first = given.pop("first_date", last - (USUAL_DAYS - 1) * DAY)
    if first > last:
        raise Refused(f"The first day cannot be after the last past day to try, {last}.", "first_date")
    if (last - first).days >= MOST_DAYS:
        raise Refused("Try at most three years at a time.", "first_date")

    given = _tariff_terms(site, today) | given
    two_summers_ago = date(first.year - 2, 1, 1)
    cthi = weather.by_day(site.utility, two_summers_ago, last)
    listed = [day for name in ("primary_days", "substitute_days") for day in given.get(name, ())]
    if listed and min(listed) < first - 2 * MOST_DAYS * DAY:
        raise Refused(f"The listed day {min(listed)} is more than six years before {first}.", "primary_days")
    period = Period.of_days(min([two_summers_ago if cthi else first - LEAD_IN, *listed]), last, site.zone)
    setup = backtest.Setup(
        first_date=first,
        last_date=last,
        event_days={day for days_of in EVENT_DAYS for day in days_of(site, period)},
        extra_holidays=site.utility.extra_holidays,
        cthi=cthi,
        **given,
    )
    return backtest.run(loads.site_load(site, [period]), site.zone, setup)
