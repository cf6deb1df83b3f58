"""A dispatcher and plant operators, as the load benchmarks play them over HTTP and websockets."""

import asyncio
import itertools
import json
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from django.db import transaction

from accounts import clock
from accounts.models import Site, User
from benchmarks import harness, history
from benchmarks.client import Connection, bearer
from common.times import DAY, HOUR, at_clock

HEARTBEAT_SECONDS = 10


@dataclass(frozen=True)
class Plant:
    site: int
    token: str


class Market:
    @transaction.atomic
    def __init__(self, dispatcher: User) -> None:
        zone = dispatcher.utility.zone
        self._token = history.token_of(dispatcher)
        first = at_clock(clock.today(zone) + 2 * DAY, zone)
        self._starts = (first + n * HOUR for n in itertools.count())
        self.operators = list(User.objects.filter(role="operator"))
        sites = dict(Site.objects.values_list("customer", "pk"))
        self.plants = [Plant(sites[user.customer_ids[0]], history.token_of(user)) for user in self.operators]

    async def post(self, connection: Connection) -> int:
        terms = history.offer_terms(next(self._starts), 10**6)
        answer = await connection.send("POST", "/api/v1/offers/", bearer(self._token), terms)
        if answer.status != 201:
            raise AssertionError(answer.body)
        return int(answer.json["id"])

    async def accept(self, connection: Connection, offer: int, plant: Plant) -> None:
        headers = bearer(plant.token) | {"Idempotency-Key": uuid4().hex}
        body = {"site": plant.site, "kw": "10", "allow_partial": False}
        answer = await connection.send("POST", f"/api/v1/offers/{offer}/acceptances/", headers, body)
        if answer.status != 201:
            raise AssertionError(answer.body)


class Audience:
    """Signed-in websockets that send the pages' heartbeat, and note when each first hears of each offer."""

    def __init__(self) -> None:
        self._connect = harness.peer("websockets.asyncio.client", "websockets").connect
        self.heard_at: dict[int, list[float]] = defaultdict(list)
        self._sockets: list[Any] = []
        self._tasks: list[asyncio.Task[Any]] = []

    async def join(self, port: int, cookies: Sequence[str]) -> None:
        """All at the same moment, as after a restart."""
        options = {"origin": f"http://127.0.0.1:{port}", "open_timeout": 120, "ping_interval": None, "proxy": None}
        url = f"ws://127.0.0.1:{port}/ws/live/"
        sockets = await asyncio.gather(
            *(self._connect(url, additional_headers={"Cookie": cookie}, **options) for cookie in cookies)
        )
        self._sockets += sockets
        for n, socket in enumerate(sockets):
            self._tasks += map(asyncio.create_task, (self._listen(socket), self._beat(socket, n / len(sockets))))

    async def leave(self) -> None:
        for task in self._tasks:
            task.cancel()
        for socket in self._sockets:
            socket.transport.close()

    async def _listen(self, socket: Any) -> None:
        known = set()
        async for text in socket:
            if (news := json.loads(text))["topic"] == "offer" and news["id"] not in known:
                known.add(news["id"])
                self.heard_at[news["id"]].append(time.perf_counter())

    @staticmethod
    async def _beat(socket: Any, phase: float) -> None:
        await asyncio.sleep(phase * HEARTBEAT_SECONDS)
        while True:
            await socket.send("heartbeat")
            await asyncio.sleep(HEARTBEAT_SECONDS)

    @property
    def closed(self) -> int:
        return sum(task.done() for task in self._tasks[::2])

    async def wait_for(self, offer: int, seconds: float = 15) -> list[float]:
        deadline = time.perf_counter() + seconds
        while len(self.heard_at[offer]) < len(self._sockets) and time.perf_counter() < deadline:
            await asyncio.sleep(0.05)
        return self.heard_at.pop(offer)
