"""From the dispatcher's request to the news on 1,000 signed-in websockets, while the same people are being mailed.

`ratio` is one second over the 99th percentile, or 0 if any news was dropped. NEGAWATT_BENCH_HISTORY multiplies the
stored history.
"""

import asyncio
import time
from typing import Any

from benchmarks import harness
from benchmarks.client import Connection, percentile_ms
from benchmarks.installation import Installation, installed

OFFERS = 10


async def _watch(installation: Installation, market: Any, cookies: list[str]) -> dict[str, Any]:
    from benchmarks.market import Audience

    audience = Audience()
    connection = Connection(installation.ports[0])
    delays = []
    await connection.send("GET", "/api/v1/offers/")
    began = time.perf_counter()
    idle_mb = installation.servers[0].memory_mb
    await audience.join(installation.ports[0], cookies)
    joining_seconds = time.perf_counter() - began
    for count in range(1, OFFERS + 1):
        began = time.perf_counter()
        delays += [at - began for at in await audience.wait_for(await market.post(connection))]
        while installation.mailbox.received.total() < count * len(cookies) and time.perf_counter() < began + 30:
            await asyncio.sleep(0.1)
    dropped = OFFERS * len(cookies) - len(delays)
    p99_ms = percentile_ms(delays, 99)
    return {
        "ratio": 0 if dropped else round(1000 / p99_ms, 2),
        "p99_ms": p99_ms,
        "median_ms": percentile_ms(delays, 50),
        "dropped": dropped,
        "websockets": len(cookies) - audience.closed,
        "offers": OFFERS,
        "joining_seconds": round(joining_seconds, 1),
        "web_mb": [idle_mb, installation.servers[0].memory_mb],
    }


def measure() -> dict[str, Any]:
    with installed() as installation:
        from benchmarks import history
        from benchmarks.market import Market

        users = history.build(harness.setting("SITES", 1000), times=harness.setting("HISTORY", 1), whole=False)
        market = Market(users["dispatcher"])
        stored = history.size()
        cookies = history.cookies_of(market.operators)
        installation.start()
        return asyncio.run(_watch(installation, market, cookies)) | {"stored": stored}
