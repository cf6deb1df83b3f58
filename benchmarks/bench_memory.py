"""Ten minutes of postings, acceptances, pages and mail, with 1,000 websockets open, watching each process's memory.

`ratio` is the memory of all processes at the end over that after the first fifth. NEGAWATT_BENCH_SECONDS sets the time.
"""

import asyncio
import itertools
import time
from collections import Counter
from typing import Any

from benchmarks import harness
from benchmarks.client import Connection
from benchmarks.installation import Installation, installed

SAMPLES, OFFER_SECONDS, VISITORS = 10, 20, 25
NAMES = ("web", "worker", "alert worker", "scheduler")


async def _load(installation: Installation, market: Any, cookies: list[str], seconds: int) -> dict[str, Any]:
    from benchmarks.market import Audience

    port = installation.ports[0]
    audience = Audience()
    done = Counter[str]()
    await audience.join(port, cookies)
    turns = itertools.cycle(zip(market.plants, cookies, strict=True))
    connection = Connection(port)

    async def work() -> None:
        while True:
            offer = await market.post(connection)
            until = time.monotonic() + OFFER_SECONDS
            visitors = Audience()
            await visitors.join(port, cookies[:VISITORS])
            done.update(offers=1, news=len(await audience.wait_for(offer)))
            while time.monotonic() < until:
                plant, cookie = next(turns)
                await market.accept(connection, offer, plant)
                page = await connection.send("GET", "/board/", {"Cookie": cookie})
                done.update(acceptances=1, pages=page.status == 200)
                await asyncio.sleep(0.05)
            await visitors.leave()

    working = asyncio.create_task(work())
    memory = []
    for _ in range(SAMPLES):
        await asyncio.wait([working], timeout=seconds / SAMPLES)
        if working.done():
            working.result()
        memory.append([server.memory_mb for server in installation.servers])
    working.cancel()
    return {
        "ratio": round(sum(memory[-1]) / sum(memory[SAMPLES // 5 - 1]), 3),
        "seconds": seconds,
        "memory_mb": dict(zip(NAMES, zip(*memory, strict=True), strict=True)),
        "websockets_lost": audience.closed,
        "mails": installation.mailbox.received.total(),
        **done,
    }


def measure() -> dict[str, Any]:
    with installed() as installation:
        from benchmarks import history
        from benchmarks.market import Market

        market = Market(history.build(harness.setting("SITES", 1000), whole=False)["dispatcher"])
        cookies = history.cookies_of(market.operators)
        installation.start()
        return asyncio.run(_load(installation, market, cookies, harness.setting("SECONDS", 600)))
