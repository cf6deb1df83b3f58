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

from exchange.calls.handlers import CallHandler
from programs.dollars_for_power.models import DayList
from tests.releases import names, record
from tests.releases.api_changes import Comparison
from tests.stack.harness import negawatt

RELEASES = sorted(path.parent for path in record.HERE.glob("*/backup.zip"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
# Django adds rows to these as models are added.
DJANGOS_OWN = {"auth_permission", "django_content_type"}
# Each of these needs its own expectation below.
MOVED_COLUMNS = {("settlements_settlement", "miso_share")}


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
    tables = {name: table for name, table in manifest_of(stored)["tables"].items() if name not in DJANGOS_OWN}
    for name, table in tables.items():
        columns = [column for column in table["columns"] if (name, column) not in MOVED_COLUMNS]
        assert rows_of(again, name, columns) == rows_of(stored, name, columns), name
        assert manifest_of(again)["tables"][name]["last_id"] == table["last_id"], name
    if "miso_share" in tables["settlements_settlement"]["columns"]:
        shares = [row for row in rows_of(stored, "settlements_settlement", ["call_id", "miso_share"]) if float(row[1])]
        assert rows_of(again, "programs_penaltyshare", ["call_id", "amount"]) == shares != []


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


@each_release
@pytest.mark.filterwarnings("ignore:.* has moved:DeprecationWarning")
def test_its_functions_and_classes_can_still_be_imported_and_called(release):
    released = json.loads((record.HERE / "public_names" / f"{release.name}.json").read_text())
    assert list(names.breaks(released)) == []


def test_a_moved_name_warns_and_is_the_same_thing():
    with pytest.warns(DeprecationWarning, match="exchange.models.DayList has moved to programs.dollars_for_power"):
        from exchange.models import DayList as moved_from_a_module_that_stays
    with pytest.warns(DeprecationWarning, match="has moved to exchange.calls.handlers.CallHandler"):
        from exchange.programs.base import Program as moved_with_its_package
    assert (moved_from_a_module_that_stays, moved_with_its_package) == (DayList, CallHandler)


def test_the_comparison_of_names_notices_breaks():
    released = {"common.amounts": {"gone": [], "usd": ["other"]}, "common.times": {"at_clock": ["day", "zone="]}}
    assert {why.split()[0] for why in names.breaks(released)} == {
        "common.amounts.gone",
        "common.amounts.usd",
        "common.times.at_clock",
    }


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
