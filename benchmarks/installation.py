"""The product as `deploy/` runs it, on loopback: each server is a process that can be killed and restarted."""

import contextlib
import os
import secrets
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import psycopg

from benchmarks.mailbox import Mailbox
from negawatt.servers import embedded, environment, services
from negawatt.servers.processes import Child
from negawatt.servers.supervisor import NEGAWATT, answers


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def family_of(pid: int) -> list[int]:
    """PostgreSQL's backends leave their parent's process group, so they are found by descent."""
    children: list[int] = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += map(int, listing.read_text().split())
    return [pid, *(each for child in children for each in family_of(child))]


def _database_answers(url: str) -> bool:
    try:
        psycopg.connect(url).close()
    except psycopg.OperationalError:
        return False
    return True


class Server:
    def __init__(self, name: str, launch: Callable[[], Child], is_ready: Callable[[], bool] = lambda: True) -> None:
        self.name = name
        self._launch = launch
        self.is_ready = is_ready
        self.child = launch()

    def kill(self) -> None:
        for pid in family_of(self.child.process.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.child.stop()

    def start(self) -> None:
        self.child = self._launch()

    def wait_until_ready(self) -> None:
        self.child.wait_until(self.is_ready, 180)

    @property
    def memory_mb(self) -> float:
        status = Path(f"/proc/{self.child.process.pid}/status").read_text()
        return round(int(status.partition("VmRSS:")[2].split()[0]) / 1024, 1)


class Installation:
    """Django is set up in this process too, to make the data and to look at what was stored."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self.ports = list[int]()
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="negawatt-bench-")))
        self.mailbox = stack.enter_context(Mailbox())
        self.servers: list[Server] = []
        lock_fd = stack.enter_context((self.folder / "lock").open("w")).fileno()
        self.postgres, os.environ["DATABASE_URL"] = self._backing(
            embedded.postgres(self.folder, lock_fd), _database_answers
        )
        self.valkey, os.environ["REDIS_URL"] = self._backing(
            embedded.valkey(self.folder, lock_fd), lambda url: embedded.accepts(Path(url.removeprefix("unix://")))
        )
        os.environ["NEGAWATT_SECRET_KEY"] = secrets.token_hex(32)
        os.environ["NEGAWATT_SMTP_URL"] = f"smtp://127.0.0.1:{self.mailbox.port}"
        environment.choose_settings()
        # Requests are still counted, but one client stands in for many.
        os.environ["NEGAWATT_REQUESTS_PER_MINUTE"] = "1000000"
        stack.callback(environment.disconnect)
        environment.open_database(migrate=True)

    def _keep(self, server: Server) -> Server:
        self._stack.callback(lambda: server.child.stop(2))
        return server

    def _backing(
        self, made: AbstractContextManager[tuple[Child, str]], probe: Callable[[str], bool]
    ) -> tuple[Server, str]:
        first, url = self._stack.enter_context(made)
        unused = [first]

        def launch() -> Child:
            if unused:
                return unused.pop()
            # A killed server's id may still be listed, and PostgreSQL would take it for a rival.
            for stale in (*self.folder.glob("postgres/postmaster.pid"), *self.folder.glob("postgres.sockets/*.lock")):
                if first.name == "PostgreSQL":
                    stale.unlink()
            return first.again()

        return self._keep(Server(first.name, launch, lambda: probe(url))), url

    def _add(self, name: str, *arguments: str, is_ready: Callable[[], bool] = lambda: True) -> None:
        log = self.folder / f"{len(self.servers)}.log"

        def launch() -> Child:
            with log.with_suffix(".old").open("a") as earlier:
                earlier.write(log.read_text() if log.exists() else "")
            return Child(name, [*NEGAWATT, *arguments], log=log)

        self.servers.append(self._keep(Server(name, launch, is_ready)))

    def start(self, *, webs: int = 1, schedulers: int = 1, has_workers: bool = True) -> None:
        for _ in range(webs):
            self.ports.append(port := free_port())
            self._add("web", "web", "--port", str(port), is_ready=lambda port=port: answers("127.0.0.1", port))  # type: ignore[misc]
        for queue in ("general", "alerts") if has_workers else ():
            self._add("worker", "worker", "--queue", queue)
        for _ in range(schedulers):
            self._add("scheduler", "scheduler")
        for server in self.servers:
            server.wait_until_ready()
        if has_workers:
            from negawatt.operations import health

            self.servers[-1].child.wait_until(lambda: len(health.heartbeats()) == len(health.Process), 180)

    def log_lines(self) -> list[str]:
        files = (*self.folder.glob("[0-9]*.old"), *self.folder.glob("[0-9]*.log"))
        return [line for file in files for line in file.read_text().splitlines()]


@contextmanager
def installed() -> Iterator[Installation]:
    services.allow_many_sockets()
    with ExitStack() as stack:
        yield Installation(stack)
