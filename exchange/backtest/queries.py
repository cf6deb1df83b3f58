"""Gathering what a site's back-test needs from the database. Nothing is stored."""

from dataclasses import fields
from datetime import date
from typing import Any

from accounts import clock
from accounts.models import Site
from baselines.methods import backtest
from baselines.methods.backtest.history import LOOK_BACK
from common.errors import Refused
from common.times import DAY, Period
from exchange.calls.handlers import HANDLERS
from exchange.event_days import event_days
from metering.operations import weather
from metering.queries import loads
from tariffs.contracts import queries as enrolments
from tariffs.figures import parameters
from tariffs.rules import power_exchange

USUAL_DAYS, MOST_DAYS = 365, 3 * 366
# The fixed shape is made from the days before its quarter.
LEAD_IN = 93 * DAY + LOOK_BACK


def _tariff_terms(site: Site, day: date) -> dict[str, Any]:
    """What the site's contract and the utility's figures say on `day`."""
    figures = parameters.in_force(site.utility, power_exchange.RULE, day)
    enrolment = enrolments.covering(power_exchange.RULE.code, day, day).filter(site=site).first()
    terms = {name: value for handler in HANDLERS.values() for name, value in handler.backtest_terms(site, day).items()}
    of_figures = {each.name: terms.pop(each.name) for each in fields(backtest.Figures) if each.name in terms}
    margins = {"margin_percent": figures.margin_percent, "margin_limit_kw": figures.margin_limit_kw}
    return terms | {
        "figures": backtest.Figures(**margins, **of_figures),
        "nomination_kw": (enrolment.contract_on(day).reducible_kw or None) if enrolment else None,
    }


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
        event_days=event_days(site, period),
        extra_holidays=site.utility.extra_holidays,
        cthi=cthi,
        **given,
    )
    return backtest.run(loads.site_load(site, [period]), site.zone, setup)
