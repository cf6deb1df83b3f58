"""The processes of an installation, each by itself. Any number of each can run, on any number of machines."""

import gc
import ipaddress
import os
import resource
import socket

from common.errors import Refused
from negawatt.servers import environment

_SHORTEST_KEY = 32


def _prepare() -> None:
    """They do not wait for the database, so the order in which machines come up does not matter."""
    if unset := [name for name in environment.OUTSIDE if not os.environ.get(name)]:
        raise Refused(f"Set {' and '.join(unset)}. `negawatt serve` runs everything with no settings.")
    if len(os.environ["NEGAWATT_SECRET_KEY"]) < _SHORTEST_KEY:
        raise Refused(f"NEGAWATT_SECRET_KEY needs {_SHORTEST_KEY} characters or more. Try `openssl rand -hex 32`.")
    environment.check_database_url()
    environment.choose_settings()
    os.environ.setdefault("NEGAWATT_LOG_FORMAT", "json")
    gc.set_threshold(10_000)


def check_address(host: str, port: int) -> ipaddress.IPv4Address:
    try:
        address = ipaddress.IPv4Address(socket.gethostbyname(host))
        with socket.create_server((str(address), port)):
            return address
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise Refused(f"Cannot listen on {host}, port {port}: {cause}. Choose another --port or --host.") from None


def allow_many_sockets() -> None:
    """The usual soft limit of 1,024 open files would end at about a thousand open pages."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 65_536 if hard == resource.RLIM_INFINITY else min(hard, 65_536)
    if soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def web(host: str, port: int) -> None:
    _prepare()
    allow_many_sockets()
    address = check_address(host, port)
    from negawatt.servers import web

    web.run(str(address), port)


def _celery(*arguments: str) -> None:
    _prepare()
    from negawatt.celery import app

    app.start(["--quiet", *arguments])


def worker(queue: str | None) -> None:
    """With no `queue`, it takes from both."""
    queues = {"alerts": "alerts", "general": "celery", None: "alerts,celery"}[queue]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    _celery("worker", "--queues", queues, "--pool", "threads", "--concurrency", "6", *alone)


def scheduler() -> None:
    _celery("beat")
