"""SIGKILL for one server after another, and what the product must still do while each is down."""

import asyncio
import random
import time
from collections import Counter
from dataclasses import dataclass, field

from benchmarks.faults.clients import Clients
from benchmarks.installation import Installation, Server

QUICK_SECONDS, RECOVERY_SECONDS = 5, 30


@dataclass
class Record:
    kills: Counter[str] = field(default_factory=Counter)
    refusal_seconds: list[float] = field(default_factory=list)
    recovery_seconds: list[float] = field(default_factory=list)
    trades_without_valkey: int = 0
    faults: list[str] = field(default_factory=list)


async def _while_down(victim: Server, installation: Installation, clients: Clients, record: Record) -> None:
    if victim is installation.valkey:
        record.trades_without_valkey += (has_traded := await clients.trade_at_first_try())
        record.faults += [] if has_traded else ["While Valkey was down, an offer could not be posted and accepted."]
    if victim is installation.postgres:
        began = time.perf_counter()
        answer = await clients.look()
        record.refusal_seconds.append(took := time.perf_counter() - began)
        if not answer or answer.status != 503 or took > QUICK_SECONDS:
            record.faults.append(
                f"While PostgreSQL was down, the answer was {answer and answer.status} in {took:.1f} s."
            )


async def _recover(clients: Clients, record: Record) -> None:
    """From when the database answers until several requests in a row succeed."""
    began = time.perf_counter()
    in_a_row = 0
    while in_a_row < 4 and time.perf_counter() < began + RECOVERY_SECONDS:
        answer = await clients.look()
        in_a_row = in_a_row + 1 if answer and answer.status == 200 else 0
    record.recovery_seconds.append(time.perf_counter() - began)
    record.faults += [] if in_a_row == 4 else ["The product did not recover when PostgreSQL came back."]


async def kill_at_random(
    installation: Installation, clients: Clients, record: Record, *, kills: int, seed: int
) -> None:
    """Each kind of server gets one kill in five, in a shuffled order. Valkey comes back empty."""
    chance = random.Random(seed)
    servers = [*installation.servers, installation.valkey, installation.postgres]
    kinds = sorted({server.name for server in servers})
    for kind in [kind for _ in range(-(-kills // len(kinds))) for kind in chance.sample(kinds, len(kinds))][:kills]:
        await asyncio.sleep(chance.uniform(0.2, 2))
        victim = chance.choice([server for server in servers if server.name == kind])
        if not victim.child.running:
            record.faults.append(f"A {kind} had stopped by itself.")
        await asyncio.to_thread(victim.kill)
        record.kills[kind] += 1
        await asyncio.gather(_while_down(victim, installation, clients, record), asyncio.sleep(chance.uniform(0, 1)))
        victim.start()
        await asyncio.to_thread(victim.wait_until_ready)
        if victim is installation.postgres:
            await _recover(clients, record)
    record.faults += [f"A {server.name} stopped by itself." for server in servers if not server.child.running]
