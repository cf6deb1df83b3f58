"""The sweep that finds what subscribers are owed, and sends it. A crash can repeat a callback but never lose one."""

import json
import logging
import threading
from collections import Counter
from datetime import datetime, timedelta

from django.conf import settings
from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from accounts import clock
from accounts.models import AuditEntry, Site
from common import encryption
from common.background import each_alone
from common.connections import outbound
from common.errors import Refused
from exchange.openadr import challenges, events, store
from exchange.openadr.models import OpenAdrCallback, OpenAdrObject, OpenAdrSite
from metering.models import Batch

logger = logging.getLogger(__name__)
State = OpenAdrCallback.State

ANSWER_SECONDS = 10
CLAIM = timedelta(seconds=45)
LOOK_AGAIN = timedelta(seconds=30)
KEPT = timedelta(days=90)
# How many may be under way at once. Receivers that stall can use up their own share, and no more.
MOST_PER_ADDRESS, MOST_PER_SITE, MOST_IN_ALL = 4, 16, 256


def sweep() -> list[threading.Thread]:
    """Returns without waiting for any receiver, so that none holds up the worker or another receiver."""
    _find_changes()
    threads = [threading.Thread(target=_deliver, args=[each], daemon=True) for each in _claim()]
    for thread in threads:
        thread.start()
    return threads


def forget_old() -> None:
    """Each holds a whole event, and hourly prices make many."""
    OpenAdrCallback.objects.exclude(state=State.WAITING).filter(due_at__lt=clock.real_now() - KEPT).delete()


def _find_changes() -> None:
    """The audit log and the price batches hint at which sites have news. The rest are looked at less often."""
    subscribed = OpenAdrObject.objects.filter(kind=OpenAdrObject.Kind.SUBSCRIPTION, is_deleted=False).values("site")
    entries = AuditEntry.objects.filter(customer=OuterRef("site__customer")).order_by("-pk")
    priced = Batch.objects.filter(node__isnull=False).order_by("-pk").values_list("pk", flat=True).first()
    rows = OpenAdrSite.objects.filter(site__in=subscribed).annotate(audited=Subquery(entries.values("pk")[:1]))
    marks: dict[OpenAdrSite, str] = {row: f"{row.audited} {priced}" for row in rows}
    since = clock.real_now() - LOOK_AGAIN

    @transaction.atomic
    def look(row: OpenAdrSite) -> None:
        # Sweeps can overlap, and then share the sites between them.
        unswept = OpenAdrSite.objects.filter(pk=row.pk).exclude(swept_mark=marks[row], swept_at__gt=since)
        if unswept.select_for_update(skip_locked=True).first():
            events.refresh(Site.objects.get(pk=row.pk))
            unswept.update(swept_mark=marks[row], swept_at=clock.real_now())

    each_alone(look, [row for row in marks if row.swept_mark != marks[row] or (row.swept_at or since) <= since])


def _idle(now: datetime) -> QuerySet[OpenAdrCallback]:
    return OpenAdrCallback.objects.filter(Q(claimed_until=None) | Q(claimed_until__lte=now), state=State.WAITING)


@transaction.atomic
def _claim() -> list[OpenAdrCallback]:
    with connection.cursor() as cursor:
        # One claimer at a time, or the shares could not be counted.
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext('openadr callbacks'))")
    now = clock.real_now()
    alike = OpenAdrCallback.objects.filter(**{name: OuterRef(name) for name in ("subscription", "entry", "subject")})
    is_overtaken = Q(Exists(alike.filter(pk__gt=OuterRef("pk")))) | Q(subject__is_deleted=True) & ~Q(operation="DELETE")
    _idle(now).filter(Q(subscription__is_deleted=True) | Q(tries__gt=0) & is_overtaken).update(state=State.DROPPED)

    under_way = OpenAdrCallback.objects.filter(state=State.WAITING, claimed_until__gt=now)
    busy = list(under_way.values_list("subscription__site", "subscription", "entry"))
    by_site = Counter(each[0] for each in busy)
    by_address = Counter(each[1:] for each in busy)
    # News of one object keeps its order. Nothing else waits for it.
    due = _idle(now).filter(~Exists(alike.filter(pk__lt=OuterRef("pk"), state=State.WAITING)), due_at__lte=now)
    chosen: list[int] = []
    for pk, site, subscription, entry in due.order_by("tries", "pk").values_list(
        "pk", "subscription__site", "subscription", "entry"
    ):
        has_room = by_site[site] < MOST_PER_SITE and by_address[subscription, entry] < MOST_PER_ADDRESS
        if has_room and len(busy) + len(chosen) < MOST_IN_ALL:
            by_site[site] += 1
            by_address[subscription, entry] += 1
            chosen.append(pk)
    claimed = list(OpenAdrCallback.objects.filter(pk__in=chosen).select_related("subscription", "subject"))
    for callback in claimed:
        callback.claimed_until, callback.tries = now + CLAIM, callback.tries + 1
    OpenAdrCallback.objects.bulk_update(claimed, ["claimed_until", "tries"])
    return claimed


def _deliver(callback: OpenAdrCallback) -> None:
    """In a thread of its own, which takes a database connection only once the receiver has answered."""
    try:
        state, answer = _send(callback)
        waits = settings.RETRY_WAITS_SECONDS
        if state == State.WAITING and callback.tries > len(waits):
            state = State.FAILED
        due_at = clock.real_now() + timedelta(seconds=waits[callback.tries - 1] if state == State.WAITING else 0)
        mine = OpenAdrCallback.objects.filter(pk=callback.pk, tries=callback.tries, state=State.WAITING)
        mine.update(state=state, answer=answer[:300], due_at=due_at, claimed_until=None)
    except Exception:
        logger.exception("Callback %s is left until its claim runs out", callback.pk)
    finally:
        connection.close()


def _send(callback: OpenAdrCallback) -> tuple[OpenAdrCallback.State, str]:
    places = store.entries_for(callback.subscription, callback.subject, callback.operation)
    if not places:
        return State.DROPPED, ""
    subscription = callback.subscription
    if settings.OPENADR_STRICT_CALLBACKS and (subscription.faults or not subscription.challenged_at):
        return State.WAITING, " ".join(subscription.faults) or challenges.UNANSWERED
    entry = subscription.body["objectOperations"][callback.entry if callback.entry in places else places[0]]
    headers = {"Content-Type": "application/json", "Idempotency-Key": f"callback-{callback.pk}"}
    if token := encryption.decrypt(entry.get("bearerToken", "")):
        headers["Authorization"] = f"Bearer {token}"
    body = json.dumps(callback.body).encode()
    try:
        status = outbound.request("POST", entry["callbackUrl"], body, headers, seconds=ANSWER_SECONDS).status
    except Refused as refusal:
        return State.FAILED, str(refusal)
    except (OSError, ValueError) as error:
        return State.WAITING, f"No answer: {error}"
    return State.SENT if 200 <= status < 300 else State.WAITING, f"HTTP {status}"
