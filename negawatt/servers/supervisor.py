"""`negawatt serve` and `negawatt demo`: everything on one machine, started and stopped together."""

import gc
import json
import os
import signal
import sys
import time
from contextlib import ExitStack
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from negawatt.servers import environment, services
from negawatt.servers.processes import Child

NEGAWATT = [sys.executable, "-P", "-m", "negawatt"]
ALERT_WORKER = [*NEGAWATT, "worker", "--queue", "alerts"]


def serve(given_dir: Path | None, host: str, port: int, *, demo: bool) -> None:
    data_dir = environment.data_folder(given_dir, "demo" if demo else "data")
    address = services.check_address(host, port)
    environment.check_outside_database()
    reachable = "127.0.0.1" if address.is_unspecified else str(address)
    if not address.is_loopback and not os.environ.get("NEGAWATT_URL"):
        os.environ.setdefault("NEGAWATT_ALLOWED_HOSTS", "*")
    os.environ.setdefault("NEGAWATT_URL", f"http://{reachable}:{port}")
    os.environ["NEGAWATT_DEMO"] = "1" if demo else ""
    environment.choose_settings()
    os.environ.setdefault("NEGAWATT_LOG_FORMAT", "text")
    for name in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(name, _stop_once)
    gc.set_threshold(100_000)  # Migrating and seeding make millions of objects, and collecting often slows both.
    try:
        with ExitStack() as stack:
            lock_fd, servers = stack.enter_context(environment.backing_servers(data_dir))
            (data_dir / "demo.json").unlink(missing_ok=True)
            stack.callback(environment.disconnect)
            environment.open_database(migrate=True)
            from accounts.operations import first_run
            from negawatt.demo import seed

            seed.check_database(demo)
            first, *others = _commands(str(address), port).items()
            web = stack.enter_context(Child(*first, pass_fds=[lock_fd]))
            # The seeding is one transaction, so the web server can start up meanwhile and see none of it.
            logins = seed.prepare() if demo else None
            set_up_link = first_run.link()
            environment.disconnect()
            # Any earlier, they would take the processor from the seeding. Their work waits in the queue.
            children = [web, *(stack.enter_context(Child(*each, pass_fds=[lock_fd])) for each in others)]
            for child in children:
                stack.callback(child.ask_to_stop)  # All at once, before waiting for any.
            web.wait_until(lambda: answers(reachable, port))
            _announce(data_dir, logins, set_up_link)
            while all(child.running for child in servers + children):
                time.sleep(0.25)
            raise next(child for child in servers + children if not child.running).failure("stopped unexpectedly")
    except KeyboardInterrupt:
        print("\nNegawatt has stopped.", file=sys.stderr)


def _stop_once(*_: object) -> None:
    """A second Ctrl-C must not interrupt the stopping."""
    for name in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(name, signal.SIG_IGN)
    raise KeyboardInterrupt


def _commands(host: str, port: int) -> dict[str, list[str]]:
    return {
        "The web server": [*NEGAWATT, "web", "--host", host, "--port", str(port)],
        "The worker": [*NEGAWATT, "worker", "--queue", "general"],
        "The alert worker": ALERT_WORKER,
        "The scheduler": [*NEGAWATT, "scheduler"],
    }


def answers(host: str, port: int) -> bool:
    connection = HTTPConnection(host, port, timeout=10)
    try:
        connection.request("GET", "/readyz")
        return connection.getresponse().status < 500
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()


def _announce(data_dir: Path, logins: dict[str, Any] | None, set_up_link: str | None) -> None:
    url = os.environ["NEGAWATT_URL"]
    lines = [f"Negawatt is ready at {url}", f"Its data is in {data_dir}"]
    if set_up_link:
        lines += ["", "To set up your utility, open this link. It works once.", "", f"  {set_up_link}", ""]
    if logins:
        from negawatt.demo import cast

        lines += ["", "This is a demo: the utility, its customers and their readings are made up.", ""]
        lines += [f"  {login.username:<12} {login.description}" for login in cast.FEATURED_LOGINS]
        lines += ["", f"The password for all of them is {cast.PASSWORD}"]
        environment.write_privately(data_dir / "demo.json", json.dumps({"url": url, **logins}, indent=2))
    print("\n".join([*lines, "Press Ctrl-C to stop."]), flush=True)
