"""What an offer or an acceptance could cost, and what should give pause, shown before it binds anyone."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from statistics import median_low

from accounts.models import Site, Utility
from common.amounts import cents, power, rate_usd
from common.times import Period
from exchange import commitments
from exchange.forecasts import queries as forecasts
from exchange.offers.models import Offer
from exchange.planning import offers as planned
from exchange.planning.resources import Survey
from tariffs.contracts import queries as enrolments
from tariffs.figures import parameters
from tariffs.rules.power_exchange import RULE

UNUSUAL_TIMES = 5


@dataclass(frozen=True)
class Exposure:
    kwh: Fraction
    total_usd: Decimal
    # If every site also earns the margin above its nomination.
    most_usd: Decimal
    warnings: list[str]


def beyond_load(site: Site, period: Period, kw: Decimal, now: datetime) -> list[str]:
    """A warning if the site is not forecast to be using this on top of what it has already committed."""
    found = forecasts.of_site(site, period, now)
    if found is None:
        return []
    taken = commitments.nominations(commitments.of_site(site, period))
    wanted_kw = [float(kw + sum(other for span, other in taken if start in span)) for start in period.starts()]
    place = int((found.kw - wanted_kw).argmin())
    if found.kw[place] + 0.5 >= wanted_kw[place]:
        return []
    at = list(period.starts())[place].astimezone(site.zone)
    return [
        f"{site} is forecast to be using only {power(found.kw[place])} at {at:%H:%M}, "
        f"and would be committed to reduce by {power(wanted_kw[place])}."
    ]


def _beyond_enrolment(utility: Utility, period: Period, kw: Decimal, now: datetime) -> list[str]:
    days = period.days(utility.zone)
    contracts = enrolments.covering(RULE.code, days[0], days[-1]).filter(site__customer__utility=utility)
    enrolled_kw = sum(each.contract_on(days[0]).reducible_kw for each in contracts.prefetch_related("versions"))
    if kw > enrolled_kw:
        return [f"The offer is for {power(kw)}, and only {power(enrolled_kw)} is enrolled."]
    available_kw = sum(planned.available_kw(Survey(utility, period, now)).values())
    if kw > available_kw:
        return [
            f"The offer is for {power(kw)}. By their forecast load and their other commitments, "
            f"the enrolled sites have only {power(available_kw)} available."
        ]
    return []


def _unusual_price(utility: Utility, price: Decimal) -> list[str]:
    """It catches a price that was typed in cents, or in $/MWh."""
    prices = Offer.objects.filter(utility=utility, site=None).order_by("-pk").values_list("price", flat=True)
    usual = median_low(list(prices[: planned.OFFERS]) or [price])
    if price < UNUSUAL_TIMES * usual or price == usual:
        return []
    return [f"The price is {rate_usd(price)}/kWh, and the utility's offers are usually at {rate_usd(usual)}/kWh."]


def of_offer(
    utility: Utility, period: Period, kw: Decimal, price: Decimal, now: datetime, site: Site | None = None
) -> Exposure:
    """`site` is that of a customer's offer."""
    figures = parameters.in_force(utility, RULE, period.days(utility.zone)[0])
    hours = Fraction(period.minutes, 60)
    margin_kw = Fraction(kw * figures.margin_percent) / 100
    if site:
        # The limit is for each site, so it says nothing of an offer that many can share.
        margin_kw = min(margin_kw, Fraction(figures.margin_limit_kw))
    kwh = Fraction(kw) * hours
    warnings = beyond_load(site, period, kw, now) if site else _beyond_enrolment(utility, period, kw, now)
    warnings += _unusual_price(utility, price)
    return Exposure(kwh, cents(kwh * Fraction(price)), cents((kwh + margin_kw * hours) * Fraction(price)), warnings)
