from decimal import Decimal

from accounts import clock
from accounts.models import User
from programs.registry import Available, Link, Panel, Program
from tariffs.contracts import queries as enrolments
from tariffs.rules.power_exchange.declarations import CODE


def _available(user: User) -> list[Available]:
    today = clock.today(user.utility.zone)
    reducible_kw = [each.contract_on(today).reducible_kw for each in enrolments.current_contracts(user, CODE)]
    return [Available("Power Exchange", "at a price that you offer", sum(reducible_kw, Decimal(0)))]


PROGRAM = Program(
    code=CODE,
    links=[Link("Load reduction", "Exchange", "board", ["offer", "offers", "acceptance", "acceptances"])],
    panels={"workings": Panel("programs/power_exchange/workings.html")},
    available=_available,
)
