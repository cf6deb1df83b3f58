"""A keep-alive HTTP client that costs little, since it shares the processor with what it measures."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Answer:
    status: int
    head: str
    body: bytes

    @property
    def json(self) -> Any:
        return json.loads(self.body)


class Connection:
    def __init__(self, port: int) -> None:
        self.port = port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None

    async def send(self, method: str, path: str, headers: Mapping[str, str] = {}, body: Any = b"") -> Answer:
        """A `body` that is not bytes goes as JSON. A connection that breaks raises `OSError` or `EOFError`."""
        if not isinstance(body, bytes):
            body = json.dumps(body).encode()
            headers = {**headers, "Content-Type": "application/json"}
        lines = [f"{method} {path} HTTP/1.1", f"Host: 127.0.0.1:{self.port}", f"Content-Length: {len(body)}"]
        lines += [f"{name}: {value}" for name, value in headers.items()]
        try:
            reader, writer = self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self.port)
            writer.write("\r\n".join([*lines, "", ""]).encode() + body)
            head = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1").lower()
            return Answer(int(head[9:12]), head, await _body(reader, head))
        except BaseException:
            self.close()
            raise


async def _body(reader: asyncio.StreamReader, head: str) -> bytes:
    if "transfer-encoding: chunked" not in head:
        return await reader.readexactly(int(head.partition("content-length: ")[2].partition("\r")[0] or 0))
    body = b""
    while size := int(await reader.readuntil(b"\r\n"), 16):
        body += (await reader.readexactly(size + 2))[:-2]
    await reader.readexactly(2)
    return body


def bearer(token: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {token}"}


async def hammer(
    port: int, one: Callable[[Connection], Awaitable[Any]], *, clients: int, seconds: float
) -> list[float]:
    """Each client sends its next request as soon as it has an answer. Returns the seconds that each took."""
    deadline = time.perf_counter() + seconds
    took = []

    async def client() -> None:
        connection = Connection(port)
        while (began := time.perf_counter()) < deadline:
            await one(connection)
            took.append(time.perf_counter() - began)
        connection.close()

    await asyncio.gather(*(client() for _ in range(clients)))
    return took


def percentile_ms(seconds: list[float], percent: int) -> int:
    return round(1000 * sorted(seconds)[-(-len(seconds) * percent // 100) - 1])
