"""Writing a few rows in one statement. Each statement costs a round trip, which an acceptance makes under a lock."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from django.db import DEFAULT_DB_ALIAS
from django.db.models import Field, Model

from common.db import fetch
from common.rows import stored_fields

# SQL with a %s for each value, and the values.
Write = tuple[str, Sequence[Any]]
_waiting: ContextVar[list[Write] | None] = ContextVar("waiting", default=None)


@contextmanager
def together() -> Iterator[None]:
    """Inside, a `write` waits, and goes with the next `insert` or at the end. So nothing inside may read it back."""
    token = _waiting.set([])
    try:
        yield
        _send([])
    finally:
        _waiting.reset(token)


def write(sql: str, values: Sequence[Any]) -> None:
    waiting = _waiting.get()
    if waiting is None:
        _execute([], [(sql, values)])
    else:
        waiting.append((sql, values))


def add(row: Model) -> None:
    """A `write` of a new row, whose fields hold plain values. It gets no id."""
    write(*_insertion_of(row))


def insert(first: Model, *others: Model, link: str = "") -> None:
    """New rows, at once and with their ids. In the `others`, the field `link` gets the first one's."""
    ids = _send([_insertion_of(first), *(_insertion_of(row, link) for row in others)])
    for row, pk in zip((first, *others), ids, strict=True):
        row.pk = pk
        row._state.adding = False
        row._state.db = DEFAULT_DB_ALIAS


def columns_of(model: type[Model]) -> list[Field]:
    """The fields that a new row gives values for."""
    return [field for field in stored_fields(model) if not field.primary_key]


def _send(insertions: list[Write]) -> Sequence[int]:
    waiting = _waiting.get() or []
    others = waiting.copy()
    waiting.clear()
    return _execute(insertions, others) if insertions or others else ()


def _execute(insertions: list[Write], others: list[Write]) -> Sequence[int]:
    """Returns the ids of the `insertions`."""
    statements = [f"{sql} RETURNING id" for sql, _ in insertions] + [sql for sql, _ in others]
    named = ", ".join(f"part{place} AS ({sql})" for place, sql in enumerate(statements))
    ids = ", ".join(f"(SELECT id FROM part{place})" for place in range(len(insertions))) or "NULL"
    values = [value for _, own in (*insertions, *others) for value in own]
    return fetch(f"WITH {named} SELECT {ids}", values)[0][: len(insertions)]


@cache
def _insertion(model: type[Model], link: str) -> tuple[str, list[str]]:
    fields = columns_of(model)
    columns = ", ".join(f'"{field.column}"' for field in fields)
    values = ", ".join("(SELECT id FROM part0)" if field.attname == link else "%s" for field in fields)
    names = [field.attname for field in fields if field.attname != link]
    return f"INSERT INTO {model._meta.db_table} ({columns}) VALUES ({values})", names


def _insertion_of(row: Model, link: str = "") -> Write:
    sql, names = _insertion(type(row), link)
    return sql, [getattr(row, name) for name in names]
