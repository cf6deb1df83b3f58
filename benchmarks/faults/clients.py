"""A utility's days, lived over HTTP by clients that retry as well-made ones do, and note all that they are told."""

import asyncio
import random
import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection, transaction

from accounts import clock
from accounts.operations import directory
from benchmarks import history
from benchmarks.client import Answer, Connection, bearer
from common.times import DAY, HOUR, Period, at_clock, dates
from negawatt.demo.rates import add_rates
from settlements.bills.operations.issuing import AT_ONCE
from tariffs.contracts import cycles

FIRST_DAY, TRADERS, DAYS_A_WEEK = date(2023, 6, 27), 6, 7
GIVE_UP_SECONDS = 180


@dataclass(frozen=True)
class Trader:
    site: int
    meter: int
    token: str


@dataclass
class Told:
    """Answers by request key, by meter and day, or by id. `None` is a request that was given up with no answer."""

    offers: dict[str, dict[str, Any]] = field(default_factory=dict)
    acceptances: dict[str, dict[str, Any] | None] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    kwh: dict[tuple[int, date], int] = field(default_factory=dict)
    imports: set[int] = field(default_factory=set)
    bills: dict[int, dict[str, Any]] = field(default_factory=dict)
    statements: dict[int, dict[str, Any]] = field(default_factory=dict)
    # Drafts that were ordered to be issued, with their amounts.
    ordered: dict[int, str] = field(default_factory=dict)
    # The site whose meter never reports the hour of an offer.
    silent_site: int = 0
    others_rows: list[str] = field(default_factory=list)
    surprises: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def _set_clock(moment: datetime) -> None:
    deadline = time.monotonic() + GIVE_UP_SECONDS
    while True:
        try:
            return clock.move_to(moment)
        except DatabaseError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)
        finally:
            connection.close()


class Clients:
    @transaction.atomic
    def __init__(self, seed: int, weeks: int) -> None:
        self._random = random.Random(seed)
        self.told = Told()
        self.ports = list[int]()
        self._new_week = asyncio.Lock()  # Held over a preview, since a draft that is a week old is thrown away.
        utility = directory.create_utility(name="Benchmark", timezone="America/Chicago")
        self._zone = utility.zone
        self._day = FIRST_DAY
        self._weeks = weeks
        self.dispatcher, analyst = (history.staff(utility, role) for role in ("dispatcher", "analyst"))
        self._dispatcher, self._analyst = history.token_of(self.dispatcher), history.token_of(analyst)
        since = cycles.month_before(FIRST_DAY)
        self._traders = []
        add_rates(analyst, since)
        # Enough sites that their bills are left to a worker to issue.
        for n in range(AT_ONCE + TRADERS):
            plant = history.add_plant(analyst, str(n), since, trades=n < TRADERS)
            last = FIRST_DAY - DAY if n < TRADERS else FIRST_DAY + weeks * DAYS_A_WEEK * DAY
            history.report(plant.site, Period.of_days(since, last, self._zone), 4000)
            if n < TRADERS:
                self._traders.append(
                    Trader(plant.site.pk, plant.site.meters.get().pk, history.token_of(plant.operator))
                )
        self.told.silent_site = self._traders[0].site
        settings.CLOCK_CAN_MOVE = True
        clock.move_to(at_clock(FIRST_DAY, self._zone, 6))

    async def send(self, token: str, method: str, path: str, body: Any = b"", **headers: str) -> Answer | None:
        """One attempt, at any web process. None if it broke off."""
        connection = Connection(self._random.choice(self.ports))
        headers = bearer(token) | {name.replace("_", "-"): value for name, value in headers.items()}
        try:
            answer = await asyncio.wait_for(connection.send(method, f"/api/v1/{path}", headers, body), 60)
        except (OSError, EOFError):
            self.told.counts["broken off"] += 1
            return None
        finally:
            connection.close()
        self.told.counts["answered 503" if answer.status == 503 else "answered"] += 1
        if answer.status not in (200, 201, 409, 503):
            self.told.surprises.append(f"{method} {path} answered {answer.status}: {answer.body[:200]!r}")
        return answer

    async def insist(self, *request: Any, **headers: str) -> Answer:
        deadline = time.monotonic() + GIVE_UP_SECONDS
        while not (answer := await self.send(*request, **headers)) or answer.status == 503:
            if time.monotonic() > deadline:
                raise AssertionError(f"{request[1]} {request[2]} had no answer in {GIVE_UP_SECONDS} seconds.")
            await asyncio.sleep(0.3)
        return answer

    def _key(self) -> str:
        return f"{self._random.getrandbits(64):x}"

    async def post_offer(self, start: datetime, kw: int, send: Any = None) -> int | None:
        key = self._key()
        terms = history.offer_terms(start, kw)
        answer = await (send or self.insist)(self._dispatcher, "POST", "offers/", terms, Idempotency_Key=key)
        if not answer or answer.status != 201:
            return None
        self.told.offers[key] = answer.json
        return int(answer.json["id"])

    async def accept(self, trader: Trader, offer: int, kw: int, send: Any = None, copies: int = 1) -> bool:
        key = self._key()
        body = {"site": trader.site, "kw": str(kw), "allow_partial": self._random.random() < 0.5}
        request = (trader.token, "POST", f"offers/{offer}/acceptances/", body)
        answers = await asyncio.gather(*((send or self.insist)(*request, Idempotency_Key=key) for _ in range(copies)))
        granted = [answer.json for answer in answers if answer and answer.status == 201]
        if any(each != granted[0] for each in granted):
            self.told.surprises.append(f"A double click was answered with two acceptances: {granted}")
        if not granted and all(answer and answer.status == 409 for answer in answers):
            self.told.refused.add(key)
        self.told.acceptances[key] = granted[0] if granted else None
        return bool(granted)

    async def trade_ahead(self, trader: Trader, send: Any) -> bool:
        """Far enough ahead that the moving clock cannot close it meanwhile."""
        start = at_clock(self._day + 300 * DAY, self._zone, self._random.randrange(6, 22))
        offer = await self.post_offer(start, 10, send)
        return bool(offer) and await self.accept(trader, offer or 0, 10, send)

    async def trade_at_first_try(self) -> bool:
        return await self.trade_ahead(self._traders[-1], self.send)

    async def look(self) -> Answer | None:
        return await self.send(self._dispatcher, "GET", "offers/open/")

    async def _trade(self) -> None:
        offer = await self.post_offer(at_clock(self._day, self._zone, 14), 2500)
        assert offer
        # Some click twice, and some give up at the first trouble.
        ways = [(self.insist, 1), (self.insist, 2), (self.send, 1)]
        await asyncio.gather(
            *(
                self.accept(trader, offer, self._random.randrange(300, 900), *self._random.choice(ways))
                for trader in self._traders
            )
        )

    def _file(self, trader: Trader, first: date, last: date) -> tuple[bytes, dict[tuple[int, date], int]]:
        rows = ["start,kwh"]
        kwh = Counter[tuple[int, date]]()
        for day in dates(first, last):
            for start in Period.of_day(day, self._zone).starts():
                local = start.astimezone(self._zone)
                is_event = local.hour == 14 and (day - FIRST_DAY).days % DAYS_A_WEEK == 0
                if not (is_event and trader.site == self.told.silent_site):
                    value = self._random.randrange(900, 1100) - 150 * is_event
                    rows.append(f"{local.isoformat()},{value}")
                    kwh[trader.meter, day] += value
        return "\n".join(rows).encode(), kwh

    async def _upload(self, path: str, content: bytes, **fields: int) -> Answer:
        parts = [f'name="{name}"\r\n\r\n{value}'.encode() for name, value in fields.items()]
        parts.append(b'name="file"; filename="readings.csv"\r\n\r\n' + content)
        body = b"".join(b"--edge\r\nContent-Disposition: form-data; " + part + b"\r\n" for part in parts) + b"--edge--"
        return await self.insist(self._analyst, "POST", path, body, Content_Type="multipart/form-data; boundary=edge")

    async def _report(self, trader: Trader, first: date, last: date) -> None:
        """409 says that this very file is in already, from an attempt whose answer was lost."""
        content, kwh = self._file(trader, first, last)
        await self._upload(f"meters/{trader.meter}/readings/", content)
        self.told.kwh |= kwh

    async def import_years(self, is_over: asyncio.Event) -> None:
        """Files so large that a worker reads and stores them."""
        for year in range(2021, 2001, -2):
            content, kwh = self._file(trader := self._traders[1], date(year - 1, 11, 1), date(year, 12, 31))
            async with self._new_week:
                upload = (await self._upload("uploads/", content, meter=trader.meter)).json
                while upload["state"] == "reading":
                    await asyncio.sleep(1)
                    upload = (await self.insist(self._analyst, "GET", f"uploads/{upload['id']}/")).json
                if upload["state"] == "ready":
                    await self.insist(self._analyst, "POST", f"uploads/{upload['id']}/import/", {})
                    self.told.kwh |= kwh
            self.told.imports.add(upload["id"])
            if (await asyncio.wait([asyncio.create_task(is_over.wait())], timeout=30))[0]:
                return

    async def _rows(self, token: str, path: str) -> list[dict[str, Any]]:
        return list((await self.insist(token, "GET", path)).json["results"])

    async def _bill(self) -> None:
        """Starts last month's run, and issues the earliest one's drafts, since later bills wait for those."""
        month = cycles.month_before(self._day)
        runs = await self._rows(self._analyst, "bill-runs/")
        if str(month) not in [run["month"] for run in runs]:
            await self.insist(self._analyst, "POST", "bill-runs/", {"month": f"{month:%Y-%m}"})
        for run in [run for run in runs if run["counts"]["draft"] > TRADERS][-1:] or runs[:1]:
            await self._issue(run)

    async def _issue(self, run: dict[str, Any]) -> None:
        bills = await self._rows(self._analyst, f"bills/?month={run['month']}")
        await self.insist(self._analyst, "POST", f"bill-runs/{run['id']}/issue/", {})
        traded = {trader.site for trader in self._traders}
        # A trader's draft may change before its turn, and then rightly stays a draft.
        drafts = [each for each in bills if not (each["number"] or each["review"] or each["site"] in traded)]
        self.told.ordered |= {each["id"]: each["amount_due"] for each in drafts}
        for flagged in [each for each in bills if not each["number"] and (each["review"] or each["supersedes"])][
            :TRADERS
        ]:
            await self.insist(self._analyst, "POST", f"bills/{flagged['id']}/issue/", {})

    async def _read(self, trader: Trader) -> None:
        for kind, seen in (("bills", self.told.bills), ("statements", self.told.statements), ("acceptances", {})):
            for row in await self._rows(trader.token, f"{kind}/?limit=20"):
                seen.setdefault(row["id"], row)
                if row.get("site", trader.site) != trader.site:
                    self.told.others_rows.append(f"Site {trader.site} was shown {kind} {row['id']}.")

    async def _between_weeks(self) -> None:
        """A little of everything, so that a kill always finds work under way."""
        trader = self._random.choice(self._traders[1:])
        await self.trade_ahead(trader, self.insist)
        earlier = max(FIRST_DAY, self._day - DAYS_A_WEEK * self._random.randrange(6) * DAY)
        await self._report(trader, earlier, earlier)  # A correction.
        await self._bill()
        await self._read(trader)

    async def live(self, kills: Counter[str], is_over: asyncio.Event) -> None:
        """A week for each kill. Then it goes on until some bills have been ordered to be issued."""
        reported = FIRST_DAY - DAY
        for week in range(self._weeks):
            self._day = FIRST_DAY + week * DAYS_A_WEEK * DAY
            async with self._new_week:
                await asyncio.to_thread(_set_clock, at_clock(self._day, self._zone, 10) + timedelta(minutes=35))
            await self._trade()
            await asyncio.to_thread(_set_clock, at_clock(self._day, self._zone, 15) + HOUR)
            for trader in self._traders:
                await self._report(trader, reported + DAY, self._day)
            reported = self._day
            self.told.counts["weeks"] += 1
            await self._between_weeks()
            while not is_over.is_set() and (kills.total() <= week or week == self._weeks - 1):
                await self._between_weeks()
        deadline = time.monotonic() + GIVE_UP_SECONDS
        while not self.told.ordered and time.monotonic() < deadline:
            await asyncio.sleep(0.5)
            await self._bill()
