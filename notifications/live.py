"""Telling open pages that something has changed. They then fetch their own state, so a lost word costs only time."""

from collections.abc import Mapping
from typing import Any

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncJsonWebsocketConsumer

from accounts.models import Customer, User, Utility
from common.broadcast import broadcast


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


class LiveConsumer(AsyncJsonWebsocketConsumer):
    async def connect(self) -> None:
        user: Any = self.scope["user"]
        if not user.is_authenticated:
            await self.close()
            return
        self.groups = groups_of(user)
        for group in self.groups:
            await self.channel_layer.group_add(group, self.channel_name)
        await self.accept()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None, **_: Any) -> None:
        """Whatever a page sends is a heartbeat. The answer lets it notice a connection that has silently died."""
        user: Any = self.scope["user"]
        unchanged = User.objects.filter(
            pk=user.pk, is_active=True, customer=user.customer_id, also_serves=user.also_serves
        )
        if await database_sync_to_async(unchanged.exists)():
            await self.send_json({"topic": "heartbeat"})
        else:
            await self.close()

    async def news(self, event: Mapping[str, Any]) -> None:
        await self.send_json(event["news"])

    async def removed(self, _: Mapping[str, Any]) -> None:
        await self.close()
