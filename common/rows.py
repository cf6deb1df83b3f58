"""Model instances from plain SQL, for the way of an acceptance.

Building a queryset costs Django several times what PostgreSQL needs to answer it. Elsewhere, use the ORM.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connection
from django.db.models import Field, JSONField, Model

from common.db import fetch


@cache
def stored_fields(model: type[Model]) -> list[Field]:
    """Those that have a column, in the order in which the model takes them."""
    fields = [field for field in model._meta.get_fields() if isinstance(field, Field)]
    return [field for field in fields if field.concrete and not field.many_to_many]


@cache
def _columns(models: tuple[type[Model], ...]) -> str:
    return ", ".join(f'{model._meta.db_table}."{field.column}"' for model in models for field in stored_fields(model))


@cache
def _names(model: type[Model]) -> list[str]:
    return [field.attname for field in stored_fields(model)]


@cache
def _json_fields(model: type[Model]) -> list[tuple[int, Any]]:
    return [(place, field) for place, field in enumerate(stored_fields(model)) if isinstance(field, JSONField)]


def _instance(model: type[Model], values: Sequence[Any]) -> Model:
    read = list(values)
    for place, field in _json_fields(model):
        read[place] = field.from_db_value(read[place], None, connection)
    return model.from_db(DEFAULT_DB_ALIAS, _names(model), read)


def load(models: tuple[type[Model], ...], source: str, values: Sequence[Any] | Mapping[str, Any]) -> list[list[Any]]:
    """For each row, an instance of each of `models`, and then any further columns.

    `source` is the statement after the models' columns. It gives their tables no aliases.
    """
    found = []
    for row in fetch(f"SELECT {_columns(models)} {source}", values):
        instances = []
        for model in models:
            count = len(stored_fields(model))
            instances.append(_instance(model, row[:count]))
            row = row[count:]
        found.append([*instances, *row])
    return found
