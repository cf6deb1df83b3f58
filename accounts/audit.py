"""Writing and reading the audit log."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from typing import Any

from django.db import models

from accounts import clock
from accounts.models import AuditEntry, Customer, Site, User, Utility
from common import writes

_approver: ContextVar[User | None] = ContextVar("approver", default=None)


@contextmanager
def approved_by(approver: User) -> Iterator[None]:
    """Entries that are recorded inside name the approver after the actor."""
    token = _approver.set(approver)
    try:
        yield
    finally:
        _approver.reset(token)


def _name_of(actor: User | None) -> str:
    if actor is None:
        return "Negawatt"
    name = f"{actor.name} ({actor.username})"
    if approver := _approver.get():
        # Cut, so that the two longest names fit the column together.
        return f"{name:.190}, approved by " + f"{approver.name} ({approver.username})"[:190]
    return name


def subject_of(row: models.Model) -> str:
    return f"{row._meta.model_name}:{row.pk}"


def record(
    actor: User | None,
    action: str,
    subject: models.Model,
    owner: Utility | Customer | Site,
    summary: str,
    reason: str = "",
    at: datetime | None = None,
) -> None:
    """Call this in the transaction that makes the change. With no actor, Negawatt acted by itself.

    An entry whose `owner` is a customer or a site can be read by that customer too.
    """
    party = owner.customer if isinstance(owner, Site) else owner
    entry = AuditEntry(
        utility_id=party.utility_id if isinstance(party, Customer) else party.pk,
        customer_id=party.pk if isinstance(party, Customer) else None,
        at=at or clock.now(),
        actor=actor,
        actor_name=_name_of(actor),
        action=action,
        subject=subject_of(subject),
        summary=summary,
        reason=reason,
    )
    writes.add(entry)


def apply_changes(row: models.Model, values: Mapping[str, Any]) -> str:
    """Set and save `values`, and say what changed. Empty if nothing did."""
    changed = {name: value for name, value in values.items() if getattr(row, name) != value}
    summary = describe_changes({name: getattr(row, name) for name in changed}, changed)
    for name, value in changed.items():
        setattr(row, name, value)
    row.save(update_fields=list(changed))
    return summary


def describe_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', ' ')} from {_written(before.get(name))} to {_written(after.get(name))}"
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    )


def _written(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value)) or "none"
    return "none" if value in (None, "") else str(value)


def history(user: User, *rows: models.Model) -> models.QuerySet[AuditEntry]:
    return AuditEntry.visible_to(user).filter(subject__in=[subject_of(row) for row in rows]).order_by("pk")
