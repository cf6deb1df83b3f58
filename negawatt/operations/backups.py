"""A backup is one zip file: a manifest, and each table as PostgreSQL's COPY text, all from one snapshot.

It holds no schema. Restoring builds that from the migrations which the manifest names, so a backup moves between
major versions of PostgreSQL, and opens in every later version of Negawatt.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from accounts import clock
from common import encryption
from common.db import snapshot
from common.errors import Refused
from negawatt.operations import backup_keys, stored_secrets

FORMAT = 1
Manifest = dict[str, Any]
_quoted = connection.ops.quote_name


def _copy(table: str, columns: list[str], direction: str) -> str:
    return f"COPY {_quoted(table)} ({', '.join(map(_quoted, columns))}) {direction}"


@contextmanager
def new_file(path: Path) -> Iterator[Any]:
    """It appears whole or not at all, and only its owner can read it."""
    if path.exists():
        raise Refused(f"{path} exists already. Choose another name.")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _holds_data() -> bool:
    if "accounts_utility" not in connection.introspection.table_names():
        return False
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM accounts_utility LIMIT 1")
        return bool(cursor.fetchone())


def write(path: Path, secret_key: str, encryption_keys: Sequence[str] = (), public_key: str = "") -> Manifest:
    """It takes no lock that a request would wait for. With a `public_key`, the file is encrypted to it."""
    with snapshot(), connection.cursor() as cursor:
        if not _holds_data():
            raise Refused("This database holds no utility. Check --data-dir or DATABASE_URL.")
        migrations = sorted(MigrationExecutor(connection).recorder.applied_migrations())
        ours = ("django_", *{f"{app}_" for app, _ in migrations})
        names = {name for name in connection.introspection.table_names() if name.startswith(ours)}
        manifest: Manifest = {"format": FORMAT, "made_at": clock.real_now().isoformat(), "secret_key": secret_key}
        manifest |= {"encryption_keys": list(encryption_keys), "migrations": migrations, "tables": {}}
        with (
            new_file(path) as file,
            backup_keys.encrypting(file, public_key) if public_key else nullcontext(file) as stream,
            zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for name in sorted(names - {"django_migrations"}):
                manifest["tables"][name] = _write_table(cursor, archive, name)
            archive.writestr("manifest.json", json.dumps(manifest, indent=1))
    return manifest


def _write_table(cursor: Any, archive: zipfile.ZipFile, name: str) -> dict[str, Any]:
    columns = [column.name for column in connection.introspection.get_table_description(cursor, name)]
    with archive.open(f"tables/{name}", "w", force_zip64=True) as member, connection.wrap_database_errors:
        with cursor.copy(_copy(name, columns, "TO STDOUT")) as copy:
            for data in copy:
                member.write(data)
        rows = cursor.rowcount
    # An id that was given out must never be given again, even if its row is gone: links and the audit log name it.
    cursor.execute(
        "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, 'id')::regclass)" if "id" in columns else "SELECT %s",
        [name if "id" in columns else None],
    )
    return {"columns": columns, "rows": rows, "last_id": cursor.fetchone()[0]}


@contextmanager
def _opened(path: Path, key_file: Path | None) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    try:
        with backup_keys.decrypted(path, key_file) as file, zipfile.ZipFile(file) as archive:
            yield archive, json.loads(archive.read("manifest.json"))
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise Refused(f"{path} is damaged, or is not a Negawatt backup: {error}. Nothing was restored.") from None
    except DatabaseError as error:
        raise Refused(f"The database refused {path}: {str(error).strip()}. Nothing was restored.") from None


def restore(path: Path, key_file: Path | None = None) -> Manifest:
    """Into a database with no utility, in one transaction, and then migrated to this version.

    Its secrets are encrypted under this installation's key. The result's `lost` names those that no key opened.
    """
    with _opened(path, key_file) as (archive, manifest), transaction.atomic(), connection.cursor() as cursor:
        executor = MigrationExecutor(connection)
        wanted = [tuple(each) for each in manifest["migrations"]]
        if manifest["format"] > FORMAT or not set(wanted) <= executor.loader.disk_migrations.keys():
            raise Refused(f"{path} was made by a later version of Negawatt. Upgrade this one first.")
        if _holds_data():
            raise Refused(
                "This database holds data, which a restore never overwrites. Use a new --data-dir or database."
            )
        if not executor.loader.applied_migrations.keys() <= set(wanted):
            raise Refused(f"This database has tables of a later version than {path}. Use a new, unmigrated one.")
        executor.migrate([], _plan(executor, set(wanted)))
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # A migration leaves the keys that it adds immediate.
        cursor.execute(f"TRUNCATE {', '.join(map(_quoted, manifest['tables']))}")
        for name, table in manifest["tables"].items():
            _read_table(cursor, archive, name, table)
        connection.check_constraints()
        executor = MigrationExecutor(connection)
        executor.migrate(executor.loader.graph.leaf_nodes())
        with encryption.also_reading([*manifest.get("encryption_keys", ()), manifest["secret_key"]]):
            manifest["lost"] = stored_secrets.encrypt_afresh(forgets_lost=True)
        cursor.execute("ANALYZE")
    return manifest


def _plan(executor: MigrationExecutor, wanted: set[tuple[str, ...]]) -> list[Any]:
    whole = executor.migration_plan(executor.loader.graph.leaf_nodes())
    return [step for step in whole if (step[0].app_label, step[0].name) in wanted]


def _read_table(cursor: Any, archive: zipfile.ZipFile, name: str, table: dict[str, Any]) -> None:
    with archive.open(f"tables/{name}") as member, connection.wrap_database_errors:
        with cursor.copy(_copy(name, table["columns"], "FROM STDIN")) as copy:
            while data := member.read(2**20):
                copy.write(data)
        if cursor.rowcount != table["rows"]:
            raise ValueError(f"{name} has {cursor.rowcount} rows of {table['rows']}")
    if table["last_id"]:
        cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [name, table["last_id"]])
