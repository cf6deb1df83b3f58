"""Rehearses a deployment on loopback, and checks it as its users would. It needs Debian's nginx, postgresql and
redis-server, and the packages of the tests. Run it as root or as yourself:

    .venv/bin/python deploy/rehearse.py [PATH_OF_NEGAWATT]

It restores the stored test backup into a new PostgreSQL, and starts the units' own commands behind `nginx.conf`.
"""

import json
import os
import re
import secrets
import shlex
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from benchmarks.installation import free_port  # noqa: E402
from benchmarks.mailbox import Mailbox  # noqa: E402
from negawatt.servers.processes import Child  # noqa: E402

NEGAWATT = sys.argv[1] if sys.argv[1:] else str(ROOT / "run")
BACKUP = max((ROOT / "tests/releases").glob("*/backup.zip"))
PASSWORD = "negawatt-demo"  # Of every login in that backup.
UNPRIVILEGED: dict[str, Any] = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}


def check(what: str, holds: object) -> None:
    print(f"{'ok' if holds else 'FAILED':<8}{what}", flush=True)
    if not holds:
        sys.exit(1)


def soon(condition: Callable[[], object], seconds: float = 120) -> bool:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, OSError):
            if condition():
                return True
        time.sleep(0.3)
    return False


def negawatt(*arguments: Any) -> str:
    done = subprocess.run([NEGAWATT, *map(str, arguments)], capture_output=True, text=True)
    check(f"negawatt {arguments[0]} {done.stderr * bool(done.returncode)}", not done.returncode)
    return done.stdout


def start_servers(stack: ExitStack, folder: Path) -> None:
    binaries = max(Path("/usr/lib/postgresql").glob("*/bin"))
    cluster = folder / "postgres"
    ports = (free_port(), free_port())
    cluster.mkdir()
    if UNPRIVILEGED:
        shutil.chown(cluster, "nobody")
    initdb: list[Any] = [binaries / "initdb", "-D", cluster, "-U", "postgres", "-E", "UTF8", "--locale=C.UTF-8"]
    subprocess.run(initdb, check=True, capture_output=True, **UNPRIVILEGED)
    server: list[Any] = [binaries / "postgres", "-D", cluster, "-p", str(ports[0]), "-h", "127.0.0.1", "-k", ""]
    stack.enter_context(Child("PostgreSQL", server, stop_signal=signal.SIGINT, log=folder / "pg.out", **UNPRIVILEGED))
    redis: list[Any] = ["redis-server", "--bind", "127.0.0.1", "--port", str(ports[1]), "--save", "", "--dir", folder]
    stack.enter_context(Child("Redis", redis, log=folder / "redis.out"))
    # Negawatt's role owns its database, and has no other right.
    psql: list[Any] = [binaries / "psql", f"postgresql://postgres@127.0.0.1:{ports[0]}"]
    psql += ["-c", "CREATE USER negawatt", "-c", "CREATE DATABASE negawatt OWNER negawatt"]
    check(f"{binaries} runs", soon(lambda: not subprocess.run(psql, capture_output=True).returncode))
    os.environ["DATABASE_URL"] = f"postgresql://negawatt:{secrets.token_hex(8)}@127.0.0.1:{ports[0]}/negawatt"
    os.environ["REDIS_URL"] = f"redis://127.0.0.1:{ports[1]}/0"


def start_units(stack: ExitStack, folder: Path, ports: dict[str, int]) -> dict[str, Child]:
    """What negawatt.target wants, and a second scheduler."""
    wanted = re.findall(r"negawatt-[\w@]+\.service", (ROOT / "deploy/systemd/negawatt.target").read_text())
    running = {}
    for number, unit in enumerate([*wanted, "negawatt-scheduler.service"]):
        name, at, instance = unit.removesuffix(".service").partition("@")
        text = (ROOT / f"deploy/systemd/{name}{at}.service").read_text()
        line = re.findall(r"^ExecStart=(.*)", text, re.MULTILINE)[0].replace("%i", str(ports.get(instance, instance)))
        command = [NEGAWATT, *shlex.split(line)[1:]]
        if "Type=oneshot" not in text:
            running[f"{unit} {number}"] = stack.enter_context(Child(unit, command, log=folder / f"{number}.log"))
    return running


def start_nginx(stack: ExitStack, folder: Path, ports: dict[str, int]) -> ssl.SSLContext:
    keys: list[Any] = ["-newkey", "rsa:2048", "-nodes", "-keyout", folder / "key.pem", "-out", folder / "fullchain.pem"]
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"]
    subprocess.run(["openssl", "req", "-x509", *keys, *names], check=True, capture_output=True)
    site = (ROOT / "deploy/nginx.conf").read_text().replace("negawatt.example", "localhost")
    site = re.sub(r"/etc/ssl/negawatt|/var/log/nginx", str(folder), site)
    site = re.sub(r"(listen |127\.0\.0\.1:)(\d+)", lambda m: f"{m[1].strip('127.0:')}127.0.0.1:{ports[m[2]]}", site)
    paths = "".join(
        f"{kind}_temp_path {folder}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(f"daemon off; pid {folder}/nginx.pid; events {{}} http {{ {paths} {site} }}")
    command: list[Any] = [
        shutil.which("nginx") or "/usr/sbin/nginx",
        "-e",
        folder / "nginx.out",
        "-c",
        folder / "nginx.conf",
    ]
    stack.enter_context(Child("nginx", command, orphan_signal=signal.SIGTERM))
    return ssl.create_default_context(cafile=folder / "fullchain.pem")


def sign_in(url: str, tls: ssl.SSLContext, username: str) -> httpx.Client:
    browser = httpx.Client(base_url=url, verify=tls, trust_env=False, timeout=60, headers={"Origin": url})
    browser.get("/accounts/login/")
    submit(browser, "/accounts/login/", username=username, password=PASSWORD)
    made = submit(browser, "/tokens/new/", name="Rehearsal")
    browser.headers["Authorization"] = "Bearer " + re.findall(r"nw_[\w-]+", made.text)[0]
    return browser


def submit(browser: httpx.Client, path: str, **values: str) -> httpx.Response:
    return browser.post(path, data={"csrfmiddlewaretoken": browser.cookies["csrftoken"], **values})


def listen(browser: httpx.Client, tls: ssl.SSLContext, origin: Any) -> Any:
    link = socket.create_connection(("127.0.0.1", browser.base_url.port or 443))
    address = f"wss://{browser.base_url.netloc.decode()}/ws/live/"
    cookie = f"sessionid={browser.cookies['sessionid']}"
    return connect(address, sock=link, ssl=tls, origin=origin, additional_headers={"Cookie": cookie})


def trade(url: str, tls: ssl.SSLContext, mailbox: Mailbox, units: dict[str, Child]) -> list[str]:
    """Returns the secrets that were used."""
    dispatcher, operator = sign_in(url, tls, "dispatcher"), sign_in(url, tls, "operator")
    page = operator.get("/")
    check("signing in over TLS", page.status_code == 200 and all(cookie.secure for cookie in operator.cookies.jar))
    check("HSTS and a content policy", {"strict-transport-security", "content-security-policy"} <= set(page.headers))
    check("static files", operator.get("/static/plotly/plotly.min.js").headers.get("content-encoding") == "gzip")
    try:
        listen(operator, tls, "https://elsewhere.example").close()
        check("a websocket from another site is refused", False)
    except InvalidStatus:
        check("a websocket from another site is refused", True)

    start = (datetime.now(UTC) + timedelta(days=30)).replace(minute=0, second=0, microsecond=0)
    times = {"start": start, "end": start + timedelta(hours=1), "closes_at": start}
    terms = {"price": "0.5", "kw": "900", **{name: moment.isoformat() for name, moment in times.items()}}
    with ExitStack() as stack:
        sockets = [stack.enter_context(listen(operator, tls, url)) for _ in range(4)]
        offer = dispatcher.post("/api/v1/offers/", json=terms).raise_for_status().json()["id"]
        heard = [
            next(n for n in map(json.loads, iter(lambda s=s: s.recv(30), None)) if n["topic"] == "offer")
            for s in sockets
        ]
    check("the offer reaches websockets on both web processes", {news["id"] for news in heard} == {offer})
    check("the offer is mailed", soon(lambda: len(mailbox.received) >= 8))

    next(child for name, child in units.items() if "web" in name).process.kill()
    body = {"site": operator.get("/api/v1/sites/").json()["results"][0]["id"], "kw": "500"}
    answers = [
        operator.post(f"/api/v1/offers/{offer}/acceptances/", json=body, headers={"Idempotency-Key": "1"})
        for _ in "123"
    ]
    check(
        "with one web process killed, it is accepted once",
        len({each.raise_for_status().json()["id"] for each in answers}) == 1,
    )
    check("too large a body is refused", operator.post("/api/v1/offers/", content=b" " * 2**25).status_code == 413)
    operator.get(f"/accounts/join/{(link := secrets.token_urlsafe(32))}/")
    return [link, PASSWORD, operator.cookies["sessionid"], operator.headers["Authorization"].split()[1]]


def main(stack: ExitStack) -> None:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="negawatt-rehearsal-")))
    folder.chmod(0o755)
    mailbox = stack.enter_context(Mailbox())
    ports = {name: free_port() for name in ("80", "443", "8001", "8002")}
    keys = {"NEGAWATT_SECRET_KEY": secrets.token_hex(32), "NEGAWATT_METRICS_TOKEN": secrets.token_hex(32)}
    url = f"https://localhost:{ports['443']}"
    os.environ |= keys | {"NEGAWATT_URL": url, "NEGAWATT_SMTP_URL": f"smtp://127.0.0.1:{mailbox.port}"}
    start_servers(stack, folder)
    negawatt("restore", BACKUP)
    negawatt("manage", "shell", "-c", "ClockOffset.objects.all().delete()")  # Or `migrate` would know it for a demo.
    negawatt("migrate")
    check("check --deploy is clean", "no issues" in negawatt("manage", "check", "--deploy", "--fail-level", "WARNING"))
    units = start_units(stack, folder, ports)
    tls = start_nginx(stack, folder, ports)
    monitor = httpx.Client(
        verify=tls, trust_env=False, headers={"Authorization": f"Bearer {keys['NEGAWATT_METRICS_TOKEN']}"}
    )
    for address in (f"http://127.0.0.1:{ports['8001']}", f"http://127.0.0.1:{ports['8002']}", url):
        check(f"{address} is ready", soon(lambda address=address: monitor.get(f"{address}/readyz").is_success))  # type: ignore[misc]
    check("plain HTTP is sent to TLS", monitor.get(f"http://127.0.0.1:{ports['80']}/").status_code == 301)
    ages = r"heartbeat_age_seconds\S+ (\S+)"
    check(
        "all are heard from", soon(lambda: max(map(float, re.findall(ages, monitor.get(f"{url}/metrics").text))) < 20)
    )
    used = trade(url, tls, mailbox, units)
    negawatt("backup", folder / "backup.zip")
    negawatt("verify")
    check("two schedulers sent nothing twice", set(mailbox.received.values()) == {1})
    logs = "".join(path.read_text() for path in folder.glob("*.log"))
    check(
        "every line of the logs is JSON", all(line.startswith("{") and json.loads(line) for line in logs.splitlines())
    )
    check("no secret is in a log", not any(secret in logs for secret in (*used, *keys.values())))
    check("no error is in a log", '"level": "error"' not in logs)


if __name__ == "__main__":
    with ExitStack() as cleanup:
        main(cleanup)
