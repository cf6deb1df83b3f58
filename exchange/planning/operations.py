"""Turning a plan into drafts. Nobody is told of a draft until a dispatcher calls it."""

from decimal import Decimal
from typing import Any

from django.db import transaction

from accounts.models import User
from accounts.operations.directory import lock_utility
from common.errors import Conflict, Refused
from exchange.calls.models import Event
from exchange.calls.operations import lifecycle
from exchange.planning.plans import Plan
from tariffs.rules import call_kinds
from tariffs.rules.calls import CallKind


def priced_kinds(plan: Plan) -> list[CallKind]:
    """Those that charge for load above the target, at a price that the dispatcher sets."""
    kinds = [call_kinds()[code] for code in plan.by_kind]
    return [kind for kind in kinds if kind.price_label and not kind.is_voluntary]


@transaction.atomic
def draft(actor: User, plan: Plan, *, price: Decimal | None = None, request_key: str = "") -> list[Event]:
    """One for each kind of event in the plan, for just the plan's sites. One that is drafted already is reused."""
    if not plan.resources:
        raise Conflict("No site can be called for this window, so there is nothing to draft.")
    priced = priced_kinds(plan)
    if priced and price is None:
        raise Refused(f"Enter the {priced[0].price_label.lower()}, which {priced[0].title} needs.", "price")
    lock_utility(actor.utility)
    events = []
    for code, resources in plan.by_kind.items():
        terms: dict[str, Any] = {"kind": code, "start": plan.period.start, "end": plan.period.end}
        terms["price"] = price if resources[0].kind in priced else None
        sites = [each.site for each in resources]
        drafts = Event.visible_to(actor).filter(state=Event.State.DRAFT, is_drill=False, **terms)
        same = next((each for each in drafts if set(each.chosen_sites.all()) == set(sites)), None)
        key = f"{request_key[:150]} {code}" if request_key else ""
        events.append(same or lifecycle.draft(actor, sites=sites, request_key=key, **terms))
    return events
