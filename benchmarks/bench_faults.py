"""A seeded stream of postings, acceptances, uploads, alerts and bill runs, while every kind of server is killed.

`ratio` is the share of checks that held: the ten promises, nothing left stuck, and the service while a server was
down. NEGAWATT_BENCH_KILLS and NEGAWATT_BENCH_SEED change the run. The seed fixes the choices, not their timing.
"""

import asyncio
import json
import os
import time
from typing import Any

from benchmarks import harness
from benchmarks.installation import Installation, installed

CATCH_UP_SECONDS = 240


async def _run(installation: Installation, clients: Any, kills: int, seed: int) -> Any:
    from benchmarks.faults import killing

    is_over = asyncio.Event()
    record = killing.Record()
    async with asyncio.TaskGroup() as working:
        working.create_task(clients.live(record.kills, is_over))
        working.create_task(clients.import_years(is_over))
        await killing.kill_at_random(installation, clients, record, kills=kills, seed=seed)
        is_over.set()
    return record


def measure() -> dict[str, Any]:
    kills, seed = harness.setting("KILLS", 100), harness.setting("SEED", 1)
    # The clock may move, and a dead worker's messages pass to another without minutes of waiting.
    os.environ |= {"NEGAWATT_DEMO": "1", "NEGAWATT_CLAIM_SECONDS": "10"}
    with installed() as installation:
        from django.db import connection

        from benchmarks.faults import reckoning
        from benchmarks.faults.clients import Clients
        from settlements.bills.models import Bill
        from settlements.events.models import Statement

        clients = Clients(seed, weeks=min(kills + 1, 150))
        installation.start(webs=2, schedulers=2)
        clients.ports += installation.ports
        connection.close()
        began = time.perf_counter()
        record = asyncio.run(_run(installation, clients, kills, seed))
        ended = time.perf_counter()
        while (stuck := reckoning.unfinished()) and time.perf_counter() < ended + CATCH_UP_SECONDS:
            time.sleep(0.5)
        caught_up = time.perf_counter()
        told = clients.told
        received = installation.mailbox.received
        logged = [json.loads(line) for line in installation.log_lines() if line.startswith("{") and line.endswith("}")]
        crashes = sorted({each["exception"].splitlines()[-1] for each in logged if "exception" in each})
        checks = reckoning.broken_promises(told, received)
        checks |= {"nothing is stuck": stuck, "service holds": [*record.faults, *told.surprises]}
        return {
            "ratio": sum(not faults for faults in checks.values()) / len(checks),
            "broken": {name: faults[:10] for name, faults in checks.items() if faults},
            "kills": record.kills,
            "seconds": round(ended - began),
            "catching_up_seconds": round(caught_up - ended),
            "requests": told.counts,
            "offers": len(told.offers),
            "accepted": sum(map(bool, told.acceptances.values())),
            "refused": len(told.refused),
            "meter_days": len(told.kwh),
            "statements": Statement.objects.count(),
            "bills": Bill.objects.exclude(number=None).count(),
            "mails": len(received),
            "mails_repeated": received.total() - len(received),
            "trades_without_valkey": record.trades_without_valkey,
            "slowest_503_seconds": round(max(record.refusal_seconds, default=0), 2),
            "slowest_recovery_seconds": round(max(record.recovery_seconds, default=0), 2),
            "logged_exceptions": crashes,
        }
