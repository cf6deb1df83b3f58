from datetime import UTC
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, EVERYONE
from common.errors import Refused
from common.pages import find, form_page, list_page, show_refusal
from common.tables import Column, Table
from tariffs.models import Rate
from tariffs.rates import entry, forms, operations, presenters
from tariffs.rules.standard import RateDefinition


def _statuses(request: SignedIn, rates: list[Rate]) -> dict[int, str]:
    """`rates` are all the versions of their names, in order."""
    today = clock.today(request.user.utility.zone)
    standing = {(rate.name, rate.first_date): rate for rate in rates}
    current = {rate.name: rate for rate in rates if rate.first_date <= today}
    statuses = {rate.pk: "Replaced" for rate in rates}
    statuses |= {rate.pk: "Upcoming" if rate.first_date > today else "Past" for rate in standing.values()}
    return statuses | {rate.pk: "Active" for rate in current.values()}


def _table(statuses: dict[int, str]) -> Table:
    return Table(
        [
            Column("Rate", "name", link=True),
            Column("From", "first_date", style="nowrap"),
            Column("Status", lambda rate: statuses.get(rate.pk, ""), style="badge"),
            Column("Source", "source"),
        ],
        empty="There is no rate yet. A billing analyst enters one from its sheet, or imports it.",
        search=["name", "source"],
    )


@allow(EVERYONE)
def rates(request: SignedIn) -> HttpResponse:
    rows = Rate.visible_to(request.user).defer("definition")
    return list_page(
        request,
        rows,
        _table(_statuses(request, list(rows))),
        title="Rates",
        intro="The base schedules that sites are billed on, alone or beneath a rider. A change is a new version.",
        actions=[("Enter a rate", "rate-new"), ("Import from the URDB", "rate-import")],
    )


@allow(EVERYONE)
def rate(request: SignedIn, pk: int) -> HttpResponse:
    shown = find(request, Rate, pk)
    versions = list(Rate.visible_to(request.user).filter(name=shown.name).defer("definition"))
    statuses = _statuses(request, versions)
    context = {
        "title": shown.name,
        "rate": shown,
        "status": statuses[pk],
        "described": presenters.described(operations.definition_of(pk)),
        "table": _table(statuses).of(versions) if len(versions) > 1 else None,
        "history": audit.history(request.user, *versions),
    }
    return render(request, "rates/rate.html", context)


@allow(ANALYSTS)
def new(request: SignedIn) -> HttpResponse:
    return _entry_page(request, None, {})


@allow(ANALYSTS)
def new_version(request: SignedIn, pk: int) -> HttpResponse:
    earlier = find(request, Rate, pk)
    initial = entry.values_of(operations.definition_of(pk)) | {"name": earlier.name}
    if max(len(initial["energy"]), len(initial["tou"])) > entry.MOST_ROWS:
        messages.error(request, f"The form takes {entry.MOST_ROWS} periods. Import this rate's new version instead.")
        return redirect(earlier)
    return _entry_page(request, earlier, initial)


def _entry_page(request: SignedIn, earlier: Rate | None, initial: dict[str, Any]) -> HttpResponse:
    page = entry.Entry(request.user, request.POST if request.method == "POST" else None, initial)
    form = page.form
    preview = None
    form.fields["name"].disabled = earlier is not None
    if "add" in request.POST:
        page.hide_errors()
    elif form.is_bound:
        if not earlier and form.is_valid() and form.cleaned_data["name"] in operations.names(request.user.utility):
            form.add_error("name", "There is already a rate of this name. To change it, open it and add a version.")
        if (definition := page.definition()) and "preview" in request.POST:
            preview = presenters.described(definition)
        elif definition:
            try:
                return _store(request, form.cleaned_data, definition)
            except Refused as refusal:
                show_refusal(form, refusal)
    context = {
        "title": f"New version of {earlier.name}" if earlier else "Enter a rate",
        "earlier": earlier,
        "entry": page,
        "form": form,
        "described": preview,
        "back": earlier.get_absolute_url() if earlier else reverse("rates"),
    }
    return render(request, "rates/entry.html", context, status=400 if page.has_errors() else 200)


def _store(request: SignedIn, values: dict[str, Any], definition: RateDefinition) -> HttpResponse:
    version = {name: values[name] for name in forms.VersionForm.base_fields}
    stored = operations.add_rate(request.user, definition=definition, **version)
    messages.success(request, f"{stored.name} is stored, from {stored.first_date}.")
    return redirect(stored)


@allow(ANALYSTS)
def import_record(request: SignedIn) -> HttpResponse:
    """The preview carries what was understood back in its form, so nothing is kept between the two steps."""
    if "definition" in request.POST:
        return _confirm_import(request)

    def preview(file: bytes) -> HttpResponse:
        record = operations.read_urdb(file)
        initial = {
            "name": record.definition.title,
            "first_date": record.first_date,
            "source": record.source,
            "definition": record.definition.model_dump(mode="json", exclude_none=True),
            "remarks": "\n".join(record.remarks),
        }
        return _preview_page(request, forms.PreviewedForm(initial=initial, user=request.user), record.definition)

    return form_page(
        request,
        forms.FileForm,
        preview,
        title="Import a rate from the URDB",
        intro="Download the rate from the OpenEI Utility Rate Database as JSON. You will see what was understood "
        "before it is stored.",
        submit="Preview",
        back="rates",
    )


def _confirm_import(request: SignedIn) -> HttpResponse:
    form = forms.PreviewedForm(request.POST, user=request.user)
    is_valid = form.is_valid()
    try:
        definition = RateDefinition.read(form.cleaned_data.get("definition"), UTC)
    except Refused:
        messages.error(request, "The preview was damaged on its way back. Choose the file again.")
        return redirect("rate-import")
    try:
        if is_valid:
            return _store(request, form.cleaned_data, definition)
    except Refused as refusal:
        show_refusal(form, refusal)
    return _preview_page(request, form, definition)


def _preview_page(request: SignedIn, form: forms.PreviewedForm, definition: RateDefinition) -> HttpResponse:
    form.fields["name"].help_text += " The name of a rate that you already have makes this its new version."
    context = {
        "title": "Check the imported rate",
        "form": form,
        "described": presenters.described(definition),
        "remarks": (form["remarks"].value() or "").splitlines(),
        "is_known": form["name"].value() in operations.names(request.user.utility),
    }
    return render(request, "rates/import_preview.html", context, status=400 if form.errors else 200)
