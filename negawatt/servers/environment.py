"""The data folder, and the environment through which every process finds the database, Valkey and the keys."""

import fcntl
import json
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg

from common.errors import Refused
from negawatt.servers import embedded
from negawatt.servers.processes import Child

# With all of these set, a process needs no data folder.
OUTSIDE = ("DATABASE_URL", "REDIS_URL", "NEGAWATT_SECRET_KEY")
ENCRYPTION_KEYS = "encryption-keys"
_SHARED = (*OUTSIDE, "NEGAWATT_ENCRYPTION_KEYS", "NEGAWATT_URL", "NEGAWATT_DEMO")
_NEEDS_NO_SERVERS = {"help", "--help", "-h", "version", "--version", "check", "test", "collectstatic", "spectacular"}


def data_folder(given: Path | None, name: str = "data") -> Path:
    """`--data-dir`, else NEGAWATT_DATA_DIR, else `var/` in a checkout, else the user's own data folder."""
    checkout = Path(__file__).resolve().parents[2]
    shared = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share").expanduser()
    home = checkout / "var" if (checkout / "manage.py").exists() else shared / "negawatt"
    folder = Path(given or os.environ.get("NEGAWATT_DATA_DIR") or home / name).resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise Refused(f"Cannot make the data folder {folder}: {error.strerror}.") from None
    if not os.access(folder, os.W_OK):
        raise Refused(f"Cannot write to the data folder {folder}.")
    return folder


def write_privately(path: Path, text: str) -> None:
    """Write in one step, readable by the owner alone."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


def new_key() -> str:
    return secrets.token_urlsafe(50)


def _use_keys(data_dir: Path) -> None:
    """Processes that are given a secret key may have no data folder, so an encryption key is not made for them."""
    files = {"NEGAWATT_SECRET_KEY": data_dir / "secret-key", "NEGAWATT_ENCRYPTION_KEYS": data_dir / ENCRYPTION_KEYS}
    makes_keys = not os.environ.get("NEGAWATT_SECRET_KEY")
    for name, path in files.items():
        if os.environ.get(name):
            continue
        if makes_keys and not path.exists():
            write_privately(path, new_key())
        if path.exists():
            os.environ[name] = path.read_text().strip()


def _try_lock(lock_fd: int) -> bool:
    try:
        fcntl.flock(lock_fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    descriptor = os.open(path, os.O_CREAT | os.O_RDONLY, 0o600)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def is_in_use(data_dir: Path) -> bool:
    with _opened(data_dir / "owner.lock") as owner:
        return not _try_lock(owner)


@contextmanager
def backing_servers(data_dir: Path, *, durable: bool = True) -> Iterator[tuple[int, list[Child]]]:
    """Own the data folder, start whichever servers the environment does not name, and name them in it.

    Yields those servers and a lock for every child to inherit. The lock is free only when all the children of an
    earlier run have gone, even if that run was killed outright.
    """
    with ExitStack() as stack:
        if not _try_lock(stack.enter_context(_opened(data_dir / "owner.lock"))):
            raise Refused(f"Another Negawatt is using {data_dir}. Stop it, or choose another --data-dir.")
        running = data_dir / "running.json"
        running.unlink(missing_ok=True)
        lock_fd = stack.enter_context(_opened(data_dir / "children.lock"))
        deadline = time.monotonic() + 30
        while not _try_lock(lock_fd):
            if time.monotonic() > deadline:
                raise Refused(f"Processes of an earlier run still hold {data_dir / 'children.lock'}. Stop them first.")
            time.sleep(0.1)
        _use_keys(data_dir)
        servers = []
        if not os.environ.get("DATABASE_URL"):
            server, os.environ["DATABASE_URL"] = stack.enter_context(
                embedded.postgres(data_dir, lock_fd, durable=durable)
            )
            servers.append(server)
        if not os.environ.get("REDIS_URL"):
            server, os.environ["REDIS_URL"] = stack.enter_context(embedded.valkey(data_dir, lock_fd))
            servers.append(server)
        write_privately(running, json.dumps({name: os.environ[name] for name in _SHARED if name in os.environ}))
        stack.callback(running.unlink, missing_ok=True)
        yield lock_fd, servers


def check_database_url() -> None:
    if not os.environ["DATABASE_URL"].startswith(("postgresql://", "postgres://")):
        raise Refused("DATABASE_URL must name a PostgreSQL database, as in postgresql://user:password@host/name.")


def check_outside_database() -> None:
    """Django's pool would not say what was wrong."""
    if not (url := os.environ.get("DATABASE_URL")):
        return
    check_database_url()
    try:
        psycopg.connect(url, connect_timeout=10).close()
    except psycopg.Error as error:
        raise Refused(f"Cannot connect to the database of DATABASE_URL: {str(error).strip()}") from None


def _join_running(data_dir: Path) -> bool:
    """Take on the settings of the Negawatt that runs on this folder, unless it uses another database."""
    if not (is_in_use(data_dir) and (data_dir / "running.json").exists()):
        return False
    shared = json.loads((data_dir / "running.json").read_text())
    if os.environ.get("DATABASE_URL", "") not in ("", shared["DATABASE_URL"]):
        return False
    os.environ.update({name: value for name, value in shared.items() if not os.environ.get(name)})
    return True


def choose_settings() -> None:
    """Django's own variable may be another project's, left over in the user's shell."""
    os.environ["DJANGO_SETTINGS_MODULE"] = os.environ.get("NEGAWATT_SETTINGS_MODULE") or "negawatt.settings"


@contextmanager
def connected(given_dir: Path | None) -> Iterator[None]:
    """For a command: use outside servers, or those of a running Negawatt, or else start them for its duration."""
    choose_settings()
    check_outside_database()
    with ExitStack() as stack:
        if not all(os.environ.get(name) for name in OUTSIDE):
            data_dir = data_folder(given_dir)
            if _join_running(data_dir) or (os.environ.get("DATABASE_URL") and os.environ.get("REDIS_URL")):
                _use_keys(data_dir)
            else:
                stack.enter_context(backing_servers(data_dir))
                stack.callback(disconnect)
        yield


def open_database(*, migrate: bool = False) -> None:
    """Set Django up, inside `connected` or `backing_servers`."""
    import django
    from django.core.management import call_command
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    django.setup()
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        if not migrate:
            raise Refused("The database is empty or of an earlier version. Run `negawatt migrate` on it first.")
        with psycopg.connect(os.environ["DATABASE_URL"], autocommit=True) as guard:
            guard.execute("SELECT pg_advisory_lock(hashtext('migrate'))")  # Several machines may start together.
            call_command("migrate", verbosity=0, skip_checks=True)


def disconnect() -> None:
    """Close this process's pool, which would otherwise try to reconnect to a server that is stopping."""
    from django.db import connections

    for connection in connections.all(initialized_only=True):
        connection.close()
        connection.close_pool()  # type: ignore[attr-defined]


def manage(argv: list[str], given_dir: Path | None = None) -> None:
    from django.core.management import execute_from_command_line

    if not argv[1:] or argv[1] in _NEEDS_NO_SERVERS:
        choose_settings()
        if argv[1:2] != ["test"] and not os.environ.get("NEGAWATT_SECRET_KEY"):
            _use_keys(data_folder(given_dir))
        execute_from_command_line(argv)
        return
    with connected(given_dir):
        execute_from_command_line(argv)
