"""Putting alerts into the outbox. Call these inside the transaction that causes the alert."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from operator import attrgetter
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.expressions import RawSQL

from accounts import audit, clock
from accounts.models import Site, User, Utility
from accounts.roles import ADMINISTRATORS, Roles
from common import writes
from common.amounts import counted
from common.background import wake
from common.db import fetch
from common.errors import Conflict
from common.times import DAY, at_clock
from notifications.models import Alert, Channel, Delivery, Escalation, Gateway, Priority, Topic, Transport

# A user's id, name and e-mail address.
Recipient = tuple[int, str, str]
Recipients = Iterable[User | Recipient]
_FEW = 10
FAILED_DAYS = 30
_BOTH_SIDES = """
    SELECT id, name, email, role, EXISTS (SELECT FROM notifications_contact WHERE site_id = %(site)s)
    FROM accounts_user
    WHERE is_active AND (
        customer_id = %(customer)s OR also_serves @> ARRAY[%(customer)s::bigint]
        OR utility_id = %(utility)s AND customer_id IS NULL AND role = ANY(%(roles)s)
    )
"""
_TOPICS = {
    "call": Topic.EVENTS,
    "site": Topic.EVENTS,
    "offer.accepted": Topic.COMMITMENTS,
    "offer.rejected": Topic.COMMITMENTS,
    "acceptance": Topic.COMMITMENTS,
    "offer": Topic.OFFERS,
    "prices": Topic.PRICES,
}
_PRIORITIES = {
    "site": Priority.MANDATORY,
    "escalation": Priority.MANDATORY,
    "call": Priority.CALL,
    "offer.accepted": Priority.PERSONAL,
    "offer.rejected": Priority.PERSONAL,
    "acceptance": Priority.PERSONAL,
    "account": Priority.PERSONAL,
    "gateway": Priority.PERSONAL,
    "test": Priority.PERSONAL,
}


def priority_of(kind: str) -> int:
    return int(_PRIORITIES.get(kind, _PRIORITIES.get(kind.partition(".")[0], Priority.BULK)))


def topic_of(kind: str) -> Topic:
    return _TOPICS.get(kind) or _TOPICS.get(kind.partition(".")[0]) or Topic.MONEY


def staff(utility: Utility, roles: Roles) -> QuerySet[User]:
    """Those who hold the job. Administrators stand in only where nobody does."""
    users = utility.users.filter(is_active=True)
    holders = users.filter(role__in=roles - ADMINISTRATORS)
    return holders if holders.exists() else users.filter(role__in=ADMINISTRATORS)


def people_at(customer_ids: Any) -> QuerySet[User]:
    return User.serving(customer_ids).filter(is_active=True)


class BothSides(list[Recipient]):
    # Knowing that the site has no call list spares an acceptance a query while it holds the offer's lock.
    has_contacts = True


def both_sides(site: Site, roles: Roles) -> BothSides:
    """The customer's people, and the `staff` of those roles."""
    role_names = [*map(str, roles | ADMINISTRATORS)]
    values = {"utility": site.customer.utility_id, "customer": site.customer_id, "site": site.pk, "roles": role_names}
    people = fetch(_BOTH_SIDES, values)
    job_is_held = any(role in roles - ADMINISTRATORS for *_, role, _ in people)
    found = BothSides(
        (pk, name, email) for pk, name, email, role, _ in people if not (job_is_held and role in ADMINISTRATORS)
    )
    found.has_contacts = all(has_contacts for *_, has_contacts in people)
    return found


def channels_of(site_ids: Any, topic: str) -> QuerySet[Channel]:
    """In the order of the call list."""
    rows = Channel.objects.filter(
        Q(gateway=None) | Q(gateway__is_active=True), contact__site__in=site_ids, topics__contains=[topic]
    )
    return rows.select_related("contact__site")


def alert(
    utility: Utility,
    to: Recipients,
    kind: str,
    subject: str,
    body: str,
    path: str,
    *,
    sites: Any = None,
    is_mandatory: bool = False,
    at: datetime | None = None,
    priority: int = Priority.BULK,
    **details: str,
) -> Alert:
    """Mail the users, and tell every contact of `sites` who has chosen this kind of alert.

    `path` is the page that the message links to, and `details` are an alert's `page`, `calendar` and `thread`.
    `priority` can put it ahead of its kind.
    """
    message = Alert(utility=utility, kind=kind, subject=subject, body=body, path=path, priority=priority, **details)
    message.created_at = at or clock.now()
    people = to.values_list("pk", "name", "email") if isinstance(to, QuerySet) else to
    users = [(each.pk, each.name, each.email) if isinstance(each, User) else each for each in people]
    store(message, [Delivery(user_id=pk, recipient=name, address=email) for pk, name, email in users])
    if sites is not None and not (isinstance(to, BothSides) and not to.has_contacts):
        send_to(message, channels_of(sites, topic_of(kind)), is_mandatory=is_mandatory)
    return message


def overtake(thread: str) -> None:
    """What has not gone out of a thread's earlier alerts never will. Call this before storing the new one."""
    Escalation.objects.filter(alert__thread=thread, acknowledged_at=None).update(state=Escalation.State.STOPPED)
    drop_unsent(Delivery.objects.filter(alert__thread__in=[thread, phone_thread(thread)]))


def phone_thread(thread: str) -> str:
    """That of the requests to phone a site about the alerts of `thread`."""
    return f"phone-{thread}"


def drop_unsent(deliveries: QuerySet[Delivery]) -> None:
    unsent = deliveries.filter(state__in=[Delivery.State.WAITING, Delivery.State.FAILED])
    unsent.update(state=Delivery.State.OVERTAKEN, overtaken_at=RawSQL(clock.now_in_sql(), []))


def store(message: Alert, deliveries: Sequence[Delivery]) -> Alert:
    message.subject, message.page = (" ".join(text.split())[:400] for text in (message.subject, message.page))
    message.created_at = message.created_at or clock.now()
    message.priority = min(int(message.priority), priority_of(message.kind))
    _queue(message, deliveries)
    return message


def send_to(message: Alert, channels: Iterable[Channel], *, is_mandatory: bool) -> None:
    """Unless it is mandatory, it waits for the end of a contact's quiet hours."""
    channels = list(channels)
    if not channels or not message.utility:
        return
    # By customer too, or one could learn of another's people by listing their addresses.
    logins = message.deliveries.filter(user__isnull=False).values_list(
        "user__customer", "user__also_serves", "address", "pk"
    )
    mailed: dict[tuple[int | None, str], int | None] = {
        (customer, address): pk for first, others, address, pk in logins for customer in (first, *others)
    }
    now = clock.now()
    real_now = clock.real_now()
    zone = message.utility.zone
    deliveries = []
    shared = []
    for channel in channels:
        contact = channel.contact
        local = now.astimezone(zone)
        wait = timedelta(0)
        if not is_mandatory and contact.quiet_until and contact.is_quiet_at(local.time()):
            day = local.date() + DAY if local.time() >= contact.quiet_until else local.date()
            wait = at_clock(day, zone, contact.quiet_until.hour, contact.quiet_until.minute) - now
        if channel.transport == Transport.EMAIL:
            key = (contact.site.customer_id, channel.address)
            if key in mailed:
                # The contact also has a login, or is on two of the lists. One mail is enough.
                shared += [Delivery(pk=mailed[key], channel=channel)] if mailed[key] else []
                continue
            mailed[key] = None
        where = {"transport": channel.transport, "gateway_id": channel.gateway_id, "address": channel.address}
        times = {"created_at": now, "due_at": real_now + wait}
        deliveries.append(Delivery(channel=channel, recipient=contact.name, **times, **where))
    Delivery.objects.bulk_update(shared, ["channel"])
    _queue(message, deliveries)


def mail_gateway(utility_id: int | None) -> Gateway | None:
    return Gateway.objects.filter(utility=utility_id or 0, transport=Transport.EMAIL, is_active=True).first()


def can_mail(utility_id: int | None) -> bool:
    return bool(settings.SMTP_URL or mail_gateway(utility_id))


def _lane(delivery: Delivery, utility_id: int | None) -> str:
    if delivery.transport == Transport.WEBHOOK:
        return f"webhook:{urlsplit(delivery.address).netloc}"[:300]
    return f"gateway:{delivery.gateway_id}" if delivery.gateway_id else f"mail:{utility_id}"


def _queue(message: Alert, deliveries: Sequence[Delivery]) -> None:
    """Stores the message too, if it is new."""
    has_mail = can_mail(message.utility_id)
    now = clock.real_now() if settings.CLOCK_CAN_MOVE else message.created_at
    for delivery in deliveries:
        by_mail = delivery.transport in (Transport.EMAIL, Transport.PAGER_EMAIL)
        due_at: datetime | None = delivery.due_at
        delivery.alert = message
        delivery.lane = _lane(delivery, message.utility_id)
        delivery.priority = message.priority
        delivery.created_at = delivery.created_at or message.created_at
        delivery.due_at = due_at or now
        delivery.state = Delivery.State.KEPT if by_mail and not has_mail else Delivery.State.WAITING
    if message.pk is None:
        with_it = deliveries if len(deliveries) <= _FEW else ()
        writes.insert(message, *with_it, link="alert_id")
    _insert(message, [delivery for delivery in deliveries if delivery.pk is None])
    if any(delivery.state == Delivery.State.WAITING for delivery in deliveries):
        wake("notifications.tasks.deliver_due")


def _insert(message: Alert, deliveries: Sequence[Delivery]) -> None:
    """By COPY, as `bulk_create` took most of the time of a posting to 1,000 people. The rows given get no `pk`."""
    if not deliveries:
        return
    for delivery in deliveries:
        delivery.alert = message
    names = [field.attname for field in writes.columns_of(Delivery)]
    statement = f"COPY {Delivery._meta.db_table} ({', '.join(names)}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in map(attrgetter(*names), deliveries):
            copy.write_row(row)


def _still_true(deliveries: QuerySet[Delivery]) -> QuerySet[Delivery]:
    """Without the orders that later news of the same call, or of the same breach, has replaced."""
    later = Alert.objects.filter(thread=OuterRef("alert__thread"), pk__gt=OuterRef("alert")).exclude(thread="")
    is_order = Q(alert__kind__startswith="call.") | Q(alert__kind__startswith="site.")
    return deliveries.exclude(is_order & Q(Exists(later)))


def _has_a_way_out(delivery: Delivery) -> bool:
    if delivery.gateway and not delivery.gateway.is_active:
        return False
    return delivery.transport not in (Transport.EMAIL, Transport.PAGER_EMAIL) or can_mail(delivery.alert.utility_id)


def can_send_again(delivery: Delivery) -> bool:
    if delivery.state != Delivery.State.KEPT:
        return delivery.state == Delivery.State.FAILED
    return _has_a_way_out(delivery) and _still_true(Delivery.objects.filter(pk=delivery.pk)).exists()


def send_kept_orders(gateway: Gateway) -> None:
    """The last day's calls and breaches that were not sent while this gateway was off, or did not exist."""
    by_mail = Q(transport__in=[Transport.EMAIL, Transport.PAGER_EMAIL])
    kept = Delivery.objects.filter(
        by_mail if gateway.transport == Transport.EMAIL else Q(gateway=gateway),
        Q(alert__kind__startswith="call.") | Q(alert__kind__startswith="site."),
        state=Delivery.State.KEPT,
        alert__utility=gateway.utility_id,
        alert__created_at__gt=clock.now() - DAY,
    )
    if _still_true(kept).update(state=Delivery.State.WAITING, due_at=clock.real_now()):
        wake("notifications.tasks.deliver_due")


@transaction.atomic
def send_again(actor: User, delivery: Delivery) -> Delivery:
    unsent = Delivery.objects.filter(pk=delivery.pk, state=delivery.state)
    if not can_send_again(delivery) or not unsent.update(
        state=Delivery.State.WAITING, tries=0, due_at=clock.real_now()
    ):
        raise Conflict("Only a message that failed, or that was not sent and is still true, can be sent again.")
    audit.record(actor, "message.requeued", delivery, actor.utility, f"Queued again: {delivery}.")
    wake("notifications.tasks.deliver_due")
    delivery.refresh_from_db()
    return delivery


def failed_lately(user: User, days: int) -> QuerySet[Delivery]:
    since = clock.now() - days * DAY
    return Delivery.visible_to(user).filter(state=Delivery.State.FAILED, alert__created_at__gt=since)


@transaction.atomic
def send_failed_again(actor: User, *, days: int | None = None) -> int:
    """Those written in the last `days`. One that later news has overtaken is no longer failed. Returns how many."""
    failed = failed_lately(actor, days or FAILED_DAYS)
    if count := failed.update(state=Delivery.State.WAITING, tries=0, due_at=clock.real_now()):
        summary = f"Queued again: {counted(count, 'failed message')}."
        audit.record(actor, "message.requeued", actor.utility, actor.utility, summary)
        wake("notifications.tasks.deliver_due")
    return count


def readable_body(user: User, message: Alert) -> str:
    """Account links are shown only where there is no other way to them: to an administrator, with no mail server."""
    if message.is_secret and (user.role not in ADMINISTRATORS or can_mail(message.utility_id)):
        return "This message holds a private link, so its text is not shown."
    return message.text
