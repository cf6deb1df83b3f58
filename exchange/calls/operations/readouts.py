"""Keeping each call's figures ready for the event room, which could not work out a thousand while someone waits."""

from datetime import datetime
from fractions import Fraction

from django.db.models import Exists, F, Func, OuterRef, Q, QuerySet, TextField, Value
from django.db.models.functions import Least

from accounts import changes, clock
from common.background import each_alone
from common.db import advisory_lock
from common.times import DAY
from exchange.calls.models import Call, Event, Readout
from exchange.calls.queries import progress
from notifications import live

AT_ONCE = 20
_FIGURES = ["expected_kw", "delivered_kw", "level_kw", "latest_kw"]


def stale(event: Event, now: datetime) -> QuerySet[Call]:
    """Until the start, the day that stands for a site's usual load can move on, so the hour counts too."""
    hour = Least("start", Value(now.replace(minute=0, second=0, microsecond=0)))
    basis = Func(
        Value(" "),
        "start",
        "end",
        "response",
        "response_kw",
        "answered_at",
        hour,
        function="concat_ws",
        output_field=TextField(),
    )
    calls = event.calls.filter(released_at=None).annotate(basis=basis, checked_revision=F("readout__checked_revision"))
    has_changed = Exists(changes.unseen(Value(changes.ALL_TIME.start), OuterRef("end")))  # type: ignore[arg-type]
    return calls.filter(Q(readout=None) | ~Q(readout__basis=F("basis")) | has_changed)


def _plain(kw: Fraction | None) -> float | None:
    return None if kw is None else float(kw)


def refresh(event: Event, now: datetime) -> int:
    """Work out a few that are out of date. Returns how many."""
    readouts = []
    for call in stale(event, now).select_related("site__customer__utility", "enrolment__site")[:AT_ONCE]:
        found = progress.of_call(call, now)
        pairs = zip(found.usual_kw, found.actual_kw, strict=False)
        readouts.append(
            Readout(
                call=call,
                basis=vars(call)["basis"],
                checked_revision=call.site.revision,
                is_over=found.is_over,
                uses_reports=found.uses_reports,
                reductions_kw=[None if actual is None else float(usual - actual) for usual, actual in pairs],
                **{name: _plain(getattr(found, name)) for name in _FIGURES},
            )
        )
    changed = [*_FIGURES, "basis", "checked_revision", "is_over", "uses_reports", "reductions_kw"]
    Readout.objects.bulk_create(readouts, update_conflicts=True, update_fields=changed, unique_fields=["call"])
    return len(readouts)


def refresh_whole(event: Event) -> None:
    with advisory_lock(f"readouts of {event.pk}") as is_mine:
        while is_mine and refresh(event, clock.now()):
            live.announce_to_staff(event.utility, {"topic": "event"})


def refresh_current() -> None:
    """Refresh the rooms of current events. An older event is worked out again when someone opens its room."""
    current = Event.objects.filter(end__gt=clock.now() - 2 * DAY)
    each_alone(refresh_whole, current.exclude(state__in=[Event.State.DRAFT, Event.State.CANCELLED]))
