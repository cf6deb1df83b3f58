"""Keeping each commitment's readout ready, since a page could not calculate a thousand while someone waits."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import Exists, F, Func, OuterRef, Q, QuerySet, Subquery, Sum, TextField, Value
from django.db.models.functions import Least

from accounts import changes, clock
from accounts.models import Utility
from common.background import each_alone, hand_over
from common.db import advisory_lock
from common.times import DAY, QUARTER_HOUR, Period, floor_to
from exchange import in_force
from exchange.calls.models import Call, Event
from exchange.live import measuring
from exchange.live.models import Readout
from exchange.offers.models import Acceptance
from notifications import live

AT_ONCE = 20
# Of calls, or of acceptances.
Sources = QuerySet[Any]


def during(period: Period, **filters: Any) -> list[Sources]:
    """The calls, drills included, and the acceptances that stand in the period. `filters` must suit both."""
    calls = Call.objects.standing().filter(in_force.at_start("start"), start__lt=period.end, end__gt=period.start)
    return [calls.filter(**filters), Acceptance.objects.during(period).filter(**filters)]


def stored(found: Sequence[Sources]) -> list[Readout]:
    calls, acceptances = found
    of_calls = Readout.objects.filter(call__in=calls).select_related("call__event", "call__site__customer")
    of_acceptances = Readout.objects.filter(acceptance__in=acceptances)
    return [*of_calls, *of_acceptances.select_related("acceptance__offer", "acceptance__site__customer")]


def with_basis(rows: Sources, now: datetime) -> Sources:
    """Until the end, the quarter hour counts too: the forecast moves on, and so does which readings have begun."""
    # Accepting does not count as a change of the site, to keep it quick. So its acceptances are part of the basis.
    is_call = rows.model is Call
    end = "end" if is_call else "offer__end"
    earlier = Acceptance.objects.filter(site=OuterRef("site"), offer__start__lt=OuterRef(end))
    accepted = earlier.order_by().values("site").annotate(ids=Sum("pk"))
    terms = ["start", "end", "response", "response_kw", "answered_at", "event__price"] if is_call else []
    moment = Least(end, Value(floor_to(now)))
    parts = [*terms, moment, Subquery(accepted.values("ids"))]
    found: Sources = rows.annotate(basis=Func(Value(" "), *parts, function="concat_ws", output_field=TextField()))
    return found


def behind(rows: Sources, now: datetime) -> Sources:
    """Those whose readout is missing or out of date."""
    end = OuterRef("end" if rows.model is Call else "offer__end")
    has_changed = Exists(changes.unseen(Value(changes.ALL_TIME.start), end))  # type: ignore[arg-type]
    rows = with_basis(rows, now).annotate(checked_revision=F("readout__checked_revision"))
    return rows.filter(Q(readout=None) | ~Q(readout__basis=F("basis")) | has_changed)


def calculate(rows: Sources, now: datetime, most: int | None = None) -> list[Readout]:
    """Make and store the readouts of rows that have a `basis`. One that fails holds up no other."""
    made = []

    def make(source: Call | Acceptance) -> None:
        readout = measuring.of(source, now)
        readout.basis = vars(source)["basis"]
        readout.checked_revision = source.site.revision
        made.append(readout)

    link = "call" if rows.model is Call else "acceptance"
    related = ["site__customer__utility", "enrolment__site__customer__utility", "event" if link == "call" else "offer"]
    each_alone(make, rows.select_related(*related).order_by("pk")[:most])
    changed = [field.name for field in Readout._meta.concrete_fields if not field.unique]
    Readout.objects.bulk_create(made, update_conflicts=True, update_fields=changed, unique_fields=[link])
    return made


def catch_up(found: Sequence[Sources], now: datetime) -> bool:
    """For a page. A few are calculated at once, and many are left to the worker. Returns whether it has been."""
    is_behind = False
    for rows in found:
        ids = list(behind(rows, now).values_list("pk", flat=True)[: AT_ONCE + 1])
        if len(ids) > AT_ONCE:
            is_behind = True
        elif ids:
            calculate(with_basis(rows.model.objects.filter(pk__in=ids), now), now)
    if is_behind:
        hand_over("exchange.tasks.refresh_rooms")
    return is_behind


def stale(event: Event, now: datetime) -> QuerySet[Call]:
    return behind(event.calls.filter(released_at=None), now)


def refresh(event: Event, now: datetime) -> int:
    """Calculate a few that are out of date. Returns how many."""
    return len(calculate(stale(event, now), now, AT_ONCE))


def refresh_whole(event: Event) -> None:
    with advisory_lock(f"readouts of {event.pk}") as is_mine:
        while is_mine and refresh(event, clock.now()):
            live.announce_to_staff(event.utility, {"topic": "load"})


def _refresh_utility(utility: Utility) -> None:
    """What is under way comes first. Each turn is short, so that the worker's other sweeps are not kept waiting."""
    now = clock.now()
    made: list[Readout] = []
    for period in (Period(now, now + QUARTER_HOUR), Period(now - DAY, now + DAY)):
        for rows in during(period, site__customer__utility=utility):
            made += calculate(behind(rows, now), now, 5 * AT_ONCE - len(made))
    announce(made)
    if len(made) == 5 * AT_ONCE:
        hand_over("exchange.tasks.refresh_rooms")


def announce(made: Sequence[Readout]) -> None:
    for customer in {readout.source.site.customer for readout in made}:
        live.announce(customer, {"topic": "load"})


def refresh_current() -> None:
    """The sweep, for commitments within a day of now. Any other is calculated when someone opens its page."""
    with advisory_lock("readouts") as is_mine:
        if is_mine:
            each_alone(_refresh_utility, Utility.objects.all())
