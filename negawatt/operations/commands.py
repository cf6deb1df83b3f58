"""`negawatt migrate`, `backup`, `restore` and `verify`."""

import json
import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import django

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


def backup(data_dir: Path | None, path: Path) -> None:
    with environment.connected(data_dir):
        django.setup()  # It may be of an earlier version: a backup comes before an upgrade.
        from negawatt.operations import backups

        manifest = backups.write(path, os.environ["NEGAWATT_SECRET_KEY"])
    print(f"Wrote {_rows(manifest)} to {path}. It holds all the data and the secret key, so keep it safe.")


def restore(data_dir: Path | None, path: Path) -> None:
    given_key = os.environ.get("NEGAWATT_SECRET_KEY")
    folder = None if given_key else environment.data_folder(data_dir)
    if folder and environment.is_in_use(folder):
        raise Refused(f"Negawatt is running on {folder}. Stop it, or restore into another --data-dir.")
    with environment.connected(data_dir):
        django.setup()
        from negawatt.operations import backups

        manifest = backups.restore(path)
        if folder:
            environment.write_privately(folder / "secret-key", manifest["secret_key"])
    print(f"Restored {_rows(manifest)}, as they were at {manifest['made_at']}.")
    if given_key not in (None, "", manifest["secret_key"]):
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
