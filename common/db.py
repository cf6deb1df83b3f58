"""Database building blocks that several apps' models and migrations share."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from django.contrib.postgres.fields import BigIntegerRangeField, DateRangeField, DateTimeRangeField
from django.db import connection, migrations, models, transaction


def kw_field(**options: Any) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(max_digits=12, decimal_places=3, **options)


def usd_field(**options: Any) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(max_digits=18, decimal_places=2, **options)


class OnlyThis(models.Func):
    """An id as a range, so that an exclusion constraint can compare it without the btree_gist extension."""

    template = "int8range(%(expressions)s, %(expressions)s, '[]')"
    output_field = BigIntegerRangeField()


class OnlyThisText(OnlyThis):
    """The same for one of a few short codes."""

    template = "int8range(hashtext(%(expressions)s), hashtext(%(expressions)s), '[]')"


class DatesThrough(models.Func):
    """First and last date, both included. With no last date, the range is open."""

    template = "daterange(%(expressions)s, '[]')"
    output_field = DateRangeField()


class TimesUntil(models.Func):
    function = "tstzrange"
    output_field = DateTimeRangeField()


def fetch(sql: str, values: Sequence[Any] | Mapping[str, Any] = ()) -> list[tuple[Any, ...]]:
    """The rows of a short statement in plain SQL that is run often. Its plan is kept."""
    cursor = connection.preparing_cursor(sql)  # type: ignore[attr-defined]
    # psycopg tells a repeat by the string's identity.
    cursor.execute(sys.intern(sql), values)
    rows: list[tuple[Any, ...]] = cursor.fetchall()
    return rows


@contextmanager
def snapshot() -> Iterator[None]:
    """Every query inside sees the database as it was at one moment, while others go on writing."""
    is_nested = connection.in_atomic_block
    with transaction.atomic(), connection.cursor() as cursor:
        if not is_nested:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        yield


@contextmanager
def advisory_lock(name: str) -> Iterator[bool]:
    """Yields whether it was free. It outlasts transactions, and goes with the connection if the process dies."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", [name])
        is_mine = cursor.fetchone()[0]
        try:
            yield is_mine
        finally:
            if is_mine:
                cursor.execute("SELECT pg_advisory_unlock(hashtextextended(%s, 0))", [name])


def append_only(table: str) -> migrations.RunSQL:
    """Have the database refuse every UPDATE and DELETE on `table`."""
    return migrations.RunSQL(
        [
            """CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN
                RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only';
            END $$""",
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table} "
            "FOR EACH ROW EXECUTE FUNCTION refuse_change()",
        ],
        f"DROP TRIGGER append_only ON {table}",
    )


def yields_to_retention(table: str) -> migrations.RunSQL:
    """Have an append-only table's trigger stand aside in the transaction that deletes what has expired."""
    trigger = f"CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table} FOR EACH ROW"
    unless = "WHEN (current_setting('negawatt.retention', true) IS DISTINCT FROM 'on')"
    action = "EXECUTE FUNCTION refuse_change()"
    return migrations.RunSQL(f"{trigger} {unless} {action}", f"{trigger} {action}")
