"""A site's answer to a call."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction

from accounts import audit, changes
from accounts.models import User
from common.amounts import number
from common.errors import Conflict, Refused
from common.times import Period, stamp
from exchange import commitments
from exchange.calls import alerts
from exchange.calls.models import Answer, Call, Event
from exchange.calls.operations import lifecycle
from exchange.calls.queries.timeline import Timeline
from notifications import live
from notifications.operations import escalating
from tariffs.rules.calls import FORCE_MAJEURE, SHED


@transaction.atomic
def respond(actor: User, call: Call, *, response: str = "", kw: Decimal | None = None, note: str = "") -> Call:
    """Any response also acknowledges. With none, this only acknowledges, and an earlier response stands.

    A response governs from the next quarter hour. After time is added to a voluntary call, it concerns only that.
    """
    event, now = lifecycle.lock(call.event, Event.State.CALLED, Event.State.UNDER_WAY, verb="answered")
    changes.lock_site(call.site_id)
    call = Call.objects.get(pk=call.pk)
    call.event = event
    kind = event.rules
    if call.released_at:
        raise Conflict("The site is no longer called for this event.")
    if response and not call.is_drill and commitments.of(call).is_lapsed:
        raise Conflict("The call has lapsed, since the site has no contract in force at its start.")
    if response and response not in kind.responses:
        raise Refused(f"The responses to this kind of event are: {', '.join(kind.responses)}.", "response")
    if response == FORCE_MAJEURE and (kw is None or not note):
        raise Refused(
            "Say what has happened, and how many kW the site can still shed.", "note" if kw is not None else "kw"
        )
    if kw is not None and not (response == FORCE_MAJEURE or (response == SHED and kind.is_voluntary)):
        raise Refused("This response takes no kW.", "kw")
    if kw == 0 and response == SHED:
        raise Refused("Enter more than 0 kW, or decline the call.", "kw")
    is_repeat = call.answered_at and (response, kw, note) == (call.response, call.response_kw, call.response_note)
    if not response or is_repeat:
        return _acknowledge(actor, call, note, now)
    if call.answered_at and now >= event.start and not kind.may_change_answer_under_way:
        raise Conflict("The event has begun, so the choice can no longer be changed.")
    answer = Answer.objects.create(
        call=call,
        event_revision=event.revision,
        response=response,
        kw=kw,
        note=note,
        answered_by=actor,
        answered_at=now,
    )
    timeline = Timeline(call)
    call.response = response
    call.response_kw = kw
    call.response_note = note
    call.acknowledged_at = call.acknowledged_at or now
    call.answered_at = now
    call.responded_by = actor
    call.is_declined = timeline.is_declined
    call.save()
    escalating.stop(call.thread, f"{actor.name}, signed in", now)
    said = f"{answer}{'' if kw is None else f', {number(kw)} kW'}"
    concerned = Period.spanning([request.period for request in timeline.latest_requests])
    since = max(concerned.start, answer.governs_from or now)
    summary = f"{said}: {call}." if since == call.start else f"{said}, from {stamp(since, call.site.zone)}: {call}."
    audit.record(actor, "call.answered", call, call.site, summary, note, now)
    if not call.is_drill:
        changes.note_change(call.site_id, summary, call.period)
    alerts.answered(call, said, tell_dispatchers=response == FORCE_MAJEURE)
    return call


def _acknowledge(actor: User, call: Call, note: str, now: datetime) -> Call:
    if not call.acknowledged_at:
        call.acknowledged_at = now
        call.responded_by = actor
        call.save(update_fields=["acknowledged_at", "responded_by"])
        escalating.stop(call.thread, f"{actor.name}, signed in", now)
        audit.record(actor, "call.acknowledged", call, call.site, f"Acknowledged: {call}.", note, now)
        live.announce(call.site.customer, {"topic": "event"})
    return call
