from typing import Any

from accounts import clock
from accounts.models import User
from programs.dollars_for_power import calls, queries
from programs.registry import Link, Panel, Program
from tariffs.models import Enrolment
from tariffs.rules.calls import CallKind
from tariffs.rules.dollars_for_power import service
from tariffs.rules.dollars_for_power.declarations import CODE


def _contract(user: User, enrolment: Enrolment) -> dict[str, Any]:
    today = clock.today(enrolment.site.zone)
    return {
        "price": queries.price_on(enrolment, today),
        "changes": enrolment.price_choices.filter(first_date__gt=today),
        "service_start": service.service_start(enrolment.contract_on(today), enrolment.first_date),
    }


def _ladder(user: User, kind: CallKind) -> dict[str, Any]:
    return {"ladder": queries.price_ladder(user) if kind.is_voluntary else None}


PROGRAM = Program(
    code=CODE,
    handlers={service.CALL.code: calls.VoluntaryCalls()},
    links=[
        Link("events", "Dollars for Power", "dollars-for-power", ["dollars", "days"]),
        Link("enrol", "Refuse Dollars for Power…", "service-refuse"),
    ],
    panels={
        "contract": Panel("programs/dollars_for_power/contract.html", _contract),
        "new event": Panel("programs/dollars_for_power/ladder.html", _ladder),
        "workings": Panel("programs/dollars_for_power/workings.html"),
    },
    backtest_terms=queries.backtest_terms,
)
