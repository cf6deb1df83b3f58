from datetime import date
from decimal import Decimal
from typing import Any

from accounts import clock
from accounts.models import Site, User
from programs.registry import Available, Link, Panel, Program
from tariffs.contracts import queries as enrolments
from tariffs.figures import parameters
from tariffs.rules.power_exchange import RULE
from tariffs.rules.power_exchange.declarations import CODE


def _available(user: User) -> list[Available]:
    today = clock.today(user.utility.zone)
    reducible_kw = [each.contract_on(today).reducible_kw for each in enrolments.current_contracts(user, CODE)]
    return [Available("Power Exchange", "at a price that you offer", sum(reducible_kw, Decimal(0)))]


def _backtest_terms(site: Site, day: date) -> dict[str, Any]:
    figures = parameters.in_force(site.utility, RULE, day)
    enrolment = enrolments.in_force(site, CODE, day)
    return {
        "margin_percent": figures.margin_percent,
        "margin_limit_kw": figures.margin_limit_kw,
        "nomination_kw": (enrolment.contract_on(day).reducible_kw or None) if enrolment else None,
    }


PROGRAM = Program(
    code=CODE,
    links=[Link("Load reduction", "Exchange", "board", ["offer", "offers", "acceptance", "acceptances"])],
    panels={"workings": Panel("programs/power_exchange/workings.html")},
    available=_available,
    backtest_terms=_backtest_terms,
)
