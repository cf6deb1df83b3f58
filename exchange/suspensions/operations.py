"""Suspending a site from a program, and lifting that."""

from datetime import date

from django.db import transaction

from accounts import audit, changes, clock
from accounts.models import Site, User
from accounts.roles import DISPATCHERS
from common.errors import Conflict, Refused
from exchange.suspensions.models import Suspension
from notifications import outbox
from tariffs.rules import call_kinds, rule_named
from tariffs.rules.calls import CallKind
from tariffs.rules.power_exchange.declarations import CODE as POWER_EXCHANGE


def programs() -> dict[str, str]:
    """The title of each program that has offers or calls, by its code."""
    return {kind.program: rule_named(kind.program).title for kind in call_kinds().values()}


def bars(kind: CallKind) -> bool:
    """Whether a suspended site is passed over for this kind of event.

    A voluntary program's interruptions come with the site's base rate, so a suspension frees it from none.
    """
    voluntary = {POWER_EXCHANGE, *(each.program for each in call_kinds().values() if each.is_voluntary)}
    return kind.is_voluntary or kind.program not in voluntary


@transaction.atomic
def suspend(
    actor: User, *, site: Site, program: str, first_date: date, reason: str, last_date: date | None = None
) -> Suspension:
    if last_date and last_date < first_date:
        raise Refused("The last day cannot be before the first.", "last_date")
    changes.lock_site(site.pk)
    if not site.enrolments.filter(program=program).exists():
        raise Refused(f"{site} has no {rule_named(program).title} contract.", "program")
    if other := Suspension.objects.touching(program, first_date, last_date or date.max).filter(site=site).first():
        raise Conflict(f"{site} is already suspended {other.dates}. Lift that first.", "first_date")
    suspension = Suspension.objects.create(
        site=site, program=program, first_date=first_date, last_date=last_date, reason=reason
    )
    summary = f"{site} is suspended from {suspension.program_title} {suspension.dates}."
    _record(actor, "site.suspended", suspension, summary, reason, "Commitments that it has already made stand.")
    return suspension


@transaction.atomic
def lift(actor: User, suspension: Suspension, *, reason: str) -> Suspension:
    """Lifting twice changes nothing."""
    site = changes.lock_site(suspension.site_id)
    suspension.refresh_from_db()
    if not suspension.lifted_at:
        suspension.lifted_at = clock.now()
        suspension.save(update_fields=["lifted_at"])
        summary = f"The suspension of {site} from {suspension.program_title} is lifted."
        _record(actor, "suspension.lifted", suspension, summary, reason, "It can take part again.")
    return suspension


def _record(actor: User, action: str, suspension: Suspension, summary: str, reason: str, consequence: str) -> None:
    site = suspension.site
    audit.record(actor, action, suspension, site, summary, reason)
    body = f"{summary} {consequence}\nReason: {reason}"
    outbox.alert(
        site.utility, outbox.both_sides(site, DISPATCHERS), action, summary, body, suspension.get_absolute_url()
    )
