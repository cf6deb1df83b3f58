"""A whole round is in tests/releases. These are the refusals, and a backup while the product runs."""

import json
import threading
import zipfile

import pytest
from django.db import connection

from accounts.models import Utility
from common.errors import Refused
from negawatt.operations import backups
from tests.releases.test_releases import RELEASES, manifest_of


def test_a_backup_is_of_one_moment_and_holds_nobody_up(committed_world, tmp_path, monkeypatch):
    world, offer, write_table = committed_world, committed_world.post(), backups._write_table

    def accept():
        world.foundry.accept(offer)
        connection.close()

    def write_after_an_acceptance(cursor, archive, name):
        if name == "exchange_acceptance":
            (thread := threading.Thread(target=accept)).start()
            thread.join(30)
        return write_table(cursor, archive, name)

    monkeypatch.setattr(backups, "_write_table", write_after_an_acceptance)
    tables = backups.write(tmp_path / "backup.zip", "key")["tables"]
    assert (offer.acceptances.count(), tables["exchange_acceptance"]["rows"], tables["exchange_offer"]["rows"]) == (
        1,
        0,
        1,
    )
    assert (tmp_path / "backup.zip").stat().st_mode & 0o777 == 0o600


def test_it_overwrites_neither_a_file_nor_a_database(world, tmp_path):
    backups.write(path := tmp_path / "backup.zip", "key")
    with pytest.raises(Refused, match="exists already"):
        backups.write(path, "key")
    with pytest.raises(Refused, match="Cannot write"):
        backups.write(tmp_path / "missing" / "backup.zip", "key")
    with pytest.raises(Refused, match="never overwrites"):
        backups.restore(path)
    assert list(tmp_path.iterdir()) == [path]


def changed(path, name, change):
    with zipfile.ZipFile(RELEASES[-1] / "backup.zip") as source, zipfile.ZipFile(path, "w") as copy:
        for each in source.namelist():
            copy.writestr(each, change(source.read(each)) if each == name else source.read(each))
    return path


def test_a_damaged_or_later_backup_restores_nothing(db, tmp_path):
    path, manifest = tmp_path / "backup.zip", manifest_of(RELEASES[-1] / "backup.zip")
    later = json.dumps(manifest | {"migrations": [*manifest["migrations"], ["accounts", "9999_later"]]})
    with pytest.raises(Refused, match="made by a later version"):
        backups.restore(changed(path, "manifest.json", lambda _: later))
    path.write_bytes((RELEASES[-1] / "backup.zip").read_bytes()[:-1000])
    with pytest.raises(Refused, match="is damaged"):
        backups.restore(path)
    with pytest.raises(Refused, match="Cannot read"):
        backups.restore(tmp_path / "missing.zip")
    assert not Utility.objects.exists()


def test_a_backup_that_lacks_a_row_restores_nothing(committed_world, tmp_path):
    backups.write(whole := tmp_path / "whole.zip", "key")
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(short := tmp_path / "short.zip", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, b"" if name == "tables/tariffs_enrolment" else source.read(name))
    connection.cursor().execute("TRUNCATE accounts_utility CASCADE")
    with pytest.raises(Refused, match="tariffs_enrolment has 0 rows of 1"):
        backups.restore(short)
    assert not Utility.objects.exists()
    backups.restore(whole)
    assert committed_world.foundry.accept(committed_world.post()).sequence == 1
