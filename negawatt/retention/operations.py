from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from accounts import audit, clock
from accounts.models import SiteChange, SiteSweep, User, Utility
from common.background import each_alone
from common.times import DAY
from negawatt.models import Retention
from notifications.models import Alert, Attempt, Delivery
from settlements.receivables.models import Dispute

# Of each table in one run, so that the worker's other sweeps get their turn.
AT_ONCE = 10_000
_NOTICES = Q(alert__kind__regex=r"^(call|site|escalation|offer|acceptance)\.")


@transaction.atomic
def set_retention(actor: User, *, notice_days: int | None, other_days: int | None) -> Retention:
    retention, _ = Retention.objects.get_or_create(utility=actor.utility)
    if changed := audit.apply_changes(retention, {"notice_days": notice_days, "other_days": other_days}):
        audit.record(actor, "retention.changed", retention, actor.utility, f"Changed {changed}.")
    return retention


@contextmanager
def _deleting() -> Iterator[None]:
    """The one place in which the append-only triggers of these tables stand aside."""
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET LOCAL negawatt.retention = 'on'")
        yield
        cursor.execute("SET LOCAL negawatt.retention = 'off'")


def _older_than(utility: Utility, days: int) -> QuerySet[Delivery]:
    """A customer's messages stay while it has a dispute open."""
    disputes = Dispute.objects.filter(state__in=[Dispute.State.OPEN, Dispute.State.ANSWERED])
    disputing = list(disputes.filter(site__customer__utility=utility).values_list("site__customer", flat=True))
    rows = Delivery.objects.filter(alert__utility=utility, alert__created_at__lt=clock.now() - days * DAY)
    rows = rows.exclude(state=Delivery.State.WAITING).exclude(user__in=User.serving(disputing))
    return rows.exclude(channel__contact__site__customer__in=disputing)


def _delete_messages(rows: QuerySet[Delivery]) -> None:
    with _deleting():
        ids = list(rows.order_by().values_list("pk", flat=True)[:AT_ONCE])
        Alert.objects.filter(is_secret=True, deliveries__in=ids).update(body="")
        Attempt.objects.filter(delivery__in=ids).delete()
        Delivery.objects.filter(pk__in=ids).delete()


def _delete_notes(utility: Utility, days: int) -> None:
    """Only those that every sweep is past. A site keeps its last, which shows that it has a history."""
    sweeps = SiteSweep.objects.filter(site=OuterRef("site"))
    notes = SiteChange.objects.filter(
        Exists(sweeps),
        ~Exists(sweeps.filter(revision__lt=OuterRef("revision"))),
        site__customer__utility=utility,
        revision__lt=F("site__revision"),
        noted_at__lt=clock.real_now() - days * DAY,
    )
    with _deleting():
        SiteChange.objects.filter(pk__in=notes.order_by().values("pk")[:AT_ONCE]).delete()


def _apply(retention: Retention) -> None:
    if retention.notice_days:
        _delete_messages(_older_than(retention.utility, retention.notice_days).filter(_NOTICES))
    if retention.other_days:
        _delete_messages(_older_than(retention.utility, retention.other_days).exclude(_NOTICES))
        _delete_notes(retention.utility, retention.other_days)


def delete_expired() -> None:
    each_alone(_apply, Retention.objects.select_related("utility"))
