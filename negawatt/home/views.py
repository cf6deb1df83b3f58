from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Count, Q
from django.http import HttpResponse
from django.shortcuts import render

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.models import AuditEntry, User
from accounts.roles import ADMINISTRATORS, EVERYONE, Role
from common.tables import Column, Table
from common.times import DAY, Period, at_clock
from exchange.live import orders, readouts
from exchange.models import Acceptance, Call, Offer
from exchange.offers.views.board import Card, cards_of
from negawatt.home import checklist, dispatcher, waiting_for_you
from negawatt.operations import health
from notifications.models import Delivery
from settlements.bills.models import Bill, BillRun
from settlements.events.models import Settlement
from tariffs.contracts.queries import runs_events
from tariffs.rules import call_kinds
from tariffs.rules.power_exchange.declarations import CODE as POWER_EXCHANGE

SHOWN = 6


def _offers(user: User, now: datetime) -> list[Card]:
    return cards_of(Offer.running(user, now).filter(site=None)[: 4 * SHOWN], user, now)


def _next_after(user: User, moment: datetime) -> Acceptance | Call | None:
    accepted = Acceptance.visible_to(user).filter(denied_at=None, lapsed_at=None, offer__start__gte=moment)
    called = Call.visible_to(user).filter(released_at=None, lapsed_at=None, is_declined=False, start__gte=moment)
    # A voluntary call commits a site only once it says that it will shed.
    voluntary = [code for code, kind in call_kinds().items() if kind.is_voluntary]
    coming: list[Acceptance | Call] = [
        *accepted.select_related("offer", "site").order_by("offer__start")[:1],
        *called.exclude(response="", event__kind__in=voluntary).order_by("start")[:1],
    ]
    return min(coming, key=lambda each: each.period, default=None)


def _customer(user: User, now: datetime) -> dict[str, Any]:
    zone = user.utility.zone
    sources = readouts.during(Period(now, now + DAY), site__customer__in=user.customer_ids)
    readouts.catch_up(sources, now)
    new_year = at_clock(now.astimezone(zone).date().replace(month=1, day=1), zone)
    settled = Settlement.visible_to(user).filter(start__gte=new_year, current__isnull=False)
    amounts = [
        Decimal(line["amount"]) for lines in settled.values_list("current__result__lines", flat=True) for line in lines
    ]
    return {
        # An offer that none of its sites could accept is only on the exchange.
        "cards": [card for card in _offers(user, now) if card.worth][:SHOWN],
        "orders": orders.of(readouts.stored(sources), now),
        "next": _next_after(user, now + DAY),
        "year": new_year.astimezone(zone).year,
        "money": {
            "earned": -sum(each for each in amounts if each < 0),
            "charged": sum(each for each in amounts if each > 0),
        },
        "bill": Bill.visible_to(user).filter(number__isnull=False).order_by("-number").first(),
    }


def _dispatcher(user: User, now: datetime) -> dict[str, Any]:
    return dispatcher.context(user, now) | {"cards": _offers(user, now)[:SHOWN]}


def _analyst(user: User, now: datetime) -> dict[str, Any]:
    counts = {state: Count("periods", filter=Q(periods__state=state)) for state in ("held", "draft", "issued")}
    table = Table(
        [Column("Run", str, link=True), *(Column(state.capitalize(), state, style="number") for state in counts)],
        empty="No bills have been run yet. Enter the monthly inputs, then choose “Bill a month”.",
    )
    return {"runs": table.of(BillRun.visible_to(user).annotate(**counts).order_by("-month")[:SHOWN])}


def _administrator(user: User, now: datetime) -> dict[str, Any]:
    steps = checklist.steps(user)
    deliveries = Delivery.visible_to(user).filter(state=Delivery.State.WAITING)
    table = Table([Column("When", "at"), Column("Who", "actor_name"), Column("What", "summary")], empty="Nothing yet.")
    return {
        "steps_left": [step for step in steps if not step.is_done],
        "people": User.visible_to(user).filter(is_active=True).count(),
        "waiting": deliveries.count(),
        "health": (parts := health.parts(user)),
        "is_well": all(part.is_well for part in parts),
        "audit": table.of(AuditEntry.visible_to(user)[:10]),
    }


_STAFF_PAGES = {Role.DISPATCHER: _dispatcher, Role.ANALYST: _analyst, Role.ADMINISTRATOR: _administrator}


@allow(EVERYONE)
def home(request: SignedIn) -> HttpResponse:
    user = request.user
    now = clock.now()
    context: dict[str, Any] = {"title": user.customer or user.utility, "tasks": waiting_for_you.tasks(user, now)}
    context |= {"runs_offers": user.utility.runs(POWER_EXCHANGE), "runs_events": runs_events(user)}
    context |= _STAFF_PAGES.get(Role(user.role), _customer)(user, now)
    return render(request, f"home/{user.role if user.is_utility_staff else 'customer'}.html", context)


@allow(ADMINISTRATORS)
def getting_started(request: SignedIn) -> HttpResponse:
    return render(request, "home/checklist.html", {"title": "Getting started", "steps": checklist.steps(request.user)})
