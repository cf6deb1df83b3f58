"""An operation's arguments as text that can be stored, and back.

JSON's own scalars stand for themselves. Any other value is a list that starts with the name of its type.
"""

import dataclasses
import json
from collections.abc import Mapping
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from typing import Any

import pydantic
from django.apps import apps
from django.db.models import Model, QuerySet
from django.utils.module_loading import import_string

from common.errors import Conflict

_FROM_TEXT = {
    "decimal": Decimal,
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "time": time.fromisoformat,
}
_COLLECTIONS = {"list": list, "tuple": tuple, "set": set}


def dumps(values: Mapping[str, Any]) -> str:
    """Equal values give the same text, so that a repeated request is recognized."""
    return json.dumps(_write(values))


def loads(text: str, zone: tzinfo) -> dict[str, Any]:
    """Rows are read afresh. Raises `Conflict` if one has been deleted."""
    values: dict[str, Any] = _read(json.loads(text), zone)
    return values


def _class_name(value: object) -> str:
    return f"{type(value).__module__}.{type(value).__qualname__}"


def _write(value: Any) -> Any:
    match value:
        case None | bool() | int() | float() | str():
            return value
        case Decimal():
            return ["decimal", str(value)]
        case datetime():
            return ["datetime", value.isoformat()]
        case date():
            return ["date", value.isoformat()]
        case time():
            return ["time", value.isoformat()]
        case Model():
            return ["row", value._meta.label, value.pk]
        case pydantic.BaseModel():
            return ["pydantic", _class_name(value), value.model_dump(mode="json", exclude_unset=True)]
        case Mapping():
            return ["dict", _write(list(value)), _write(list(value.values()))]
        case tuple():
            return ["tuple", *map(_write, value)]
        case set() | frozenset():
            return ["set", *sorted(map(_write, value), key=json.dumps)]
        case _ if isinstance(value, list | QuerySet):
            return _write_list(list(value))
        case _ if dataclasses.is_dataclass(value):
            given = {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
            return ["dataclass", _class_name(value), _write(given)]
    raise TypeError(f"A request for approval cannot hold a {type(value).__name__}.")


def _write_list(items: list[Any]) -> list[Any]:
    # Rows of one model are read back in one query, as a bulk issue has thousands.
    if items and isinstance(items[0], Model) and all(type(each) is type(items[0]) for each in items):
        return ["rows", items[0]._meta.label, [each.pk for each in items]]
    return ["list", *map(_write, items)]


def _read(written: Any, zone: tzinfo) -> Any:
    match written:
        case ["row", label, pk]:
            return _rows(label, [pk])[0]
        case ["rows", label, ids]:
            return _rows(label, ids)
        case ["pydantic", name, values]:
            return import_string(name).model_validate(values, context={"zone": zone})
        case ["dataclass", name, values]:
            return import_string(name)(**_read(values, zone))
        case ["dict", keys, values]:
            return dict(zip(_read(keys, zone), _read(values, zone), strict=True))
        case [name, *items] if name in _COLLECTIONS:
            return _COLLECTIONS[name](_read(each, zone) for each in items)
        case [name, text]:
            return _FROM_TEXT[name](text)  # type: ignore[operator]
    return written


def _rows(label: str, ids: list[int]) -> list[Model]:
    model = apps.get_model(label)
    found = model._base_manager.in_bulk(ids)
    if any(pk not in found for pk in ids):
        raise Conflict(f"The {model._meta.verbose_name} that it names no longer exists.")
    return [found[pk] for pk in ids]
