"""What every API route is built from: a stated rule of access, scoped rows, and the form of its page."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ClassVar

from django.db.models import QuerySet
from rest_framework import exceptions, mixins, serializers, viewsets
from rest_framework.request import Request
from rest_framework.response import Response

from common.forms import RequestKey
from common.pages import Form, values_of
from common.rest import json_values


class Endpoint(viewsets.GenericViewSet):
    """Rows of `model` that the user can see. `readers` may GET them; every other action states its own roles."""

    model: ClassVar[Any]
    readers: ClassVar[frozenset[str]] = frozenset()
    related: ClassVar[tuple[str, ...]] = ()
    prefetched: ClassVar[tuple[str, ...]] = ()
    lookup_value_regex = r"\d{1,18}"
    metadata_class = None

    @property
    def user(self) -> Any:
        return self.request.user

    def get_queryset(self) -> QuerySet:
        if getattr(self, "swagger_fake_view", False):
            return QuerySet(self.model).none()
        rows: QuerySet = self.model.visible_to(self.user).prefetch_related(*self.prefetched)
        return rows.select_related(*self.related) if self.related else rows

    def read(self, form_class: type[Form], given: Any, current: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Check a body or a query against the form that the page uses."""
        values = {**(current or {}), **json_values(form_class.base_fields, given)}
        for name, field in form_class.base_fields.items():
            if isinstance(field, RequestKey):
                values[name] = self.request.headers.get("Idempotency-Key", "")
        form = form_class(values, self.request.FILES, user=self.user)
        if not form.is_valid():
            raise exceptions.ValidationError({name: list(map(str, errors)) for name, errors in form.errors.items()})
        return form.cleaned_data

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Response:
        """Rendered here, since Django would cross to the event loop and back just to call `render`."""
        response = super().finalize_response(request, response, *args, **kwargs)
        if isinstance(response, Response):
            response.render().render = None
        return response  # type: ignore[no-any-return]

    def current_values(self, row: Any, form_class: type[Form]) -> dict[str, Any]:
        return values_of(row, form_class)


class Collection(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    pass


def only(roles: frozenset[str]) -> Callable[[Callable[..., Response]], Callable[..., Response]]:
    """For a reading action that is open to fewer than the endpoint's `readers`."""

    def decorate(method: Callable[..., Response]) -> Callable[..., Response]:
        method.roles = roles  # type: ignore[attr-defined]
        return method

    return decorate


def operation(
    roles: frozenset[str],
    form: type[Form] = Form,
    *,
    status: int = 200,
    returns: type[serializers.BaseSerializer] | None = None,
) -> Callable[[Callable[..., Any]], Callable[..., Response]]:
    """Make an action of a method that takes the row of the URL, if there is one, and the form's values as keywords.

    What it returns is written by `returns`, or by the endpoint's serializer. PATCH keeps the values it is not given.
    """

    def decorate(method: Callable[..., Any]) -> Callable[..., Response]:
        @wraps(method)
        def handle(self: Endpoint, request: Request, pk: str | None = None) -> Response:
            rows = [] if pk is None else [self.get_object()]
            current = self.current_values(rows[0], form) if request.method == "PATCH" else None
            result = method(self, *rows, **self.read(form, request.data, current))
            if status == 204:
                return Response(status=status)
            serializer = returns or self.get_serializer_class()
            return Response(serializer(result, context=self.get_serializer_context()).data, status=status)

        handle.roles = roles  # type: ignore[attr-defined]
        handle.described = (form, status, returns)  # type: ignore[attr-defined]
        return handle

    return decorate
