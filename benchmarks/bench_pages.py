"""Every kind of page that each role can reach by links, from Daphne, with 1,000 sites and a year of history.

`ratio` is the share of requests answered within 300 ms.
"""

import asyncio
import html
import re
import statistics
import time
from collections import defaultdict, deque
from typing import Any

from benchmarks import harness
from benchmarks.client import Connection, percentile_ms
from benchmarks.installation import installed

LIMIT_SECONDS, ROUNDS = 0.3, 3
# Of each kind, this many different pages are opened.
EXAMPLES = 2
_LINK = re.compile(r'<a [^>]*href="(/[^"#]*)')


async def _crawl(port: int, cookie: str) -> dict[str, list[float]]:
    """By route. The first request to a page finds its links, and is not timed."""
    from django.urls import resolve

    connection = Connection(port)
    waiting = deque(["/"])
    seen = defaultdict[str, set[str]](set)
    took: dict[str, list[float]] = defaultdict(list)
    while waiting:
        path = waiting.popleft()
        route = resolve(path.partition("?")[0]).view_name
        if path in seen[route] or len(seen[route]) == EXAMPLES or "export=" in path:
            continue
        seen[route].add(path)
        page = await connection.send("GET", path, {"Cookie": cookie})
        if page.status >= 400:
            raise AssertionError(f"{path} answered {page.status}.")
        if page.status == 200 and "content-type: text/html" in page.head:
            waiting += map(html.unescape, _LINK.findall(page.body.decode()))
            for _ in range(ROUNDS):
                began = time.perf_counter()
                await connection.send("GET", path, {"Cookie": cookie})
                took[route].append(time.perf_counter() - began)
    return took


def measure() -> dict[str, Any]:
    with installed() as installation:
        from accounts import clock
        from accounts.models import User
        from benchmarks import history
        from benchmarks.client import bearer
        from common.times import DAY, at_clock

        users = history.build(harness.setting("SITES", 1000))
        users["operator"] = User.objects.filter(role="operator").latest("pk")
        cookies = dict(zip(users, history.cookies_of(users.values()), strict=True))
        installation.start(has_workers=False, schedulers=0)
        port = installation.ports[0]
        zone = users["analyst"].utility.zone
        terms = history.offer_terms(at_clock(clock.today(zone) + 2 * DAY, zone, 14), 10_000)
        headers = bearer(history.token_of(users["dispatcher"]))
        asyncio.run(Connection(port).send("POST", "/api/v1/offers/", headers, terms))
        took = {
            f"{route} as {role}": seconds
            for role, cookie in cookies.items()
            for route, seconds in asyncio.run(_crawl(port, cookie)).items()
        }
        stored = history.size()
    every = [each for seconds in took.values() for each in seconds]
    medians = {name: round(1000 * statistics.median(seconds)) for name, seconds in took.items()}
    return {
        "ratio": round(sum(each <= LIMIT_SECONDS for each in every) / len(every), 3),
        "median_ms": percentile_ms(every, 50),
        "p95_ms": percentile_ms(every, 95),
        "requests": len(every),
        "kinds_of_page": len({name.split()[0] for name in took}),
        "slowest_ms": dict(sorted(medians.items(), key=lambda pair: -pair[1])[: harness.setting("SHOWN", 8)]),
        "stored": stored,
    }
