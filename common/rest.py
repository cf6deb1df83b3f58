"""The API's plumbing: paging, filters, errors, and JSON bodies read through the pages' own forms."""

from collections.abc import Mapping
from functools import cache
from typing import IO, Any

from django import forms
from django.core.exceptions import ValidationError as InvalidValue
from django.db.models import QuerySet
from rest_framework import exceptions, filters, negotiation, pagination, parsers, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from common import forms as fields
from common import strictjson
from common.amounts import rounded
from common.errors import Conflict, Refused


class Pagination(pagination.LimitOffsetPagination):
    default_limit = 100
    max_limit = 1000


class JsonParser(parsers.JSONParser):
    def parse(self, stream: IO[Any], media_type: Any = None, parser_context: Any = None) -> Any:
        try:
            return strictjson.loads(stream.read())
        except Refused as refusal:
            raise exceptions.ParseError(str(refusal)) from None


class OneFormat(negotiation.DefaultContentNegotiation):
    """A route has one kind of answer. DRF would answer 406 to `Accept: text/csv`, even where that kind is CSV."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type


class ExactFilters(filters.BaseFilterBackend):
    """`?site=3`, for each name in a view's `filters`. A view's `filter_by_site` would take its place."""

    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        for name in getattr(view, "filters", ()):
            if name in request.query_params:
                try:
                    value = fields.Text().clean(request.query_params[name])
                    own = getattr(view, f"filter_by_{name}", None)
                    queryset = own(queryset, value) if own else queryset.filter(**{name: value})
                except (ValueError, InvalidValue):
                    raise Refused("This is not a value that the field can have.", name) from None
        return queryset

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        return [{"name": name, "in": "query", "schema": {"type": "string"}} for name in getattr(view, "filters", ())]


def answer_error(error: Exception, context: dict[str, Any]) -> Response | None:
    """Every error has a `detail` for a person. One that lies in certain fields also lists its messages under them."""
    if isinstance(error, Refused):
        by_field = {error.field: [str(error)]} if error.field else {}
        return Response({"detail": str(error), **by_field}, status=409 if isinstance(error, Conflict) else 400)
    from rest_framework.views import exception_handler  # DRF loads this module while it loads its views.

    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.ValidationError) and isinstance(error.detail, dict):
        named = [f"{name}: {' '.join(map(str, messages))}" for name, messages in error.detail.items()]
        response.data = {**error.detail, "detail": " ".join(named)}
    return response


def json_values(form_fields: Mapping[str, forms.Field], body: Any) -> dict[str, Any]:
    """The body's values, once their JSON types suit the fields. A form alone would read the string "no" as true."""
    if not isinstance(body, Mapping):
        raise Refused("The body must be a JSON object.")
    values = {}
    for name in body:
        field = form_fields.get(name)
        value = body[name]
        if field is None or isinstance(field, fields.RequestKey):
            known = [each for each in form_fields if not isinstance(form_fields[each], fields.RequestKey)]
            raise Refused(f"There is no field {name!a}. The fields are: {', '.join(known) or 'none'}.")
        if isinstance(field, forms.BooleanField):
            if value not in (True, False, "true", "false"):
                raise Refused(f"{name} must be true or false.", name)
        elif isinstance(field, fields.ListOf | forms.MultipleChoiceField | forms.ModelMultipleChoiceField):
            value = body.getlist(name) if hasattr(body, "getlist") else value
            if not isinstance(value, list | None) or not all(map(_is_scalar, value or [])):
                raise Refused(f"{name} must be a list of strings or numbers.", name)
            value = value and list(map(_as_typed, value))
        elif not (value is None or isinstance(field, forms.FileField | forms.JSONField)):
            if not _is_scalar(value):
                raise Refused(f"{name} must be a string or a number.", name)
            value = _as_typed(value)
        values[name] = value
    return values


def _is_scalar(value: Any) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool)


def _as_typed(value: str | float) -> str:
    """Fields are written for text. Given the number 1.5, a choice of rows would take row 1."""
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value)


@cache
def body_schema(form: type[forms.Form]) -> type[serializers.Serializer]:
    """The form as a serializer, which serves only to describe the body in the OpenAPI document."""
    described = {
        name: _describe(field) for name, field in form.base_fields.items() if not isinstance(field, fields.RequestKey)
    }
    return type(form.__name__.removesuffix("Form") + "Serializer", (serializers.Serializer,), described)


def _describe(field: forms.Field) -> serializers.Field:
    about: dict[str, Any] = {"required": field.required, "help_text": field.help_text or field.label}
    match field:
        case fields.ListOf():
            return serializers.ListField(child=_describe(field.item), **about)
        case forms.BooleanField():
            return serializers.BooleanField(**about)
        case forms.DecimalField():
            return serializers.DecimalField(None, field.decimal_places, **about)
        case forms.ModelMultipleChoiceField():
            return serializers.ListField(child=serializers.IntegerField(), **about)
        case forms.ModelChoiceField() | forms.IntegerField():
            return serializers.IntegerField(**about)
        case forms.MultipleChoiceField():
            return serializers.MultipleChoiceField(choices=field.choices, **about)  # type: ignore[arg-type]
        case forms.ChoiceField():
            return serializers.ChoiceField(field.choices, **about)  # type: ignore[arg-type]
        case forms.DateField():
            return serializers.DateField(**about)
        case fields.LocalTime():
            return serializers.DateTimeField(**about)
        case forms.FileField():
            return serializers.FileField(**about)
        case forms.JSONField():
            return serializers.JSONField(**about)
    return serializers.CharField(**about | {"max_length": getattr(field, "max_length", None)})


class KeptFields(serializers.Serializer):
    """Builds its fields once, which costs more than writing a row with them. They must not depend on the request."""

    def to_representation(self, instance: Any) -> dict[str, Any]:
        return serializers.Serializer.to_representation(_one_of(type(self)), instance)


@cache
def _one_of(serializer: type[serializers.Serializer]) -> serializers.Serializer:
    return serializer()


class _Exact(serializers.DecimalField):
    """Writes a `Fraction` or a `Decimal`, rounded as the tariffs round."""

    places: int

    def __init__(self, **options: Any) -> None:
        super().__init__(None, self.places, **options)

    def to_representation(self, value: Any) -> str:
        return f"{rounded(value, self.places):f}"


class Kilowatts(_Exact):
    places = 3


class Money(_Exact):
    places = 2
