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
from common import charts
from common.tables import Column, Table
from common.times import HOUR, Period, at_clock
from exchange.models import Acceptance, Call, Event, Offer
from exchange.offers.views import Card, cards_of
from metering.models import PriceNode
from metering.operations import prices
from metering.series import MICRO
from negawatt.home import attention, checklist
from negawatt.operations import health
from notifications.models import Delivery
from programs import registry
from settlements.bills.models import Bill, BillRun
from settlements.events.models import Settlement
from tariffs.contracts.queries import runs_events
from tariffs.rules import call_kinds
from tariffs.rules.power_exchange.declarations import CODE as POWER_EXCHANGE

SHOWN = 6


def _offers(user: User, now: datetime) -> list[Card]:
    return cards_of(Offer.running(user, now).filter(site=None)[:SHOWN], user, now)


def _customer(user: User, now: datetime) -> dict[str, Any]:
    zone = user.utility.zone
    accepted = Acceptance.visible_to(user).filter(denied_at=None, lapsed_at=None, offer__end__gt=now)
    accepted = accepted.select_related("offer", "site")
    called = Call.visible_to(user).filter(released_at=None, lapsed_at=None, is_declined=False, end__gt=now)
    # A voluntary call commits a site only once it says that it will shed.
    called = called.exclude(
        response="", event__kind__in=[code for code, kind in call_kinds().items() if kind.is_voluntary]
    )
    coming: list[tuple[Period, Acceptance | Call]] = [
        *((each.offer.period, each) for each in accepted.order_by("offer__start")[:1]),
        *((each.period, each) for each in called.order_by("start")[:1]),
    ]
    new_year = at_clock(now.astimezone(zone).date().replace(month=1, day=1), zone)
    settled = Settlement.visible_to(user).filter(start__gte=new_year, current__isnull=False)
    amounts = [
        Decimal(line["amount"]) for lines in settled.values_list("current__result__lines", flat=True) for line in lines
    ]
    return {
        "cards": _offers(user, now),
        "next": min(coming, key=lambda each: each[0].start, default=None),
        "year": new_year.astimezone(zone).year,
        "money": {
            "earned": -sum(each for each in amounts if each < 0),
            "charged": sum(each for each in amounts if each > 0),
        },
        "bill": Bill.visible_to(user).filter(number__isnull=False).order_by("-number").first(),
    }


def _available(user: User) -> list[tuple[str, str, Decimal]]:
    """Each program's kW today, and at what price."""
    rows = [each for program in registry.switched_on(user.utility) for each in program.available(user)]
    return [(each.program, each.price, each.kw) for each in rows if each.kw]


def _price_chart(user: User, now: datetime) -> dict[str, Any] | None:
    zone = user.utility.zone
    lines = []
    today = Period.of_day(now.astimezone(zone).date(), zone)
    looks: tuple[charts.Look, ...] = ("actual", "other", "kept")
    for node, look in zip(PriceNode.visible_to(user).filter(market="day_ahead")[: len(looks)], looks, strict=False):
        hourly = prices.node_prices(node, today)
        values = [value / MICRO if known else None for value, known in zip(hourly.values, hourly.known, strict=True)]
        lines.append(charts.line(node.name, values, look))
    labels = charts.time_labels([*today.starts(HOUR), today.end], zone)
    chart = charts.step_chart("Today's day-ahead prices", "$/MWh", labels, lines)
    return chart if chart["lines"] else None


def _dispatcher(user: User, now: datetime) -> dict[str, Any]:
    events = Event.visible_to(user).filter(end__gt=now, state__in=[Event.State.CALLED, Event.State.UNDER_WAY])
    table = Table(
        [
            Column("Event", str, link=True),
            Column("Period", lambda event: event.period.describe(user.utility.zone)),
            Column("Status", lambda event: event.state_at(now).label, style="badge"),
        ],
        empty="No event is called or under way.",
    )
    return {
        "available": _available(user),
        "cards": _offers(user, now),
        "events": table.of(events.order_by("start")[:20]),
        "chart": _price_chart(user, now),
    }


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
    context: dict[str, Any] = {"title": user.customer or user.utility, "tasks": attention.tasks(user, now)}
    context |= {"runs_offers": user.utility.runs(POWER_EXCHANGE), "runs_events": runs_events(user)}
    context |= _STAFF_PAGES.get(Role(user.role), _customer)(user, now)
    return render(request, f"home/{user.role if user.is_utility_staff else 'customer'}.html", context)


@allow(ADMINISTRATORS)
def getting_started(request: SignedIn) -> HttpResponse:
    return render(request, "home/checklist.html", {"title": "Getting started", "steps": checklist.steps(request.user)})
