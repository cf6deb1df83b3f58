"""Taking a lane's next deliveries, the most urgent first, and recording what became of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet

from accounts import clock
from common.times import DAY
from notifications import live, outbox
from notifications.models import Alert, Attempt, Channel, Delivery, Gateway, GatewayHealth, Priority, Transport
from notifications.operations import gateway_health
from notifications.transports import Failure, GatewayFailure, PassingFailure

State = Delivery.State
BATCH = 40
# So long a gateway that is down keeps a message, which then shows as failed.
KEPT = 3 * DAY
BY_MAIL = (Transport.EMAIL, Transport.PAGER_EMAIL)


@dataclass(frozen=True)
class Lane:
    name: str
    # The server that takes its messages. None for the installation's mail server, and for webhooks.
    gateway: Gateway | None
    is_webhook: bool

    @classmethod
    def of(cls, delivery: Delivery) -> "Lane":
        by_mail = delivery.transport in BY_MAIL
        gateway = outbox.mail_gateway(delivery.alert.utility_id) if by_mail else delivery.gateway
        return cls(delivery.lane, gateway, delivery.transport == Transport.WEBHOOK)

    def waiting(self) -> QuerySet[Delivery]:
        return Delivery.objects.filter(lane=self.name, state=State.WAITING)

    def health(self) -> GatewayHealth | None:
        """Locked until the transaction ends."""
        return None if self.is_webhook else gateway_health.held(self.gateway)


@dataclass(frozen=True)
class Result:
    delivery: Delivery
    answer: str
    failure: Failure | None = None


def _free(rows: QuerySet[Delivery]) -> QuerySet[Delivery]:
    """A row that another transaction holds is being changed, and waiting for it could deadlock."""
    return Delivery.objects.filter(pk__in=rows.select_for_update(skip_locked=True, of=["self"]).values("pk"))


@transaction.atomic
def claim(lane: Lane, *, only_urgent: bool = False) -> list[Delivery]:
    health = lane.health()
    now = clock.real_now()
    most, most_ordinary = gateway_health.room(health, now, BATCH) if health else (BATCH, BATCH)
    due = lane.waiting().filter(due_at__lte=now).order_by("priority", "due_at", "pk")
    if only_urgent or not most_ordinary:
        due = due.filter(priority__lte=Priority.CALL)
    if health and health.fault:
        _keep(lane, now)
        # Each takes its turn at trying the gateway, so that one odd message cannot keep it down.
        due = due.order_by("tries", "due_at", "priority", "pk")
    related = ["alert__escalation", "alert__utility", "gateway", "channel", "user"]
    found = due.select_for_update(skip_locked=True).prefetch_related(*related)[:most]
    batch = [each for place, each in enumerate(found) if each.priority <= Priority.CALL or place < most_ordinary]
    if batch:
        _rows(batch).update(due_at=now + timedelta(seconds=settings.CLAIM_SECONDS), tries=F("tries") + 1)
    if batch and health:
        gateway_health.note_claimed(health, len(batch), now)
        health.save()
    return batch


@transaction.atomic
def set_aside(lane: Lane) -> None:
    _free(lane.waiting()).update(state=State.KEPT)


def _keep(lane: Lane, now: datetime) -> None:
    due = lane.waiting().filter(due_at__lte=now)
    _free(due.filter(is_delayed=False)).update(is_delayed=True)
    expired = list(_free(due.filter(due_at__lt=now - KEPT)).values_list("pk", flat=True))
    if expired:
        answer = f"The gateway has been down for {KEPT.days} days."
        Attempt.objects.bulk_create(
            Attempt(delivery_id=pk, at=clock.now(), succeeded=False, answer=answer) for pk in expired
        )
        Delivery.objects.filter(pk__in=expired).update(state=State.FAILED)


def _rows(deliveries: Sequence[Delivery]) -> QuerySet[Delivery]:
    return Delivery.objects.filter(pk__in=[each.pk for each in deliveries])


def renew(delivery: Delivery) -> None:
    """While a slow server has it, so that no other worker takes it for lost."""
    _rows([delivery]).update(due_at=clock.real_now() + timedelta(seconds=settings.CLAIM_SECONDS))


@transaction.atomic
def record(lane: Lane, results: Sequence[Result], unsent: Sequence[Delivery] = ()) -> None:
    health = lane.health()
    at = clock.now()
    now = clock.real_now()
    Attempt.objects.bulk_create(
        Attempt(delivery=each.delivery, at=at, succeeded=each.failure is None, answer=each.answer) for each in results
    )
    sent = [each.delivery for each in results if each.failure is None]
    _rows(sent).update(state=State.SENT)
    mended = Channel.objects.filter(pk__in=[each.channel_id for each in sent if each.channel_id])
    mended.exclude(fault="").update(fault="")
    Alert.objects.filter(pk__in=[each.alert_id for each in sent if each.alert.is_secret]).update(body="")
    if unsent:
        # They keep their places in the queue.
        _rows(unsent).update(due_at=min(each.due_at for each in unsent), tries=F("tries") - 1)
    for result in results:
        _record_one(lane, health, result, now)
    if health:
        gateway_health.note_put_back(health, len(unsent))
        if health.fault:
            _keep(lane, now)
        health.save()
    for alert in {each.delivery.alert for each in results if hasattr(each.delivery.alert, "escalation")}:
        live.announce(alert.escalation.site.customer, {"topic": "event"})


def _record_one(lane: Lane, health: GatewayHealth | None, result: Result, now: datetime) -> None:
    delivery = result.delivery
    failure = result.failure
    was_down = bool(health and health.fault)
    is_down = isinstance(failure, PassingFailure if was_down else GatewayFailure)
    if health and is_down:
        gateway_health.note_failure(health, result.answer, delivery.alert.utility, now)
    elif health:
        gateway_health.note_success(health, delivery.alert.utility)
    if not failure:
        return
    # One that was overtaken meanwhile stays so.
    waiting = lane.waiting().filter(pk=delivery.pk)
    waits_seconds = settings.RETRY_WAITS_SECONDS
    if was_down and is_down and delivery.written_at > clock.now() - KEPT:
        waiting.update(due_at=now, tries=delivery.tries, is_delayed=True)
    elif isinstance(failure, PassingFailure) and not was_down and delivery.tries < len(waits_seconds):
        waiting.update(due_at=now + timedelta(seconds=waits_seconds[delivery.tries]), is_delayed=True)
    else:
        waiting.update(state=State.FAILED)
        if not is_down:
            Channel.objects.filter(deliveries=delivery).update(fault=result.answer)
