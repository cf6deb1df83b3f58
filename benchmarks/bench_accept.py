"""Acceptances of one contested offer over HTTP, with tokens, the audit log and alerts, against an empty view.

`ratio` is acceptances a second over the empty view's requests a second, on the same Daphne process, taking turns.
NEGAWATT_BENCH_HISTORY multiplies the stored history.
"""

import asyncio
import itertools
from typing import Any

from benchmarks import harness
from benchmarks.client import Connection, hammer, percentile_ms
from benchmarks.installation import installed

CLIENTS, ROUNDS, EMPTY_SECONDS, ACCEPT_SECONDS = 16, 4, 4, 10


async def _empty(connection: Connection) -> None:
    if (await connection.send("GET", "/healthz")).status != 200:
        raise AssertionError("The empty view failed.")


def measure() -> dict[str, Any]:
    with installed() as installation:
        from benchmarks import history
        from benchmarks.market import Market
        from exchange.models import Offer
        from notifications.models import Delivery

        users = history.build(harness.setting("SITES", 1000), times=harness.setting("HISTORY", 1), whole=False)
        market = Market(users["dispatcher"])
        stored = history.size()
        installation.start()
        port = installation.ports[0]
        turns = itertools.cycle(market.plants)
        offer = asyncio.run(market.post(Connection(port)))
        unsent = Delivery.objects.filter(state=Delivery.State.WAITING)

        async def accept(connection: Connection) -> None:
            await market.accept(connection, offer, next(turns))

        def run(one: Any, seconds: float) -> tuple[list[float], float]:
            """The time runs until the last confirmation has been mailed, so no work is left for the next turn."""
            took = []

            def work() -> None:
                took.extend(asyncio.run(hammer(port, one, clients=CLIENTS, seconds=seconds)))
                installation.servers[0].child.wait_until(lambda: not unsent.exists())

            return took, harness.seconds(work)

        warm_up = len(run(accept, 2)[0])
        rounds = [(run(_empty, EMPTY_SECONDS), run(accept, ACCEPT_SECONDS)) for _ in range(ROUNDS)]
        empty_rate, rate = (
            sum(len(took) for took, _ in each) / sum(s for _, s in each) for each in zip(*rounds, strict=True)
        )
        took = [seconds for _, (each, _) in rounds for seconds in each]
        if Offer.objects.get(pk=offer).acceptances.count() != warm_up + len(took):
            raise AssertionError("The acceptances stored are not those that were answered.")
        return {
            "ratio": round(rate / empty_rate, 3),
            "acceptances_per_second": round(rate, 1),
            "empty_per_second": round(empty_rate, 1),
            "median_ms": percentile_ms(took, 50),
            "p99_ms": percentile_ms(took, 99),
            "clients": CLIENTS,
            "acceptances": len(took),
            "mails": installation.mailbox.received.total(),
            "stored": stored,
        }
