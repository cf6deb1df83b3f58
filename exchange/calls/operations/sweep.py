"""Telling sites that an event has begun or ended, and event rooms that readings have come."""

from django.db import transaction
from django.db.models import F, Q, Sum

from accounts import clock
from common.background import each_alone
from common.times import DAY
from exchange.calls import alerts
from exchange.calls.models import Event
from exchange.calls.operations import lifecycle
from notifications import live

State = Event.State


def advance_events() -> None:
    now = clock.now()
    due = Event.objects.filter(Q(state=State.CALLED, start__lte=now) | Q(state=State.UNDER_WAY, end__lte=now))
    each_alone(_advance, due.order_by("start", "pk"))
    watched = Event.objects.filter(state__in=[State.UNDER_WAY, State.ENDED], end__gt=now - 2 * DAY)
    for event in watched.annotate(revisions=Sum("calls__site__revision")).exclude(seen_revisions=F("revisions")):
        Event.objects.filter(pk=event.pk).update(seen_revisions=event.revisions or 0)
        live.announce(event.utility, {"topic": "event"})


@transaction.atomic
def _advance(event: Event) -> None:
    """After an outage it may go straight to ended: nobody is told to start what is already over."""
    event, now = lifecycle.lock(event)
    state = event.state_at(now)
    if state == event.state or state == State.CALLED:
        return
    event.state = state
    action = "begun" if state == State.UNDER_WAY else "ended"
    event.save(update_fields=["state"])
    lifecycle.record(None, action, event, "Began" if action == "begun" else "Ended", now=now)
    for call in event.calls.filter(released_at=None).select_related("site", "enrolment"):
        alerts.changed(call, action)
