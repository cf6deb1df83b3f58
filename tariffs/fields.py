"""Form fields and page text that follow from a rule's declared terms."""

import re
from datetime import date, datetime
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone

from common import forms as fields
from common.amounts import number
from common.errors import Refused
from tariffs.rules.terms import Declared

_STORED_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:00Z")


def _bare(annotation: Any) -> Any:
    """The type without its constraints, and without `| None`."""
    if get_origin(annotation) is Annotated:
        return _bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return _bare(next(each for each in get_args(annotation) if each is not NoneType))
    return annotation


def _label(choice: Any) -> str:
    return str(choice).replace("_", " ").capitalize()


def _field(annotation: Any, **options: Any) -> forms.Field:
    kind = _bare(annotation)
    if get_origin(kind) is Literal:
        return fields.Choice([(choice, _label(choice)) for choice in get_args(kind)], **options)
    if get_origin(kind) is tuple:
        widget = {} if ... in get_args(kind) else {"widget": forms.TextInput({"class": "short"})}
        return fields.ListOf(_field(get_args(kind)[0]), **options, **widget)
    if kind is Decimal:
        return fields.Number(decimal_places=9, max_value=10**12, min_value=None, **options)
    if kind is bool:
        return forms.BooleanField(**options | {"required": False})
    simple = {int: forms.IntegerField, date: fields.Date, datetime: fields.LocalTime, str: fields.Text}
    field: forms.Field = simple[kind](**options)
    return field


def value_field(declared: type[Declared], name: str, **options: Any) -> forms.Field:
    """For one figure alone. A box left unticked could not be told from no answer, so a flag is a choice."""
    annotation = declared.model_fields[name].annotation
    if _bare(annotation) is bool:
        return fields.Choice([("yes", "Yes"), ("no", "No")], **options)
    return _field(annotation, **options)


def fields_of(declared: type[Declared]) -> dict[str, forms.Field]:
    return {
        name: _field(
            info.annotation,
            label=info.title,
            help_text=info.description or "",
            required=info.is_required(),
            initial=None if info.is_required() or info.default == () else info.default,
        )
        for name, info in declared.model_fields.items()
    }


def take_terms(declared: type[Declared], values: dict[str, Any]) -> dict[str, Any]:
    """Remove the declared terms from a form's values and return them. One left empty keeps its default."""
    taken = {name: values.pop(name) for name in declared.model_fields}
    return {name: value for name, value in taken.items() if value not in (None, "", [])}


def written(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, tuple):
        return ", ".join(map(written, value))
    return number(value, 9) if isinstance(value, Decimal) else str(value)


def described(terms: Declared) -> list[tuple[str, str]]:
    """Label and text of each term that has a value."""
    return [
        (info.title or name, _label(value) if get_origin(_bare(info.annotation)) is Literal else written(value))
        for name, info in type(terms).model_fields.items()
        if (value := getattr(terms, name)) not in (None, ())
    ]


def is_list_or_flag(declared: type[Declared], name: str) -> bool:
    kind = _bare(declared.model_fields[name].annotation)
    return kind is bool or get_origin(kind) is tuple


def choices_by_text(declared: type[Declared], name: str) -> dict[str, Any]:
    """Empty unless the figure is a choice."""
    kind = _bare(declared.model_fields[name].annotation)
    return {str(choice): choice for choice in get_args(kind)} if get_origin(kind) is Literal else {}


def from_text(declared: type[Declared], name: str, value: Any) -> Any:
    """Read text as the figure's form field would. Any other value is left as it is."""
    if not isinstance(value, str):
        return value
    annotation = declared.model_fields[name].annotation
    if _bare(annotation) is bool:
        try:
            return {"yes": True, "true": True, "no": False, "false": False}[value.strip().lower()]
        except KeyError:
            raise Refused("Enter yes or no.", name) from None
    try:
        return _field(annotation).clean(value)
    except ValidationError as error:
        raise Refused(error.messages[0], name) from None


def as_text(value: Any) -> str:
    """A value as `from_text` reads it back."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return "; ".join(map(as_text, value))
    if isinstance(value, str) and _STORED_INSTANT.fullmatch(value):
        return timezone.localtime(datetime.fromisoformat(value)).isoformat(timespec="minutes")
    return f"{value:f}" if isinstance(value, Decimal) else str(value)
