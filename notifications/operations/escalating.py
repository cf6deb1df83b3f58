"""Alerts that must be acknowledged: the next channel, then the next contact, and at last someone to phone."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from accounts import audit, clock
from accounts.models import Site, User
from accounts.roles import DISPATCHERS
from common.background import each_alone
from common.errors import Conflict
from notifications import live, outbox
from notifications.models import Alert, Channel, Delivery, Escalation, PhoneCall, Timing

State = Escalation.State
# A message that has not gone out by then is not waited for.
UNSENT_PATIENCE = timedelta(minutes=1)


def begin(alert: Alert, site: Site, *, is_mandatory: bool) -> Escalation:
    """Call this in the transaction that stores the alert. The top of the call list is told at once.

    If the alert has already gone to part of the list, as a change does, those people get their time to answer first.
    """
    escalation = Escalation(alert=alert, site=site, is_mandatory=is_mandatory, next_at=alert.created_at)
    if not alert.deliveries.exclude(channel=None).exists():
        _step(escalation, alert.created_at, told=set())
    if alert.deliveries.exists():
        _wait(escalation, alert.created_at)
    else:
        _ask_to_phone(escalation, alert.created_at)
    escalation.save()
    return escalation


def _step(escalation: Escalation, now: datetime, told: set[tuple[str, int | None, str]]) -> bool:
    """Tell the next channel, or all of the next contact's. Only a mandatory alert goes to a contact in quiet hours."""
    alert = escalation.alert
    local = now.astimezone(escalation.site.zone).time()
    untold = outbox.channels_of([escalation.site_id], outbox.topic_of(alert.kind)).exclude(deliveries__alert=alert)
    left = [
        channel
        for channel in untold
        if (escalation.is_mandatory or not channel.contact.is_quiet_at(local))
        and (channel.transport, channel.gateway_id, channel.address) not in told
    ]
    if not left:
        return False
    contact = left[0].contact
    chosen = [channel for channel in left if channel.contact == contact] if contact.all_at_once else left[:1]
    outbox.send_to(alert, chosen, is_mandatory=True)
    return True


def _wait(escalation: Escalation, now: datetime) -> None:
    escalation.stepped_at = now
    escalation.next_at = now + timedelta(minutes=Timing.of(escalation.site.customer.utility_id).escalation_minutes)


def _ask_to_phone(escalation: Escalation, now: datetime) -> None:
    escalation.state = State.PHONE
    escalation.phone_asked_at = now
    site = escalation.site
    alert = escalation.alert
    if escalation.is_mandatory:
        numbers = [f"{contact.name}: {contact.phone}" for contact in site.contacts.exclude(phone="")]
        body = "\n".join([f"Nobody at {site} ({site.customer}) has acknowledged:", alert.subject, "", *numbers])
        drill = "DRILL: " if alert.subject.startswith("DRILL") else ""
        subject = f"{drill}Phone {site}: no acknowledgement"
        to = outbox.staff(site.utility, DISPATCHERS)
        thread = outbox.phone_thread(alert.thread) if alert.thread else ""
        outbox.alert(site.utility, to, "escalation.phone", subject, body, alert.path, thread=thread)


def _drop_request_to_phone(thread: str) -> None:
    outbox.drop_unsent(Delivery.objects.filter(alert__thread=outbox.phone_thread(thread)))


def escalate_due() -> None:
    """Pass unacknowledged alerts on. A step that has sent nothing is not waited for.

    Mail to the customer's logins counts as a step only at a site whose call list took no part.
    """
    now = clock.now()
    deliveries = Delivery.objects.filter(alert=OuterRef("alert"))
    on_its_way = Q(state=Delivery.State.WAITING, is_delayed=False, created_at__gt=now - UNSENT_PATIENCE)
    hopeful = deliveries.filter(Q(state=Delivery.State.SENT) | on_its_way, created_at__gte=OuterRef("stepped_at"))
    by_list = Q(Exists(hopeful.exclude(channel=None)))
    by_login = Q(Exists(hopeful)) & ~Q(Exists(deliveries.exclude(channel=None)))
    sent_nothing = Q(stepped_at__isnull=False) & ~by_list & ~by_login
    due = Escalation.objects.filter(Q(next_at__lte=now) | sent_nothing, state=State.RUNNING)
    each_alone(lambda job: _escalate(*job), due.values_list("pk", "next_at"))


@transaction.atomic
def _escalate(pk: int, seen_next_at: datetime) -> None:
    if not (
        escalation := Escalation.objects.select_for_update()
        .filter(pk=pk, state=State.RUNNING, next_at=seen_next_at)
        .first()
    ):
        return
    now = clock.now()
    if _step(escalation, now, set(escalation.alert.deliveries.values_list("transport", "gateway", "address"))):
        _wait(escalation, now)
    else:
        _ask_to_phone(escalation, now)
    escalation.save()
    live.announce(escalation.site.customer, {"topic": "event"})


def stop(thread: str, by: str, now: datetime) -> None:
    """Someone has answered in the product itself."""
    open_ones = Escalation.objects.filter(alert__thread=thread, state__in=[State.RUNNING, State.PHONE])
    open_ones.update(state=State.ACKNOWLEDGED, acknowledged_at=now, acknowledged_by=by)
    _drop_request_to_phone(thread)


def _acknowledge(escalation: Escalation, by: str, actor: User | None) -> Escalation:
    escalation = Escalation.objects.select_for_update().get(pk=escalation.pk)
    if escalation.state == State.STOPPED:
        raise Conflict("This alert has been overtaken by a later one, or its time has passed.")
    if escalation.state != State.ACKNOWLEDGED:
        escalation.state = State.ACKNOWLEDGED
        escalation.acknowledged_at = clock.now()
        escalation.acknowledged_by = by
        escalation.save()
        _drop_request_to_phone(escalation.alert.thread)
        audit.record(
            actor, "alert.acknowledged", escalation.alert, escalation.site, f"Acknowledged by {by}: {escalation.alert}"
        )
        live.announce(escalation.site.customer, {"topic": "event"})
    return escalation


@transaction.atomic
def acknowledge(delivery: Delivery) -> Escalation:
    by = f"{delivery.recipient or delivery.address}, by the link sent to {delivery.address}"
    return _acknowledge(delivery.alert.escalation, by, None)


@transaction.atomic
def record_phone_call(
    actor: User, escalation: Escalation, *, person: str, was_reached: bool, note: str = ""
) -> PhoneCall:
    """Reaching someone counts as their acknowledgement."""
    call = PhoneCall.objects.create(
        escalation=escalation, at=clock.now(), by=actor, person=person, was_reached=was_reached, note=note
    )
    summary = f"Phoned {person} at {escalation.site}, {'and reached them' if was_reached else 'with no answer'}."
    audit.record(actor, "alert.phoned", escalation.alert, escalation.site, summary, note)
    if was_reached and escalation.state != State.STOPPED:
        _acknowledge(escalation, f"{person}, by phone to {actor.name}", actor)
    return call


def told_before(thread: str) -> list[Channel]:
    """The channels that an earlier alert of the thread went to, or was on its way to."""
    told = Channel.objects.filter(deliveries__alert__thread=thread).exclude(gateway__is_active=False)
    return list(told.distinct().select_related("contact__site"))
