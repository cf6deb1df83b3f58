"""Emptying the outbox. A delivery is marked only after it was sent, so a crash can repeat one but never lose one."""

import logging
import threading
import time
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from django.conf import settings
from django.db import connection
from django.db.models import Min

from accounts import clock
from notifications import links
from notifications.models import Delivery, Priority, Transport
from notifications.operations import queueing
from notifications.operations.queueing import BATCH, Lane, Result
from notifications.transports import (
    Failure,
    GatewayFailure,
    Message,
    PassingFailure,
    Sender,
    Server,
    mail,
    services,
    snpp,
    wctp,
    web,
)

logger = logging.getLogger(__name__)
State = Delivery.State
Item = TypeVar("Item")

# What a batch has not begun to send by then is put back, so that an urgent message or a cancellation can overtake it.
BATCH_SECONDS = 1
# Claiming and recording cost as much for one message as for many, so a lane that has caught up lets a few gather.
GATHER_SECONDS = 0.4
MOST_LANES = 200
# Microsoft 365 allows a mailbox three connections. All but the first are for urgent messages.
MOST_CONNECTIONS = 3
# When first tries to so many addresses fail in a row, the fault is taken to be the gateway's.
FAILURES_IN_A_ROW = 3
_SENDERS: dict[str, type[Sender]] = {
    Transport.EMAIL: mail.Mailer,
    Transport.PAGER_EMAIL: mail.PagerMailer,
    Transport.SNPP: snpp.Pager,
    Transport.WCTP: wctp.Pager,
    Transport.APPRISE: services.Service,
    Transport.WEBHOOK: web.Webhook,
}
# By lane: this process's threads, and how many of them wait for a slow server.
_threads: Counter[str] = Counter()
_stalled: Counter[str] = Counter()
_counting = threading.Lock()


def _count(counter: Counter[str], lane: str, change: int) -> None:
    with _counting:
        counter[lane] += change
        if not counter[lane]:
            del counter[lane]


def _due() -> dict[str, int]:
    """Each lane that has work, with its most urgent priority."""
    due = Delivery.objects.filter(state=State.WAITING, due_at__lte=clock.real_now())
    return dict(due.order_by("lane").values_list("lane").annotate(Min("priority")))


def due_lanes() -> list[str]:
    return list(_due())


def _needs_a_thread(lane: str, priority: int) -> bool:
    if lane.startswith("webhook") and _threads.total() >= MOST_LANES:
        return False
    is_stuck = _threads[lane] == _stalled[lane] < MOST_CONNECTIONS
    return not _threads[lane] or (is_stuck and priority <= Priority.CALL)


def start_lanes() -> list[threading.Thread]:
    """Give each lane with work a thread of its own, so that a gateway which stalls holds up only its own messages.

    While a lane's threads all wait for its server, its urgent messages get another.
    """

    def run(lane: str, only_urgent: bool) -> None:
        try:
            deliver_lane(lane, gather_seconds=GATHER_SECONDS, only_urgent=only_urgent)
        except Exception:
            logger.exception("Sending broke off, and the next sweep will take it up")
        finally:
            connection.close()
            _count(_threads, lane, -1)

    due = _due()
    threads = []
    with _counting:
        # Customers choose how many webhook hosts there are, so those come last.
        for lane in sorted(due, key=lambda lane: lane.startswith("webhook")):
            if _needs_a_thread(lane, due[lane]):
                threads.append(threading.Thread(target=run, args=[lane, _threads[lane] > 0], daemon=True))
                _threads[lane] += 1
    for thread in threads:
        thread.start()
    return threads


def deliver_due() -> int:
    """Send all that is due, one lane after another, in this thread."""
    return sum(map(deliver_lane, due_lanes()))


@dataclass(frozen=True)
class _Route:
    lane: Lane
    transport: str
    server: Server


def _route(name: str) -> _Route | None:
    """None if nothing waits. If its gateway has been switched off, what waits is marked as not sent."""
    waiting = Delivery.objects.filter(lane=name, state=State.WAITING).order_by("priority", "due_at")
    if not (first := waiting.select_related("alert", "gateway").first()):
        return None
    lane = Lane.of(first)
    is_off = first.gateway is not None and not first.gateway.is_active
    if is_off or not (lane.gateway or lane.is_webhook or settings.SMTP_URL):
        queueing.set_aside(lane)
        return None
    return _Route(lane, first.transport, _server(lane, first))


def deliver_lane(lane: str, gather_seconds: float = 0, *, only_urgent: bool = False) -> int:
    """Any number of workers may serve one lane at once."""
    count = 0
    failed: set[str] = set()
    route = _route(lane)
    while route:
        in_use = route
        with _SENDERS[in_use.transport](in_use.server) as sender:
            # The gateway is read again for each batch, so that a correction applies from the next message.
            while route == in_use:
                if not (batch := queueing.claim(in_use.lane, only_urgent=only_urgent)):
                    return count
                count += _send_batch(in_use.lane, sender, batch, failed)
                if len(batch) < BATCH:
                    time.sleep(gather_seconds)
                route = _route(lane)
    return count


def _server(lane: Lane, delivery: Delivery) -> Server:
    most_characters = delivery.gateway.most_characters if delivery.gateway else Server.most_characters
    if not (gateway := lane.gateway):
        return Server(settings.SMTP_URL, settings.DEFAULT_FROM_EMAIL, most_characters=most_characters)
    server = Server(gateway.url, gateway.sender, gateway.secret, most_characters, country=gateway.utility.phone_country)
    options = ("token_url", "client_id", "scope", "is_transient_client", "is_voice")
    return replace(server, **{name: getattr(gateway, name) for name in options})


def _message(delivery: Delivery) -> Message:
    alert = delivery.alert
    gateway = delivery.gateway
    at_gateway = f"@{gateway.url}" if gateway and delivery.transport == Transport.PAGER_EMAIL else ""
    return Message(
        id=str(delivery.message_id),
        address=delivery.address + at_gateway,
        kind=alert.kind,
        created_at=delivery.written_at,
        subject=alert.subject,
        body=alert.text,
        page=alert.page or alert.subject,
        link=settings.PUBLIC_URL + alert.path if alert.path else "",
        acknowledge_link=links.acknowledge_link(delivery) if links.can_acknowledge(delivery) else "",
        calendar=alert.calendar,
        signing_secret=delivery.channel.secret if delivery.channel else "",
    )


def _send(lane: Lane, sender: Sender, delivery: Delivery) -> Result:
    """It asks the database nothing."""
    try:
        if any(gateway and not gateway.url for gateway in (lane.gateway, delivery.gateway)):
            raise GatewayFailure("Its address and secret cannot be decrypted. Enter them again.")
        if delivery.alert.is_secret and not delivery.alert.text:
            raise Failure("Its link cannot be decrypted. Send a new one.")
        result = Result(delivery, sender.send(_message(delivery)))
    except Failure as failure:
        result = Result(delivery, str(failure), failure)
    except Exception as error:
        logger.exception("Delivery %s met a fault", delivery.pk)
        result = Result(delivery, f"A fault in Negawatt: {type(error).__name__}", PassingFailure())
    return replace(result, answer=result.answer.replace("\0", "")[:1000] or "No answer")


def _drain(items: deque[Item]) -> list[Item]:
    taken = []
    with suppress(IndexError):
        while True:
            taken.append(items.popleft())
    return taken


def _release_connection() -> None:
    """Back to the pool: a stalled gateway must not keep it."""
    if not connection.in_atomic_block:
        connection.close()


def _send_batch(lane: Lane, sender: Sender, batch: list[Delivery], failed: set[str]) -> int:
    """Another thread sends, so that this one can free the rest of the batch, and keep the claim on a slow message.

    `failed` holds the addresses whose first tries have failed since the last success.
    """
    unsent = deque(batch)
    results: deque[Result] = deque()

    def send_all() -> None:
        with suppress(IndexError):
            while True:
                results.append(result := _blamed(_send(lane, sender, unsent.popleft()), lane, failed))
                if isinstance(result.failure, GatewayFailure):
                    return

    _release_connection()
    thread = threading.Thread(target=send_all, daemon=True)
    thread.start()
    thread.join(BATCH_SECONDS)
    put_back = _drain(unsent)
    thread.join(BATCH_SECONDS)
    is_slow = thread.is_alive()
    queueing.record(lane, _drain(results), put_back)
    count = len(batch) - len(put_back)
    if is_slow:
        _wait_for(thread, lane, batch[count - 1])
        queueing.record(lane, _drain(results))
    return count


def _blamed(result: Result, lane: Lane, failed: set[str]) -> Result:
    if not isinstance(result.failure, PassingFailure):
        failed.clear()
    elif not result.delivery.tries and not lane.is_webhook:
        failed.add(result.delivery.address)
        if len(failed) >= FAILURES_IN_A_ROW:
            return replace(result, failure=GatewayFailure(result.answer))
    return result


def _wait_for(thread: threading.Thread, lane: Lane, delivery: Delivery) -> None:
    _count(_stalled, lane.name, 1)
    try:
        while thread.is_alive():
            queueing.renew(delivery)
            _release_connection()
            thread.join(settings.CLAIM_SECONDS / 3)
    finally:
        _count(_stalled, lane.name, -1)
