"""The life cycle of every contracted baseline: the utility proposes a version, and the customer decides."""

from datetime import date

from django.db import transaction
from django.db.models import Max, Q, QuerySet

from accounts import audit, changes, clock
from accounts.models import Site, User
from baselines.contracted.kinds import KINDS
from baselines.models import BaselineVersion
from common.errors import Conflict, Refused
from common.times import DAY, Period, at_clock

Kind = BaselineVersion.Kind
Basis = BaselineVersion.Basis
State = BaselineVersion.State


def agreed(site: Site, kind: str) -> QuerySet[BaselineVersion]:
    """Newest first. Only one version is open at a time, so that is also the order of agreement."""
    return site.baseline_versions.filter(kind=kind, state=State.AGREED).order_by("-number")


def in_force(site: Site, kind: str, day: date) -> BaselineVersion | None:
    """The last version agreed that covers `day`. For many sites, prefetch `baseline_versions`."""
    found = [each for each in site.baseline_versions.all() if each.kind == kind and each.state == State.AGREED]
    covering = [each for each in found if each.first_date <= day <= (each.last_date or day)]
    return max(covering, key=lambda each: each.number, default=None)


def replaced_by(version: BaselineVersion) -> QuerySet[BaselineVersion]:
    """Earlier agreements that start within this version's dates, and so give way to it from their first day."""
    earlier = agreed(version.site, version.kind).filter(number__lt=version.number)
    return earlier.filter(first_date__range=(version.first_date, version.last_date or date.max))


def to_build_on(site: Site, kind: str, first_date: date, last_date: date | None = None) -> BaselineVersion:
    """The lasting version that a change starts from. The change must not undo one that was agreed since."""
    lasting = agreed(site, kind).filter(last_date=None)
    base = lasting.filter(first_date__lte=first_date).first()
    if base is None:
        raise Refused(f"No version is agreed for {first_date}, so there is nothing to change.", "first_date")
    since = (lasting if last_date else agreed(site, kind)).filter(number__gt=base.number)
    overlapping = since.filter(Q(last_date=None) | Q(last_date__gte=first_date), first_date__lte=last_date or date.max)
    if other := overlapping.first():
        earliest = other.last_date + DAY if other.last_date else other.first_date
        raise Refused(
            f"This would undo version {other.number}, agreed for {other.applies}. Choose a date from {earliest}.",
            "first_date",
        )
    return base


def begin(site: Site, kind: str) -> Site:
    """Call this first in the transaction that proposes, so that what the proposal is built on cannot change."""
    site = changes.lock_site(site.pk)
    if waiting := site.baseline_versions.filter(kind=kind, state=State.PROPOSED).first():
        raise Conflict(f"Version {waiting.number} still awaits the customer. Withdraw it before proposing another.")
    return site


def propose(
    actor: User,
    site: Site,
    kind: str,
    basis: str,
    first_date: date,
    reason: str,
    *,
    workings: str = "",
    previous: BaselineVersion | None = None,
    last_date: date | None = None,
) -> BaselineVersion:
    """The caller has called `begin`, and stores the version's values in the same transaction."""
    if not actor.is_utility_staff:
        raise Conflict("Only the utility can propose a baseline.")
    last_number = site.baseline_versions.filter(kind=kind).aggregate(last=Max("number"))["last"] or 0
    version = BaselineVersion.objects.create(
        site=site,
        kind=kind,
        number=last_number + 1,
        basis=basis,
        previous=previous or in_force(site, kind, first_date),
        first_date=first_date,
        last_date=last_date,
        reason=reason,
        workings=workings,
        proposed_by=actor,
        proposed_at=clock.now(),
    )
    audit.record(actor, "baseline.proposed", version, site, _summary(version), reason)
    return version


@transaction.atomic
def decide(actor: User, version: BaselineVersion, state: str, reason: str = "") -> BaselineVersion:
    """The customer agrees or declines. The utility can only withdraw."""
    site = changes.lock_site(version.site_id)
    version.refresh_from_db()
    if version.state != State.PROPOSED:
        raise Conflict(f"This version has already been {version.state}.")
    if state == State.WITHDRAWN and not actor.is_utility_staff:
        raise Conflict("Only the utility can withdraw its proposal.")
    if state != State.WITHDRAWN and not actor.serves(site.customer_id):
        raise Conflict("It is for the customer to agree to this version or decline it.")
    if state == State.AGREED:
        KINDS[version.kind].check_agreement(version)
    version.state = state
    version.decided_by = actor
    version.decided_at = clock.now()
    version.decision_reason = reason
    version.save(update_fields=["state", "decided_by", "decided_at", "decision_reason"])
    audit.record(actor, f"baseline.{state}", version, site, _summary(version), reason)
    if state == State.AGREED:
        end = at_clock(version.last_date + DAY, site.zone) if version.last_date else changes.ALL_TIME.end
        changes.note_change(site.pk, _summary(version), Period(at_clock(version.first_date, site.zone), end))
    return version


def _summary(version: BaselineVersion) -> str:
    return (
        f"{version.get_state_display()} for {version.site}, {version.applies}: "
        f"{version} ({version.get_basis_display().lower()})."
    )
