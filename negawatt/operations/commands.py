"""`negawatt migrate`, `backup`, `restore`, `verify` and the commands for keys."""

import json
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import django
from django.conf import settings

from common.errors import Refused
from negawatt.servers import environment

MOST_SHOWN = 20


def migrate(data_dir: Path | None) -> None:
    with environment.connected(data_dir):
        environment.open_database(migrate=True)
        from accounts.operations import first_run
        from negawatt.demo import seed

        seed.check_database(demo=False)
        print("The database is up to date.")
        if link := first_run.link():
            print(f"To set up your utility, open this link. It works once.\n\n  {link}")


def _rows(manifest: dict[str, Any]) -> str:
    return f"{sum(table['rows'] for table in manifest['tables'].values()):,} rows"


def backup(data_dir: Path | None, path: Path, *, public_key: str = "", has_keys: bool = True) -> None:
    with environment.connected(data_dir):
        django.setup()  # It may be of an earlier version: a backup comes before an upgrade.
        from negawatt.operations import backups

        keys = (settings.SECRET_KEY, settings.ENCRYPTION_KEYS) if has_keys else ("", [])
        manifest = backups.write(path, *keys, public_key)
    holds = "all the data and the keys" if has_keys else "all the data, but not the keys to its secrets"
    care = "Only the key file of that public key opens it." if public_key else "It is not encrypted, so keep it safe."
    print(f"Wrote {_rows(manifest)} to {path}. It holds {holds}. {care}")


def backup_key(path: Path) -> None:
    from negawatt.operations import backup_keys

    if path.exists():
        raise Refused(f"{path} exists already. Choose another name.")
    text, public_key = backup_keys.new_pair()
    try:
        environment.write_privately(path, text)
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from None
    print(f"Wrote {path}. Keep it away from this server: only a restore needs it. Back up with:\n")
    print(f"  negawatt backup FILE --encrypt-to {public_key}")


def _listed(lost: list[str]) -> str:
    return "".join(f"\n  {each}" for each in lost)


def rotate_key(data_dir: Path | None, *, forgets_lost: bool = False) -> None:
    """A key in the data folder is replaced. Keys from the environment are the operator's to change."""
    is_given = os.environ.get("NEGAWATT_ENCRYPTION_KEYS") or os.environ.get("NEGAWATT_SECRET_KEY")
    folder = None if is_given else environment.data_folder(data_dir)
    if folder and environment.is_in_use(folder):
        raise Refused(f"Negawatt is running on {folder}, and would not know the new key. Stop it first.")
    if not (folder or os.environ.get("NEGAWATT_ENCRYPTION_KEYS")):
        raise Refused("Put a new key first in NEGAWATT_ENCRYPTION_KEYS, for every process, and run this again.")
    with environment.connected(data_dir):
        if folder:
            # The old key is kept until nothing needs it, so a crash loses nothing.
            keys = f"{environment.new_key()} {os.environ['NEGAWATT_ENCRYPTION_KEYS']}"
            environment.write_privately(folder / environment.ENCRYPTION_KEYS, keys)
            os.environ["NEGAWATT_ENCRYPTION_KEYS"] = keys
        environment.open_database()
        from negawatt.operations import stored_secrets

        lost = stored_secrets.encrypt_afresh(forgets_lost=forgets_lost)
    if lost and not forgets_lost:
        raise Refused(f"No key opens these. Add their key, or give them up with --forget-lost:{_listed(lost)}")
    if folder:
        retired = folder / f"{environment.ENCRYPTION_KEYS}.retired"
        earlier = retired.read_text().split() if retired.exists() else []
        environment.write_privately(retired, " ".join([*settings.ENCRYPTION_KEYS[1:], *earlier]))
        environment.write_privately(folder / environment.ENCRYPTION_KEYS, settings.ENCRYPTION_KEYS[0])
        print(f"Every secret is now under a new key. The old ones are in {retired}.")
    else:
        print("Every secret is now under the first key. The others can be removed from the setting.")
    print("Keep the old keys for as long as you keep a backup that was made --without-keys, or a copy of the database.")
    if lost:
        print(f"These were given up:{_listed(lost)}")


def restore(data_dir: Path | None, path: Path, key_file: Path | None = None) -> None:
    given_key = os.environ.get("NEGAWATT_SECRET_KEY")
    folder = None if given_key else environment.data_folder(data_dir)
    if folder and environment.is_in_use(folder):
        raise Refused(f"Negawatt is running on {folder}. Stop it, or restore into another --data-dir.")
    with environment.connected(data_dir):
        django.setup()
        from negawatt.operations import backups

        manifest = backups.restore(path, key_file)
        if folder and manifest["secret_key"]:
            environment.write_privately(folder / "secret-key", manifest["secret_key"])
        if folder:
            # They may have been given for this command alone.
            environment.write_privately(folder / environment.ENCRYPTION_KEYS, " ".join(settings.ENCRYPTION_KEYS))
    print(f"Restored {_rows(manifest)}, as they were at {manifest['made_at']}.")
    if manifest["lost"]:
        print(
            f"No key here opens the backup's secrets. All else is whole, and passwords work.{_listed(manifest['lost'])}"
        )
    if manifest["secret_key"] and given_key not in (None, "", manifest["secret_key"]):
        print(
            "NEGAWATT_SECRET_KEY is not the backup's key, so everyone must sign in again, and links in alerts already "
            "sent will not work. The backup's key is in its manifest.json."
        )


def verify(data_dir: Path | None, *, as_json: bool) -> None:
    with environment.connected(data_dir):
        environment.open_database()
        from negawatt.operations import verifying

        report = verifying.verify()
    if as_json:
        print(json.dumps({"sound": report.is_sound, **asdict(report)}, indent=2))
    else:
        print(f"Recomputed {report.recomputed:,} settlements, bills and invoices from their stored cases.")
        for promise, faults in report.faults.items():
            lines = [f"{'FAILED' if faults else 'ok':<8}{promise}", *faults[:MOST_SHOWN]]
            if len(faults) > MOST_SHOWN:
                lines.append(f"…and {len(faults) - MOST_SHOWN:,} more, which --json lists.")
            print("\n    ".join(lines))
    if not report.is_sound:
        sys.exit(1)
