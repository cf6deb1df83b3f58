from typing import Any

from django.db.models import Sum

from accounts import clock
from accounts.models import User
from exchange.models import Event
from programs.nipsco import calls, queries
from programs.nipsco.models import MisoPenalty
from programs.registry import Link, Panel, Program
from settlements.events.models import Settlement
from tariffs.models import Enrolment
from tariffs.rules.nipsco.contract import CODE


def _contract(user: User, enrolment: Enrolment) -> dict[str, Any]:
    today = clock.today(enrolment.site.zone)
    current = queries.registration_on(enrolment, today)
    entries = enrolment.registrations.all()
    return {"resources": [queries.Resource(enrolment, each, today if each == current else None) for each in entries]}


def _event_results(user: User, event: Event) -> dict[str, Any]:
    totals = Settlement.objects.filter(call__event=event).aggregate(passed_on=Sum("current__total", default=0))
    return totals | {"penalty": MisoPenalty.objects.filter(event=event).first()}


PROGRAM = Program(
    code=CODE,
    handlers={CODE: calls.Curtailments()},
    firm_levels=queries.firm_levels_kw,
    links=[
        Link("events", "Curtailable load", "nipsco", ["nipsco"]),
        Link("Billing", "Weekly invoices", "weeks", ["weekly"]),
    ],
    panels={
        "contract": Panel("programs/nipsco/contract.html", _contract),
        "event results": Panel("programs/nipsco/event_results.html", _event_results),
        "workings": Panel("programs/nipsco/workings.html"),
    },
    sweeps_seconds={"programs.nipsco.tasks.share_penalties": 3, "programs.nipsco.tasks.invoice_weeks": 60},
)
