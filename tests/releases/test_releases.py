"""The two promises to users: what a release stored still opens, whole, and what it offered still works."""

import copy
import json
import os
import zipfile
from contextlib import contextmanager
from urllib.parse import urlsplit
from uuid import uuid4

import psycopg
import pytest
from django.db.migrations.loader import MigrationLoader

from tests.releases import record
from tests.releases.api_changes import Comparison
from tests.stack.harness import negawatt

RELEASES = sorted(path.parent for path in record.HERE.glob("*/backup.zip"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
# Django adds rows to these as models are added.
DJANGOS_OWN = {"auth_permission", "django_content_type"}


def kept(release, name):
    return json.loads((release / f"{name}.json").read_text())


def manifest_of(path):
    return json.loads(zipfile.ZipFile(path).read("manifest.json"))


def rows_of(path, table, columns):
    places = [manifest_of(path)["tables"][table]["columns"].index(column) for column in columns]
    lines = zipfile.ZipFile(path).read(f"tables/{table}").split(b"\n")[:-1]
    return sorted([cells[place] for place in places] for cells in (line.split(b"\t") for line in lines))


@contextmanager
def new_database():
    """The settings of a command that uses it."""
    name, server = f"restored_{uuid4().hex}", os.environ["DATABASE_URL"]
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            url = urlsplit(server)._replace(path=f"/{name}").geturl()
            yield {"DATABASE_URL": url, "REDIS_URL": os.environ["REDIS_URL"], "NEGAWATT_SECRET_KEY": "another key"}
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_there_is_a_release_to_hold_to():
    assert RELEASES


@each_release
def test_its_data_opens_whole_and_every_amount_recomputes(release, tmp_path):
    stored, again = release / "backup.zip", tmp_path / "again.zip"
    with new_database() as settings:
        assert "is not the backup's key" in negawatt("restore", stored, **settings).stdout
        report = json.loads(negawatt("verify", "--json", **settings).stdout)
        negawatt("backup", again, **settings)
    assert (report["sound"], report["recomputed"] > 20) == (True, True)
    # A migration that reshapes a table on purpose needs its own expectation here.
    tables = {name: table for name, table in manifest_of(stored)["tables"].items() if name not in DJANGOS_OWN}
    for name, table in tables.items():
        assert rows_of(again, name, table["columns"]) == rows_of(stored, name, table["columns"]), name
        assert manifest_of(again)["tables"][name]["last_id"] == table["last_id"], name


@each_release
def test_its_migrations_still_make_the_columns_that_it_had(release):
    """One that was edited would never run again on a database that the release made."""
    manifest = manifest_of(release / "backup.zip")
    then = MigrationLoader(None).project_state([tuple(each) for each in manifest["migrations"]]).apps
    models = [
        each._meta for each in then.get_models(include_auto_created=True) if each._meta.managed and not each._meta.proxy
    ]
    made = {meta.db_table: {field.column for field in meta.local_concrete_fields} for meta in models}
    assert made == {name: set(table["columns"]) for name, table in manifest["tables"].items()}


@each_release
def test_its_api_is_still_served(release, db):
    assert list(Comparison(kept(release, "openapi"), record.api_document()).breaks()) == []


@each_release
def test_its_commands_still_take_their_flags_and_need_no_more(release):
    now = record.commands()
    for name, flags in kept(release, "commands").items():
        assert flags.keys() <= now[name].keys(), name
        assert not [flag for flag, is_needed in now[name].items() if is_needed and not flags.get(flag)], name


def test_the_comparison_notices_breaks_and_allows_additions():
    old = kept(RELEASES[0], "openapi")
    new = copy.deepcopy(old)
    schemas = new["components"]["schemas"]
    schemas["Offer"]["properties"]["added"] = schemas["OfferRequest"]["properties"]["added"] = {"type": "string"}
    new["paths"]["/api/v1/added/"] = {}
    assert list(Comparison(old, new).breaks()) == []

    del new["paths"]["/api/v1/offers/{id}/withdraw/"], schemas["Offer"]["properties"]["remaining_kw"]
    schemas["Acceptance"]["properties"]["kw"] = {"type": "number"}
    schemas["OfferRequest"]["required"].append("added")
    assert set(Comparison(old, new).breaks()) >= {
        "POST /api/v1/offers/{id}/withdraw/ is gone",
        "GET /api/v1/offers/{id}/ 200.remaining_kw is gone",
        "GET /api/v1/acceptances/ 200.results[].kw has another type",
        "POST /api/v1/offers/ body.added differs in whether it is required",
    }
