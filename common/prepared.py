"""Queries that are compiled once. Building a queryset costs Django several times what PostgreSQL needs to answer it.

Use this only where a profile asks for it, as on the way of an acceptance. It leans on the compiler of Django 5.2.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache, wraps
from types import SimpleNamespace
from typing import Any, ParamSpec, TypeVar

from django.db import connection, connections, models
from django.db.models.base import ModelState
from django.db.models.query import ModelIterable, get_related_populators  # type: ignore[attr-defined]
from psycopg import RawCursor

Arguments = ParamSpec("Arguments")
Row = TypeVar("Row")
_TYPES: dict[type, tuple[str, models.Field]] = {
    int: ("${}::bigint", models.BigIntegerField()),
    str: ("${}::text", models.TextField()),
    Decimal: ("${}::numeric", models.DecimalField()),
    date: ("${}::date", models.DateField()),
    datetime: ("${}::timestamptz", models.DateTimeField()),
    list: ("(SELECT unnest(${}::bigint[]))", models.BigIntegerField()),
}


class _Slot(models.Expression):
    def __init__(self, place: int, kind: type) -> None:
        template, field = _TYPES[kind]
        super().__init__(output_field=field)
        self.sql = template.format(place)

    def as_sql(self, *_: Any) -> tuple[str, list[Any]]:
        return self.sql, []


def run(sql: str, values: Sequence[Any] = ()) -> list[Any]:
    """`sql` has $1, $2 and so on. PostgreSQL keeps its plan for as long as the connection lasts."""
    wrapper: Any = connections["default"]
    if wrapper.connection is None:
        wrapper.ensure_connection()
    wrapper.validate_no_broken_transaction()
    if wrapper.queries_logged:
        wrapper.queries_log.append({"sql": sql, "time": "0.000"})
    # A cursor that runs the same statement again keeps the converters that it has looked up.
    cursors = vars(wrapper.connection).setdefault("kept_cursors", {})
    with wrapper.wrap_database_errors:
        cursor = cursors.get(sql) or cursors.setdefault(sql, RawCursor(wrapper.connection))
        cursor.execute(sql, values)
        return cursor.fetchall() if cursor.pgresult.nfields else []


def _loader(model: type[models.Model]) -> SimpleNamespace:
    """Stands in for the model. Its own `from_db` spends most of its time on defaults and signals that go unused."""

    def from_db(alias: str, names: Sequence[str], values: Sequence[Any]) -> models.Model:
        instance, state = model.__new__(model), ModelState()
        state.db, state.adding = alias, False
        vars(instance).update(zip(names, values, strict=True), _state=state)
        return instance

    return SimpleNamespace(from_db=from_db)


def _use_loaders(populators: Sequence[Any]) -> None:
    for populator in populators:
        populator.model_cls = _loader(populator.model_cls)
        _use_loaders(populator.related_populators)


def _compile(rows: Any, slots: Sequence[_Slot]) -> Callable[[Sequence[Any]], list[Any]]:
    compiler = rows.query.get_compiler("default")
    sql = connection.ops.compose_sql(*compiler.as_sql())  # type: ignore[attr-defined]
    # PostgreSQL wants the type of every value, even of one that this shape of the query does not use.
    sql = f"WITH unused AS (SELECT {', '.join(slot.sql for slot in slots)}) {sql}"
    converters = compiler.get_converters([column[0] for column in compiler.select])

    def fetch(values: Sequence[Any]) -> list[Any]:
        found = run(sql, values)
        return list(compiler.apply_converters(found, converters)) if converters else found

    if rows._iterable_class is not ModelIterable:
        return fetch
    places = compiler.klass_info["select_fields"]
    names = [compiler.select[place][0].target.attname for place in places]
    from_db = _loader(rows.model).from_db
    related = get_related_populators(compiler.klass_info, compiler.select, "default")
    _use_loaders(related)

    def make(row: Sequence[Any]) -> Any:
        instance = from_db("default", names, row[places[0] : places[-1] + 1])
        for name, place in compiler.annotation_col_map.items():
            setattr(instance, name, row[place])
        for populator in related:
            populator.populate(row, instance)
        return instance

    return lambda values: [make(row) for row in fetch(values)]


def prepared(query: Callable[Arguments, "models.QuerySet[Any, Row]"]) -> Callable[Arguments, list[Row]]:
    """`query` is called once, with placeholders, so it may only hand its arguments to filters.

    They are ids, text, decimals, dates, times or lists of ids. Keyword arguments may shape the query: each set of
    them is compiled apart.
    """

    @cache
    def compiled(kinds: tuple[type, ...], **shape: Any) -> Callable[[Sequence[Any]], list[Any]]:
        slots: Any = [_Slot(place, kind) for place, kind in enumerate(kinds, 1)]
        return _compile(query(*slots, **shape), slots)

    @wraps(query)
    def fetch(*values: Any, **shape: Any) -> list[Row]:
        return compiled(tuple(map(type, values)), **shape)(values)

    return fetch
