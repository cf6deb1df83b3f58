"""The websockets of one web process. They share one subscription, so a piece of news costs one write for each."""

import asyncio
import contextlib
import json
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer
from channels.layers import get_channel_layer
from django.contrib.sessions.models import Session
from django.db import DatabaseError
from django.utils import timezone
from redis import RedisError

from accounts.models import User
from notifications.live import groups_of

logger = logging.getLogger(__name__)
REVIEW_SECONDS = 15
# After a round of writes the process rests this many times as long, so that a rush of news cannot starve requests.
REST_FACTOR, LONGEST_REST_SECONDS = 5, 1
# Pages that all fetched themselves at once would queue ahead of the first acceptances.
SPREAD_MS_PER_SOCKET, SOCKETS_AT_ONCE = 60, 30


class _Hub:
    _of_loop: ClassVar[dict[asyncio.AbstractEventLoop, "_Hub"]] = {}

    def __init__(self) -> None:
        self.sockets: set[LiveConsumer] = set()
        self._members: dict[str, set[LiveConsumer]] = defaultdict(set)
        self._layer: Any = get_channel_layer()
        self._channel = ""
        self._tasks = list[asyncio.Task[None]]()
        self._changing = asyncio.Lock()
        self._waiting: dict[tuple[str, Any, Any], dict[str, Any]] = {}
        self._has_news = asyncio.Event()

    @classmethod
    def current(cls) -> "_Hub":
        loop = asyncio.get_running_loop()
        if loop not in cls._of_loop:
            cls._of_loop = {other: hub for other, hub in cls._of_loop.items() if not other.is_closed()} | {loop: cls()}
        return cls._of_loop[loop]

    async def join(self, socket: "LiveConsumer") -> None:
        async with self._changing:
            if not self._channel:
                self._channel = await self._layer.new_channel()
                self._tasks = [asyncio.create_task(work()) for work in (self._listen, self._tell, self._review)]
            self.sockets.add(socket)
            for group in socket.hears:
                await self._layer.group_add(group, self._channel)
                self._members[group].add(socket)

    async def leave(self, socket: "LiveConsumer") -> None:
        async with self._changing:
            self.sockets.discard(socket)
            for group in socket.hears:
                self._members[group].discard(socket)
                if not self._members[group]:
                    del self._members[group]
                    with contextlib.suppress(RedisError, OSError):
                        await self._layer.group_discard(group, self._channel)

    def pace(self) -> dict[str, int]:
        """Over how long the pages should spread their fetching."""
        return {"spread_ms": SPREAD_MS_PER_SOCKET * max(len(self.sockets) - SOCKETS_AT_ONCE, 0)}

    async def _listen(self) -> None:
        while True:
            message = await self._layer.receive(self._channel)
            if message["type"] == "removed":
                await self._close(self._members.get(message["group"], ()))
            else:
                # Later news of one thing is laid over what has not gone out yet.
                news = message["news"]
                self._waiting.setdefault((message["group"], news["topic"], news.get("id")), {}).update(news)
                self._has_news.set()

    async def _tell(self) -> None:
        loop = asyncio.get_running_loop()
        while await self._has_news.wait():
            self._has_news.clear()
            waiting = self._waiting
            self._waiting = {}
            began = loop.time()
            for (group, _, _), news in waiting.items():
                text = json.dumps(news | self.pace())
                for socket in list(self._members.get(group, ())):
                    await socket.tell(text)
            await asyncio.sleep(min(REST_FACTOR * (loop.time() - began), LONGEST_REST_SECONDS))

    async def _review(self) -> None:
        """For those who have signed out, and in case word of a removal was lost."""
        while True:
            await asyncio.sleep(REVIEW_SECONDS)
            with contextlib.suppress(DatabaseError):
                await self._close(await database_sync_to_async(_lapsed)(list(self.sockets)) if self.sockets else ())

    @staticmethod
    async def _close(sockets: Iterable["LiveConsumer"]) -> None:
        for socket in list(sockets):
            await socket.tell(None)


def _lapsed(sockets: list["LiveConsumer"]) -> list["LiveConsumer"]:
    sessions = Session.objects.filter(pk__in=[each.session_key for each in sockets], expire_date__gt=timezone.now())
    keys = set(sessions.values_list("pk", flat=True))
    users = User.objects.filter(pk__in=[each.user_id for each in sockets], is_active=True).select_related(None)
    groups = {user.pk: groups_of(user) for user in users.only("utility", "customer", "also_serves").order_by()}
    return [each for each in sockets if each.session_key not in keys or groups.get(each.user_id) != each.hears]


class LiveConsumer(AsyncWebsocketConsumer):
    channel_layer_alias = "none"  # The hub listens for it.
    is_open = False

    async def dispatch(self, message: Mapping[str, Any]) -> None:
        """Channels would go to a thread before each message, to tidy database connections that this never opens."""
        await getattr(self, message["type"].replace(".", "_"))(message)

    async def connect(self) -> None:
        user: Any = self.scope["user"]
        self.hears = groups_of(user) if user.is_authenticated else []
        if not self.hears:
            return await self.close()
        self.user_id, self.session_key = user.pk, self.scope["session"].session_key
        try:
            await _Hub.current().join(self)
        except (RedisError, OSError) as error:
            logger.warning("A page gets no live updates until Valkey is back: %r", error)
            await _Hub.current().leave(self)
            return await self.close()
        self.is_open = True
        return await self.accept()

    async def disconnect(self, code: int) -> None:
        self.is_open = False
        await _Hub.current().leave(self)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        """Whatever a page sends is a heartbeat. The answer lets it notice a connection that has silently died."""
        await self.tell(json.dumps({"topic": "heartbeat", **_Hub.current().pace()}))

    async def tell(self, text: str | None) -> None:
        """`None` closes it. One that has just died must not keep the others from hearing."""
        if self.is_open:
            try:
                await (self.close() if text is None else self.send(text))
                self.is_open = text is not None
            except Exception:
                self.is_open = False
