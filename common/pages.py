"""What every page is built from: a form that knows its user, a scoped look-up, and the two common kinds of page."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import resolve, reverse

from common.errors import Conflict, Refused
from common.tables import Table


class Owned(Protocol):
    @classmethod
    def visible_to(cls, user: Any) -> QuerySet: ...


Row = TypeVar("Row", bound=Owned)


class Form(forms.Form):
    """A form that knows who fills it in, so that it offers only rows which they can see."""

    def __init__(self, *args: Any, user: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.user = user
        for field in self.fields.values():
            if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
                field.queryset = field.queryset.model.visible_to(user)
                field.error_messages["invalid_choice"] = f"There is no such {field.queryset.model._meta.verbose_name}."
        self.adapt()

    def adapt(self) -> None:
        """Change the fields to suit `self.user`."""


def may_open(user: Any, url: str) -> bool:
    """Links and buttons ask the page's own rule, so that no template repeats it."""
    roles = getattr(resolve(url.partition("?")[0]).func, "roles", None)
    return roles is None or user.role in roles


def find(request: HttpRequest, model: type[Row], pk: int) -> Row:
    """Another customer's row, or another utility's, is not found."""
    row: Row = get_object_or_404(model.visible_to(request.user), pk=pk)
    return row


def values_of(row: Any, form: type[forms.Form]) -> dict[str, Any]:
    return {name: getattr(row, name) for name in form.base_fields if hasattr(row, name)}


def show_refusal(form: forms.BaseForm, refusal: Refused) -> int:
    """Put the message beside its field, and return the status to answer with."""
    visible = refusal.field in form.fields and not form.fields[refusal.field].widget.is_hidden
    form.add_error(refusal.field if visible else None, str(refusal))
    return 409 if isinstance(refusal, Conflict) else 400


def form_page(
    request: HttpRequest,
    form_class: type[Form],
    perform: Callable[..., Any],
    *,
    title: str,
    back: Any,
    submit: str = "Save",
    done: str = "",
    intro: str = "",
    initial: Mapping[str, Any] | None = None,
    template: str = "form.html",
    **context: Any,
) -> HttpResponse:
    """Show a form, and call `perform` with its values as keywords.

    The user is then taken to what it returns: a row, a URL or a response, or else to `back`.
    """
    posted = request.method == "POST"
    form = form_class(*([request.POST, request.FILES] if posted else []), initial=initial, user=request.user)
    status = 400 if posted else 200
    if form.is_valid():
        try:
            result = perform(**form.cleaned_data)
        except Refused as refusal:
            status = show_refusal(form, refusal)
        else:
            if done:
                messages.success(request, done)
            return result if isinstance(result, HttpResponse) else redirect(result or back)
    context |= {"form": form, "title": title, "submit": submit, "intro": intro, "back": redirect(back)["Location"]}
    return render(request, template, context, status=status)


def list_page(
    request: HttpRequest,
    rows: QuerySet,
    table: Table,
    *,
    title: str,
    intro: str = "",
    actions: Sequence[tuple[str, str]] = (),
    template: str = "list.html",
    **context: Any,
) -> HttpResponse:
    """`actions` are pairs of label and URL name."""
    if "export" in request.GET:
        return table.export(request, rows, title)
    links = [(label, reverse(name)) for label, name in actions if may_open(request.user, reverse(name))]
    context |= {"title": title, "intro": intro, "table": table.page(request, rows), "actions": links}
    return render(request, template, context)
