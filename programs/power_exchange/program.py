from datetime import date
from typing import Any

from accounts.models import Site
from programs.registry import Link, Panel, Program
from tariffs.contracts import queries as enrolments
from tariffs.figures import parameters
from tariffs.rules.power_exchange import RULE
from tariffs.rules.power_exchange.declarations import CODE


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
    backtest_terms=_backtest_terms,
)
