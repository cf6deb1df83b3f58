"""Telling both sides when a commitment has lapsed for want of a contract, or stands again.

Whether it has lapsed follows from the contracts alone. `lapsed_at` only records what both sides were last told.
"""

from django.db import transaction
from django.db.models import Q, QuerySet, Value

from accounts import audit, changes, clock
from accounts.roles import DISPATCHERS
from common.background import each_alone
from exchange import commitments, in_force
from exchange.calendar import entries, feeds
from exchange.models import Acceptance, Call
from notifications import live, outbox


def announce_due() -> None:
    """Announce each commitment that has lapsed, or that stands again."""
    _sweep(Acceptance.objects.standing(), "offer__start", "offer__end")
    _sweep(Call.objects.standing().filter(is_drill=False), "start", "end")


def _sweep(rows: QuerySet, start: str, end: str) -> None:
    rows = rows.alias(stands=in_force.at_start(start))
    untold = rows.filter(Q(stands=False, lapsed_at=None) | Q(stands=True, lapsed_at__isnull=False))
    with changes.sweeping(untold.annotate(checked_revision=Value(0)), start, end) as due:
        each_alone(_announce, due.order_by("pk"))


@transaction.atomic
def _announce(source: Acceptance | Call) -> None:
    site = changes.lock_site(source.site_id)
    source = type(source).objects.get(pk=source.pk)
    commitment = commitments.of(source)
    now = clock.now()
    if commitment.is_lapsed == bool(source.lapsed_at):
        return
    source.lapsed_at = now if commitment.is_lapsed else None
    source.save(update_fields=["lapsed_at"])
    what = f"{commitment} of {site}, {source.period.describe(site.zone)}"
    title = source.enrolment.rule.title
    if commitment.is_lapsed:
        action = "lapsed"
        subject = f"Lapsed: {what}"
        body = f"{what}, has lapsed: no {title} contract is in force at its start. It has no credit and no penalty."
        outbox.overtake(source.thread)
    else:
        action = "reinstated"
        subject = f"Stands again: {what}"
        body = f"{what}, stands again: a {title} contract is in force at its start."
    kind = f"{'call' if commitment.call else 'acceptance'}.{action}"
    audit.record(None, kind, source, site, body, at=now)
    entry = entries.of_call(source) if isinstance(source, Call) else entries.of_acceptance(source)
    to = outbox.both_sides(site, DISPATCHERS)
    details = {"thread": source.thread, "calendar": feeds.attachment(entry)}
    outbox.alert(site.utility, to, kind, subject, body, source.get_absolute_url(), sites=[site.pk], **details)  # type: ignore[arg-type]
    live.announce(site.customer, {"topic": "event"})
