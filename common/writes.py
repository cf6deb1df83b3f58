"""Prepared writes of a few rows, in as few statements as can be. Each costs a round trip, often under a lock."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import count
from typing import Any

from django.db.models import Model

from common.prepared import run

# SQL with a ? for each value, and the values.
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
    if (waiting := _waiting.get()) is None:
        run(_statement((sql,), 0), values)
    else:
        waiting.append((sql, values))


def add(row: Model) -> None:
    """A `write` of a new row, whose fields hold plain values. It gets no id."""
    write(*_insertion_of(row))


def insert(first: Model, *others: Model, link: str = "") -> None:
    """New rows, at once and with their ids. In the `others`, the field `link` gets the first one's."""
    ids = _send([_insertion_of(first), *(_insertion_of(row, link) for row in others)])
    for row, pk in zip((first, *others), ids, strict=True):
        row.pk, row._state.adding, row._state.db = pk, False, "default"


def _send(insertions: list[Write]) -> Sequence[int]:
    waiting = _waiting.get() or []
    parts, waiting[:] = [*insertions, *waiting], []
    if not parts:
        return ()
    sql = _statement(tuple(sql for sql, _ in parts), len(insertions))
    return next(iter(run(sql, [value for _, values in parts for value in values])), ())


@cache
def _statement(parts: tuple[str, ...], with_ids: int) -> str:
    named = ", ".join(f"r{n} AS ({sql}{' RETURNING id' * (n < with_ids)})" for n, sql in enumerate(parts))
    ids, places = ", ".join(f"(SELECT id FROM r{n})" for n in range(with_ids)), count(1)
    return re.sub(r"\?", lambda _: f"${next(places)}", f"WITH {named} SELECT {ids}")


@cache
def _insertion(model: type[Model], link: str) -> tuple[str, list[str]]:
    fields = [field for field in model._meta.concrete_fields if not field.primary_key]
    columns = ", ".join(f'"{field.column}"' for field in fields)
    values = ", ".join("(SELECT id FROM r0)" if field.attname == link else "?" for field in fields)
    names = [field.attname for field in fields if field.attname != link]
    return f"INSERT INTO {model._meta.db_table} ({columns}) VALUES ({values})", names


def _insertion_of(row: Model, link: str = "") -> Write:
    sql, names = _insertion(type(row), link)
    return sql, [vars(row)[name] for name in names]
