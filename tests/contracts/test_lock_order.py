"""Issuing a bill takes the utility and then the site. Whatever took them the other way round could deadlock with it."""

import re
from contextlib import contextmanager
from datetime import date

from django.db import connection
from django.test.utils import CaptureQueriesContext

from tariffs.contracts import operations as enrolments
from tariffs.riders import operations as riders

JUNE = date(2025, 6, 1)


@contextmanager
def locked_tables():
    tables = []
    with CaptureQueriesContext(connection) as queries:
        yield tables
    tables += [re.search(r'FROM "(\w+)"', each["sql"])[1] for each in queries if "FOR NO KEY UPDATE" in each["sql"]]


def test_enrolling_locks_the_utility_before_the_site(world):
    with locked_tables() as tables:
        enrolments.enrol(world.analyst, site=world.foundry.site, program="made-up", first_date=JUNE, terms={})
    assert tables[:2] == ["accounts_utility", "accounts_site"]


def test_changing_riders_locks_the_utility_before_the_sites(world):
    with locked_tables() as adding:
        rider = riders.add(world.analyst, label="Tax", kind="percent", value=5, first_date=JUNE, source="A law")
    with locked_tables() as ending:
        riders.end(world.analyst, rider, last_date=JUNE, reason="Repealed")
    assert adding[:2] == ending[:2] == ["accounts_utility", "accounts_site"]
