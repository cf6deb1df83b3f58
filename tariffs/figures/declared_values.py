"""Checking and reading the values of a declaration one at a time, as a utility enters them."""

from collections.abc import Mapping
from datetime import tzinfo
from functools import cache
from typing import Any

from pydantic import create_model

from common.errors import Refused
from tariffs.rules.terms import Declared


@cache
def _part(declared: type[Declared], names: tuple[str, ...]) -> type[Declared]:
    members: dict[str, Any] = {
        name: (info.annotation, info) for name, info in declared.model_fields.items() if name in names
    }
    return create_model(declared.__name__, __base__=Declared, **members)


def read(declared: type[Declared], values: Mapping[str, Any], zone: tzinfo) -> dict[str, Any]:
    """Those of `values` that are declared, in their declared types. The others need not be there yet."""
    known = {name: values[name] for name in declared.model_fields if name in values}
    return dict(_part(declared, tuple(known)).read(known, zone)) if known else {}


def checked(declared: type[Declared], name: str, value: Any, zone: tzinfo) -> Any:
    """One value as JSON holds it. A refusal does not repeat the name, as it is shown beside its field."""
    try:
        return _part(declared, (name,)).read({name: value}, zone).model_dump(mode="json")[name]
    except Refused as refusal:
        message = str(refusal).removeprefix(f"{name}: ").replace(f"{name}[", "Value ", 1).replace("]:", ":", 1)
        raise Refused(message, name) from None


def title_of(declared: type[Declared], name: str) -> str:
    return declared.model_fields[name].title or name.replace("_", " ").capitalize()
