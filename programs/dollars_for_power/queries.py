"""A site's price, the rider's figures and the listed days, as they stand on a day."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from accounts import clock
from accounts.models import Site, User, Utility
from common.times import DAY, Period
from exchange import in_force
from programs.dollars_for_power.models import DayList
from tariffs.contracts import queries as enrolments
from tariffs.contracts.queries import current_contracts
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tariffs.rules import rule_named
from tariffs.rules.dollars_for_power import service
from tariffs.rules.dollars_for_power.declarations import CODE, Parameters


def figures(utility: Utility, day: date) -> Parameters:
    found: Parameters = parameters.in_force(utility, rule_named(CODE), day)
    return found


def price_on(enrolment: Enrolment, day: date) -> Decimal:
    """The site's last choice, unless an amendment has changed the contract's price since."""
    choice = next((each for each in reversed(list(enrolment.price_choices.all())) if each.first_date <= day), None)
    if choice and not is_amended(enrolment, choice.first_date, day):
        return choice.price
    return Decimal(enrolment.contract_on(day).price)


def is_amended(enrolment: Enrolment, first: date, last: date) -> bool:
    """Whether an amendment changes the price on one of these days."""
    return len({version.contract.price for version, _, _ in enrolment.versions_in(first - DAY, last)}) > 1


def prices_in(enrolment: Enrolment, period: Period) -> dict[datetime, Decimal]:
    """By the start of each interval that has a contract."""
    prices = {}
    for day, contract in in_force.contracts_by_day(enrolment, period).items():
        prices.update(dict.fromkeys(in_force.part_of(period, day, contract).starts(), price_on(contract, day)))
    return prices


def day_list(utility: Utility, year: int) -> DayList | None:
    return DayList.objects.filter(utility=utility, year=year).first()


@dataclass(frozen=True)
class Rung:
    """Calling at `price` reaches every site that chose it or less, and pays each its own price."""

    price: Decimal
    sites: int
    kw: Decimal
    usd_per_hour: Decimal


def price_ladder(user: User) -> list[Rung]:
    today = clock.today(user.utility.zone)
    offers = [
        (price_on(each, today), each.contract_on(today).nomination_kw)
        for each in current_contracts(user, CODE)
        if service.service_start(each.contract_on(today), each.first_date) <= today
    ]
    rungs = []
    for limit in figures(user.utility, today).prices:
        reached = [(price, kw) for price, kw in offers if price <= limit]
        total_kw = sum((kw for _, kw in reached), Decimal(0))
        usd = sum((price * kw for price, kw in reached), Decimal(0))
        rungs.append(Rung(limit, len(reached), total_kw, usd))
    return rungs


def backtest_terms(site: Site, day: date) -> dict[str, Any]:
    sheet = figures(site.utility, day)
    terms = {name: getattr(sheet, name) for name in ("minimum_reduction_kw", "on_peak_percent", "season")}
    if enrolment := enrolments.in_force(site, CODE, day):
        terms["on_peak_hours"] = enrolment.contract_on(day).on_peak_hours
        if listed := day_list(site.utility, day.year):
            terms |= {"primary_days": listed.primary_days, "substitute_days": listed.substitute_days}
    return terms
