"""Telling open pages that something has changed. They then fetch their own state, so a lost word costs only time."""

from collections.abc import Mapping
from typing import Any

from accounts.models import Customer, User, Utility
from common.connections.broadcast import broadcast


def groups_of(user: User) -> list[str]:
    own = [f"customer.{pk}" for pk in user.customer_ids] or [f"staff.{user.utility_id}"]
    return [f"utility.{user.utility_id}", *own, f"user.{user.pk}"]


def announce(audience: Utility | Customer, news: Mapping[str, Any]) -> None:
    """Once the transaction commits, tell everyone at a utility, or one customer and the utility's staff."""
    if isinstance(audience, Utility):
        _announce([f"utility.{audience.pk}"], news)
    else:
        _announce([f"customer.{audience.pk}", f"staff.{audience.utility_id}"], news)


def announce_to_staff(utility: Utility, news: Mapping[str, Any]) -> None:
    _announce([f"staff.{utility.pk}"], news)


def _announce(groups: list[str], news: Mapping[str, Any]) -> None:
    broadcast(groups, {"type": "news", "news": dict(news)})
