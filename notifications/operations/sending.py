"""Emptying the outbox. A delivery is marked only after it was sent, so a crash can repeat one but never lose one."""

import logging
import threading
import time
from dataclasses import replace
from datetime import timedelta

from django.conf import settings
from django.db import connection, transaction
from django.db.models import F

from accounts import clock
from notifications import links, live, outbox
from notifications.models import Alert, Attempt, Channel, Delivery, Transport
from notifications.transports import Failure, Message, PassingFailure, Sender, Server, mail, services, snpp, wctp, web

logger = logging.getLogger(__name__)
State = Delivery.State

BATCH = 40
# What a batch has not begun to send by then is put back, so that a cancellation can still overtake it.
BATCH_SECONDS = 1
# Claiming and recording cost as much for one message as for many, so a lane that has caught up lets a few gather.
GATHER_SECONDS = 0.4
MOST_LANES = 200
_SENDERS: dict[str, type[Sender]] = {
    Transport.EMAIL: mail.Mailer,
    Transport.PAGER_EMAIL: mail.PagerMailer,
    Transport.SNPP: snpp.Pager,
    Transport.WCTP: wctp.Pager,
    Transport.APPRISE: services.Service,
    Transport.WEBHOOK: web.Webhook,
}
_busy_lanes: set[str] = set()
_busy_lock = threading.Lock()


def due_lanes() -> list[str]:
    due = Delivery.objects.filter(state=State.WAITING, due_at__lte=clock.real_now())
    return list(due.order_by("lane").distinct("lane").values_list("lane", flat=True))


def start_lanes() -> list[threading.Thread]:
    """Give each lane with work a thread of its own, so that a gateway which stalls holds up only its own messages."""

    def run(lane: str) -> None:
        try:
            deliver_lane(lane, gather_seconds=GATHER_SECONDS)
        except Exception:
            logger.exception("Sending broke off, and the next sweep will take it up")
        finally:
            connection.close()
            _busy_lanes.discard(lane)

    lanes = due_lanes()
    with _busy_lock:
        # Customers choose how many webhook hosts there are, so those come last.
        idle = sorted(set(lanes) - _busy_lanes, key=lambda lane: lane.startswith("webhook"))
        chosen = [
            lane
            for place, lane in enumerate(idle)
            if not lane.startswith("webhook") or len(_busy_lanes) + place < MOST_LANES
        ]
        _busy_lanes.update(chosen)
    threads = [threading.Thread(target=run, args=[lane], daemon=True) for lane in chosen]
    for thread in threads:
        thread.start()
    return threads


def deliver_due() -> int:
    """Send all that is due, one lane after another, in this thread."""
    return sum(map(deliver_lane, due_lanes()))


def deliver_lane(lane: str, gather_seconds: float = 0) -> int:
    """Any number of workers may serve one lane at once."""
    count = 0
    while batch := _claim(lane):
        with _sender_for(batch[0]) as sender:
            while batch:
                results = _send_some(sender, batch)
                _record(results, batch[len(results) :])
                if len(batch) < BATCH:
                    time.sleep(gather_seconds)
                count = count + len(results)
                batch = _claim(lane) if results[-1][1] is None else []
    return count


def _sender_for(delivery: Delivery) -> Sender:
    gateway = delivery.gateway
    server = Server(gateway.url, gateway.sender, gateway.secret, gateway.most_characters) if gateway else Server()
    if delivery.transport in (Transport.EMAIL, Transport.PAGER_EMAIL):
        own = outbox.mail_gateway(delivery.alert.utility_id)
        url, sender, secret = (
            (own.url, own.sender, own.secret) if own else (settings.SMTP_URL, settings.DEFAULT_FROM_EMAIL, "")
        )
        server = replace(server, url=url, sender=sender, secret=secret)
    return _SENDERS[delivery.transport](server)


def _message(delivery: Delivery) -> Message:
    alert = delivery.alert
    gateway = delivery.gateway
    at_gateway = f"@{gateway.url}" if gateway and delivery.transport == Transport.PAGER_EMAIL else ""
    return Message(
        id=str(delivery.message_id),
        address=delivery.address + at_gateway,
        kind=alert.kind,
        created_at=alert.created_at,
        subject=alert.subject,
        body=alert.body,
        page=alert.page or alert.subject,
        link=settings.PUBLIC_URL + alert.path if alert.path else "",
        acknowledge_link=links.acknowledge_link(delivery) if links.can_acknowledge(delivery) else "",
        calendar=alert.calendar,
        signing_secret=delivery.channel.secret if delivery.channel else "",
    )


Result = tuple[Delivery, Failure | None, str]


def _send_some(sender: Sender, batch: list[Delivery]) -> list[Result]:
    if not connection.in_atomic_block:
        connection.close()  # Back to the pool: a stalled gateway must not keep it.
    results: list[Result] = []
    deadline = time.monotonic() + BATCH_SECONDS
    for delivery in batch:
        try:
            results.append((delivery, None, sender.send(_message(delivery))))
        except Failure as failure:
            results.append((delivery, failure, str(failure)))
        except Exception as error:
            logger.exception("Delivery %s met a fault", delivery.pk)
            results.append((delivery, PassingFailure(), f"A fault in Negawatt: {type(error).__name__}"))
        if time.monotonic() > deadline:
            break
    return results


@transaction.atomic
def _claim(lane: str) -> list[Delivery]:
    now = clock.real_now()
    due = Delivery.objects.filter(lane=lane, state=State.WAITING, due_at__lte=now).order_by("due_at", "pk")
    batch = list(
        due.select_for_update(skip_locked=True).prefetch_related("alert__escalation", "gateway", "channel", "user")[
            :BATCH
        ]
    )
    claimed = Delivery.objects.filter(pk__in=[delivery.pk for delivery in batch])
    claimed.update(due_at=now + timedelta(seconds=settings.CLAIM_SECONDS), tries=F("tries") + 1)
    return batch


@transaction.atomic
def _record(results: list[Result], unsent: list[Delivery]) -> None:
    at = clock.now()
    now = clock.real_now()
    Attempt.objects.bulk_create(
        Attempt(delivery=delivery, at=at, succeeded=failure is None, answer=answer.replace("\0", "")[:1000])
        for delivery, failure, answer in results
    )
    sent = [delivery for delivery, failure, _ in results if failure is None]
    Delivery.objects.filter(pk__in=[each.pk for each in sent]).update(state=State.SENT)
    Delivery.objects.filter(pk__in=[each.pk for each in unsent]).update(due_at=now, tries=F("tries") - 1)
    Channel.objects.filter(pk__in=[each.channel_id for each in sent if each.channel_id]).exclude(fault="").update(
        fault=""
    )
    Alert.objects.filter(pk__in=[each.alert_id for each in sent if each.alert.is_secret]).update(body="")
    for delivery, failure, answer in results:
        # One that was overtaken meanwhile stays so.
        waiting = Delivery.objects.filter(pk=delivery.pk, state=State.WAITING)
        if isinstance(failure, PassingFailure) and delivery.tries < len(settings.RETRY_WAITS_SECONDS):
            waiting.update(due_at=now + timedelta(seconds=settings.RETRY_WAITS_SECONDS[delivery.tries]))
        elif failure:
            waiting.update(state=State.FAILED)
            Channel.objects.filter(deliveries=delivery).update(fault=answer.replace("\0", "")[:1000])
    for alert in {delivery.alert for delivery, _, _ in results if hasattr(delivery.alert, "escalation")}:
        live.announce(alert.escalation.site.customer, {"topic": "event"})
