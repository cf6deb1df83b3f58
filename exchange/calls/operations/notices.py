"""What became of a call's alerts: acknowledgements by link or by phone, reminders, and the proof of notice."""

from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import CharField, Exists, F, OuterRef, QuerySet, Value
from django.db.models.functions import Cast, Concat

from accounts import changes, clock
from accounts.models import Site, User, Utility
from common.background import each_alone
from common.errors import Conflict
from common.times import DAY, HOUR
from exchange.calls import alerts
from exchange.calls.models import Call, Event
from exchange.calls.operations import lifecycle
from exchange.offers import alerts as offer_alerts
from exchange.offers.models import Acceptance
from notifications import live, proof
from notifications.models import Alert, Timing
from notifications.operations import escalating

# After an outage, saying that a commitment has ended is no use once it is this far behind.
STALE = 6 * HOUR


def take_up_acknowledgements() -> None:
    """The sweep: `notifications` knows that an alert was acknowledged, but not of calls."""
    waiting = Call.objects.standing().filter(acknowledged_at=None, end__gt=clock.now() - DAY)
    each_alone(_copy_acknowledgement, waiting.filter(asked__acknowledged_at__isnull=False))


@transaction.atomic
def _copy_acknowledgement(call: Call) -> None:
    lifecycle.lock(call.event)
    call.refresh_from_db()
    if not call.acknowledged_at and call.asked and call.asked.acknowledged_at:
        call.acknowledged_at = call.asked.acknowledged_at
        call.responded_by = None
        call.save(update_fields=["acknowledged_at", "responded_by"])
        live.announce(call.site.customer, {"topic": "event"})


@transaction.atomic
def record_phone_call(actor: User, call: Call, **values: Any) -> Call:
    lifecycle.lock(call.event)
    call.refresh_from_db()
    if not call.asked:
        raise Conflict("This site has not been asked to acknowledge anything.")
    escalating.record_phone_call(actor, call.asked, **values)
    _copy_acknowledgement(call)
    return call


def proof_of(event: Event) -> list[tuple[Site, proof.Entry]]:
    sites = {call.thread: call.site for call in event.calls.select_related("site")}
    return [(sites[entry.thread], entry) for entry in proof.entries(sites)]


def _not_yet(rows: QuerySet, prefix: str, kind: str) -> QuerySet:
    thread = Concat(Value(f"{prefix}:"), Cast(OuterRef("pk"), CharField()))
    return rows.filter(~Exists(Alert.objects.filter(kind=kind, thread=thread)))


def remind_due() -> None:
    """The sweep: remind before a commitment starts, and say when an acceptance has ended. Each is said once."""
    now = clock.now()
    for utility_id in Utility.objects.values_list("pk", flat=True):
        lead = timedelta(minutes=Timing.of(utility_id).reminder_minutes)
        calls = Call.objects.standing().filter(event__utility=utility_id, start__gt=now, start__lte=now + lead)
        # One that was made within the lead time has only just been told.
        calls = calls.filter(is_declined=False, lapsed_at=None, notified_at__lt=F("start") - lead)
        each_alone(_remind_of_call, _not_yet(calls, "call", "call.reminder"))
        accepted = (
            Acceptance.objects.standing().filter(offer__utility=utility_id, lapsed_at=None).select_related("offer")
        )
        soon = accepted.filter(
            offer__start__gt=now, offer__start__lte=now + lead, accepted_at__lt=F("offer__start") - lead
        )
        each_alone(
            lambda each: _tell_of_acceptance(each, "reminder"), _not_yet(soon, "acceptance", "acceptance.reminder")
        )
        ended = accepted.filter(offer__end__lte=now, offer__end__gt=now - STALE)
        each_alone(lambda each: _tell_of_acceptance(each, "ended"), _not_yet(ended, "acceptance", "acceptance.ended"))


@transaction.atomic
def _remind_of_call(call: Call) -> None:
    lifecycle.lock(call.event)
    if current := _not_yet(
        Call.objects.standing().filter(pk=call.pk, start=call.start), "call", "call.reminder"
    ).first():
        alerts.changed(current, "reminder")


@transaction.atomic
def _tell_of_acceptance(acceptance: Acceptance, action: str) -> None:
    changes.lock_site(acceptance.site_id)
    if _not_yet(Acceptance.objects.standing().filter(pk=acceptance.pk), "acceptance", f"acceptance.{action}").exists():
        (offer_alerts.reminder if action == "reminder" else offer_alerts.ended)(acceptance)
